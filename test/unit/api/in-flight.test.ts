import { request } from 'node:http';
import Fastify from 'fastify';
import { pino } from 'pino';
import { errorHandler } from '../../../api/errors.ts';
import { boundUploads } from '../../../api/in-flight.ts';
import { webhookRoutes } from '../../../api/routes/webhooks.ts';
import { configFrom } from '../../../config/load.ts';
import { MIB } from '../../../connectors/files/text.ts';
import { until } from '../../support/until.ts';

const log = pino({ level: 'silent' });
let app;
beforeEach(() => void (app = Fastify({ forceCloseConnections: true }).setErrorHandler(errorHandler(log))));
afterEach(() => app.close());

describe('bodies that are being stored', () => {
  const alerts = (amount) =>
    JSON.stringify({ alerts: Array(amount).fill({ status: 'firing', startsAt: 1e9, labels: { a: 'b' } }) });

  test.each([
    ['bytes', alerts(1).padEnd(13 * MIB)],
    ['alerts', alerts(38_000)],
  ])(
    'are bounded in %s, with room left for a small one, and given back after a failure',
    async (_, large) => {
      const commits = [];
      const intake = () => new Promise((resolve, reject) => commits.push({ resolve, reject }));
      app.setSerializerCompiler(() => JSON.stringify);
      webhookRoutes(app, { config: configFrom({}), log, intake });
      const url = await app.listen({ host: '127.0.0.1', port: 0 });
      const post = (body) => fetch(`${url}/webhooks/alertmanager`, { method: 'POST', body });

      const [first, small] = [post(large), until('the first', () => commits[0]).then(() => post(alerts(1)))];
      await until('the small one', () => commits[1]);
      const { status, headers } = await post(large);
      expect([status, headers.get('retry-after')]).toEqual([503, '5']);

      commits[0].reject(new Error('lost'));
      expect((await first).status).toBe(500);
      const again = post(large);
      await until('the repeat', () => commits[2]);
      for (const { resolve } of commits) resolve([]);
      expect([(await small).status, (await again).status]).toEqual([202, 202]);
    },
    60_000,
  );
});

test('uploads are bounded by what has come, and a stalled one keeps no ordinary body out', async () => {
  boundUploads(app, 2 * MIB);
  app.post('/', { bodyLimit: 3 * MIB }, async ({ body }) => String(body.length));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  const headers = { 'content-type': 'text/plain' };
  const statusOf = async (bytes) =>
    (await fetch(url, { method: 'POST', headers, body: 'x'.repeat(bytes) })).status;
  expect([await statusOf(3 * MIB), await statusOf(4 * MIB), await statusOf(3 * MIB)]).toEqual([
    200, 413, 200,
  ]);

  const stalled = request(url, { method: 'POST', headers }).on('error', () => {});
  await new Promise((resolve) => stalled.write('x'.repeat(2 * MIB), resolve));
  await until('a refusal', async () => (await statusOf(2 * MIB + 1)) === 503);
  expect(await statusOf(MIB)).toBe(200);

  stalled.destroy();
  await until('room again', async () => (await statusOf(3 * MIB)) === 200);
}, 60_000);

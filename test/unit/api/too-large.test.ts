import Fastify from 'fastify';
import { pino } from 'pino';
import { signInRoutes } from '../../../api/auth/sign-in-routes.ts';
import { errorHandler } from '../../../api/errors.ts';
import { configFrom } from '../../../config/load.ts';

test('a sign-in form that is too large is told its own limit', async () => {
  const app = Fastify({ forceCloseConnections: true }).setErrorHandler(
    errorHandler(pino({ level: 'silent' })),
  );
  await app.register(async (scope) => signInRoutes(scope, { config: configFrom({}) }));
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  try {
    const response = await fetch(`${url}/auth/sign-in`, { method: 'POST', body: 'x'.repeat(16_385) });
    expect([response.status, await response.text()]).toEqual([413, expect.stringContaining('16,384 bytes')]);
  } finally {
    await app.close();
  }
});

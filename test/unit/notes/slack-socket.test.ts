import { once } from 'node:events';
import { type AddressInfo, connect as connectTo, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { SlackSettings } from '../../../connectors/notes/slack/settings.ts';
import { keepSocket, socketUrl } from '../../../connectors/notes/slack/socket.ts';
import { APP_TOKEN, type Slack, startSlack } from '../../support/slack.ts';
import { until } from '../../support/until.ts';

const place = { name: 'slack', baseDir: '.' };
let slack: Slack;
let stop = async () => {};
beforeEach(async () => (slack = await startSlack()));
afterEach(() => stop().finally(() => slack.close()));

function connect({
  timeout = '2s',
  take = async (_: unknown) => {},
  proxy = undefined as string | undefined,
} = {}) {
  const settings = SlackSettings.parse({ ...slack.settings, appToken: APP_TOKEN, timeout, proxy });
  const warnings: string[] = [];
  const socket = keepSocket(settings, settings.appToken!, place, { take, warn: (why) => warnings.push(why) });
  stop = () => socket.stop();
  return warnings;
}
const connection = (notThis?: unknown) =>
  until('a connection', () => slack.connections().find((one) => one !== notThis));
const acknowledged = (id: string) => until('its acknowledgement', () => slack.acks.includes(id));

test('a payload is acknowledged once it has been taken, even while stopping, and nonsense is passed over', async () => {
  const taken: unknown[] = [];
  let finish = () => {};
  connect({ take: (payload) => (taken.push(payload), new Promise((resolve) => (finish = resolve))) });
  (await connection()).send('not JSON');
  const id = slack.push({ type: 'block_actions' });
  await until('the payload', () => taken.length > 0);
  expect([taken, slack.acks]).toEqual([[{ type: 'block_actions' }], []]);

  const stopped = stop();
  finish();
  await Promise.all([stopped, acknowledged(id)]);
  await until('the end of the connection', () => slack.connections().length === 0);
});

test('when Slack announces the end of a connection, it is used until the next is open', async () => {
  connect();
  const first = await connection();
  first.send(JSON.stringify({ type: 'disconnect', reason: 'refresh_requested' }));
  await acknowledged(slack.push({ type: 'block_actions' }));
  await connection(first);
  first.close();
  await until('the first to be closed', () => !slack.connections().includes(first));
  await acknowledged(slack.push({ type: 'block_actions' }));
});

test('it connects again after a refusal and after a cut', async () => {
  slack.intercept = (_, reply) => (slack.calls.length === 1 ? { status: 503 } : reply());
  const warnings = connect();
  const first = await connection();
  first.terminate();
  await connection(first);
  await acknowledged(slack.push({ type: 'block_actions' }));
  expect(warnings).toEqual(['Slack answered 503', "Slack's socket failed"]);
});

test('a connection that has gone silent is replaced, and cannot hold up stopping', async () => {
  connect({ timeout: '500ms' });
  const first = await connection();
  first.pause();
  const second = await connection(first);
  await acknowledged(slack.push({ type: 'block_actions' }));
  second.pause();
  await expect(stop()).resolves.toBeUndefined();
});

test('it keeps trying with a token that is refused, and stops at once', async () => {
  slack.intercept = () => ({ json: { ok: false, error: 'invalid_auth' } });
  const warnings = connect();
  await until('a second refusal', () => warnings.length > 1);
  await stop();
  expect(new Set(warnings)).toEqual(new Set(['Slack answered invalid_auth: check the token']));
});

test('both the request for an address and the socket go through the proxy', async () => {
  const through: string[] = [];
  const proxy = createServer((incoming) => {
    incoming.once('data', (first) => {
      const [line = ''] = first.toString().split('\r\n');
      through.push(line);
      const upstream = connectTo(Number(new URL(slack.settings.url).port), '127.0.0.1');
      if (line.startsWith('CONNECT')) incoming.write('HTTP/1.1 200 OK\r\n\r\n');
      else upstream.write(first);
      pipeline(incoming, upstream, incoming, () => {});
    });
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  connect({ proxy: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}` });
  await connection();
  await acknowledged(slack.push({ type: 'block_actions' }));
  proxy.close();
  expect(through).toEqual([
    expect.stringContaining('apps.connections.open'),
    expect.stringMatching(/^CONNECT|ticket=/),
  ]);
});

test('a socket on another host than the API is refused', async () => {
  const settings = SlackSettings.parse({ ...slack.settings, appToken: APP_TOKEN });
  slack.intercept = () => ({
    json: { ok: true, url: slack.settings.url.replace('http://127.0.0.1', 'ws://localhost') },
  });
  await expect(socketUrl(settings, settings.appToken!, place, AbortSignal.timeout(20_000))).rejects.toThrow(
    'not followed',
  );
});

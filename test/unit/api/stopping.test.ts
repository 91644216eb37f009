import { once } from 'node:events';
import { get } from 'node:http';
import { pino } from 'pino';
import { eventStreams, eventText } from '../../../api/event-stream.ts';
import { drain } from '../../../api/start.ts';
import { until } from '../../support/until.ts';
import Fastify from 'fastify';

const log = pino({ level: 'silent' });
// Were a connection kept for reuse, it would hold a test up for longer than this.
jest.setTimeout(15_000);

test('a request under way is answered, and its connection does not keep the server open', async () => {
  const app = Fastify();
  let hasArrived = false;
  app.get('/', async () => {
    hasArrived = true;
    await until('the server to stop listening', () => !app.server.listening);
    return 'answered';
  });
  const answer = fetch(await app.listen({ host: '127.0.0.1', port: 0 })).then((response) => response.text());
  await until('the request', () => hasArrived);
  await drain(app);
  expect(await answer).toBe('answered');
});

describe('an event stream', () => {
  async function serve(beforehand = async (_reply) => {}) {
    const app = Fastify();
    const stream = eventStreams(app, log);
    const seen = { ended: false };
    app.get('/', async (_, reply) => {
      await beforehand(reply);
      return stream(reply, async function* (signal) {
        yield eventText('change', { text: 'a\nb' });
        if (!signal.aborted) await once(signal, 'abort');
        seen.ended = true;
      });
    });
    return { app, seen, url: await app.listen({ host: '127.0.0.1', port: 0 }) };
  }

  test('ends whole when the server stops', async () => {
    const { app, url } = await serve();
    const response = await fetch(url);
    await drain(app);
    expect(await response.text()).toBe('event: change\ndata: {"text":"a\\nb"}\n\n');
  });

  test('stops reading when its client leaves', async () => {
    const { app, url, seen } = await serve();
    const [response] = await once(get(url), 'response');
    response.destroy();
    await until('the events to end', () => seen.ended);
    await drain(app);
  });

  test('stops reading when its client left before it began', async () => {
    const client = new AbortController();
    const { app, url, seen } = await serve(async (reply) => {
      client.abort();
      await once(reply.raw, 'close');
    });
    await once(get(url, { signal: client.signal }), 'error');
    await until('the events to end', () => seen.ended);
    await drain(app);
  });
});

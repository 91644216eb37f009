import { PassThrough } from 'node:stream';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { errorMessage } from '../domain/errors.ts';
import { SECOND } from '../domain/time.ts';

/** Proxies cut a connection that stays silent for longer. */
const HEARTBEAT_MS = 15 * SECOND;

/** The signal aborts when the client leaves or the server stops. */
type Events = (signal: AbortSignal) => AsyncIterable<string>;

export const eventText = (name: string, data: unknown): string =>
  `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

export const wantsStream = ({ headers }: FastifyRequest): boolean =>
  headers.accept?.includes('text/event-stream') ?? false;

/** Gives a way to answer with server-sent events. */
export function eventStreams(
  app: FastifyInstance,
  log: Logger,
): (reply: FastifyReply, events: Events) => FastifyReply {
  const open = new Set<AbortController>();
  app.addHook('preClose', async () => open.forEach((stream) => stream.abort()));

  async function relay(events: Events, body: PassThrough, stream: AbortController): Promise<void> {
    const heartbeat = setInterval(() => body.write(':\n\n'), HEARTBEAT_MS);
    open.add(stream);
    try {
      for await (const text of events(stream.signal)) body.write(text);
    } catch (error) {
      log.warn({ why: errorMessage(error) }, 'an event stream broke off');
    }
    open.delete(stream);
    clearInterval(heartbeat);
    body.end();
  }

  return (reply, events) => {
    const stream = new AbortController();
    reply.raw.once('close', () => stream.abort());
    // Either may have happened while the route was reading.
    if (reply.raw.destroyed || !app.server.listening) stream.abort();
    const body = new PassThrough();
    void relay(events, body, stream);
    // Without the last header, nginx would hold back the events.
    const headers = { connection: 'close', 'x-accel-buffering': 'no' };
    return reply.type('text/event-stream; charset=utf-8').headers(headers).send(body);
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { incidentStamp, listStamp } from '../../db/stamps.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { ApiParts, App } from '../app.ts';
import { eventStreams, eventText, wantsStream } from '../event-stream.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

const POLL_MS = 500;
/** Clients connect again by themselves, and their credentials are then checked again. */
const LIFETIME_MS = 5 * MINUTE;
const RECONNECT_MS = SECOND;

const config = { access: 'viewer' } as const;
const description =
  'With `Accept: text/event-stream`, a `change` event now and at each change; otherwise only the first. ' +
  'Its data is a `stamp` that says nothing but that something differs.';

/** Live updates. They come from Postgres, so it does not matter which process made a change. */
export function eventRoutes(app: App, { database, log }: ApiParts): void {
  const stream = eventStreams(app, log);

  // However many follow one topic, it is read once in each interval.
  const reads = new Map<string, Promise<string>>();
  const shared = (topic: string, read: () => Promise<string>): Promise<string> => {
    const known = reads.get(topic);
    if (known) return known;
    const stamp = read().finally(() => setTimeout(() => reads.delete(topic), POLL_MS / 2).unref());
    reads.set(topic, stamp);
    return stamp;
  };

  async function follow(reply: FastifyReply, read: () => Promise<string>): Promise<FastifyReply> {
    const first = await read();
    return stream(reply, async function* (signal) {
      yield `retry: ${RECONNECT_MS}\n${eventText('change', { stamp: first })}`;
      if (wantsStream(reply.request)) yield* changesAfter(first, read, signal);
    });
  }

  app.get(
    '/api/events',
    { config, schema: { summary: 'Server-sent events: the list of incidents has changed', description } },
    (_, reply) => follow(reply, () => shared('', () => listStamp(database))),
  );

  app.get(
    '/api/incidents/:id/events',
    {
      config,
      schema: {
        summary: 'Server-sent events: the incident has changed',
        description,
        params: IncidentParams,
      },
    },
    async (request, reply) => {
      const { id } = await requireIncident(database, request.params.id);
      return follow(reply, () => shared(id, () => incidentStamp(database, id)));
    },
  );
}

async function* changesAfter(
  first: string,
  read: () => Promise<string>,
  signal: AbortSignal,
): AsyncGenerator<string> {
  let told = first;
  for (const end = Date.now() + LIFETIME_MS; Date.now() < end;) {
    // Stopped, or Postgres is away. Either way the client must not believe that it is up to date.
    const stamp = await sleep(POLL_MS, undefined, { signal })
      .then(read)
      .catch(() => null);
    if (stamp === null) return;
    if (stamp !== told) yield eventText('change', { stamp });
    told = stamp;
  }
}

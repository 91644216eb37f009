import { context, propagation } from '@opentelemetry/api';
import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { addTo, inSpan } from '../../activities/instruments.ts';
import { MAX_BODY_BYTES, parseBody } from '../../connectors/alerts/body.ts';
import { fetchFromSns } from '../../connectors/alerts/fetch-text.ts';
import {
  readDelivery,
  type SenderName,
  senderNames,
  createVerifier,
} from '../../connectors/alerts/registry.ts';
import { NotAuthentic, type Verify } from '../../connectors/alerts/sender.ts';
import { saveDeploy } from '../../db/deploys.ts';
import { placeRepeats } from '../../db/repeats.ts';
import { toIso } from '../../domain/time.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { type Allowance, boundUploads, storingAllowances } from '../in-flight.ts';

export const Accepted = z.object({ incidents: z.array(z.string()) });

type Request = FastifyRequest<{ Body?: Buffer }>;

export function webhookRoutes(app: App, parts: ApiParts): void {
  // As bytes, whatever the content type claims: signatures cover them, and senders mislabel JSON.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_, body, done) => done(null, body));
  boundUploads(app);
  const storing = storingAllowances();

  for (const sender of senderNames) {
    const url = `/webhooks/${sender}`;
    const verify = createVerifier(sender, parts.config.webhooks, fetchFromSns);
    app.post<{ Body?: Buffer }>(
      url,
      {
        bodyLimit: MAX_BODY_BYTES,
        // Once a signature is configured, no token stands in for it.
        config: { access: verify ? 'signed' : 'sender' },
        schema: { summary: `Accept a ${sender} webhook`, response: { 202: Accepted } },
      },
      (request, reply) =>
        context.with(propagation.extract(context.active(), request.headers), () =>
          inSpan(`POST ${url}`, { 'http.route': url }, async (span) => {
            if (verify) await authenticate(request, verify, parts);
            const incidents = await storing.bytes.during(request.body?.length ?? 0, () =>
              accept(sender, request.body, storing.alerts, parts),
            );
            span.setAttribute('sitrep.incident.ids', incidents);
            reply.code(202);
            return { incidents };
          }),
        ),
    );
  }
}

async function authenticate(request: Request, verify: Verify, { log }: ApiParts): Promise<void> {
  try {
    await verify({ headers: request.headers, bytes: request.body ?? Buffer.alloc(0), now: Date.now() });
  } catch (error) {
    if (!(error instanceof NotAuthentic)) throw error;
    // Most senders show our answer to nobody.
    log.warn({ route: request.routeOptions.url, why: error.message }, 'a webhook was refused');
    throw new HttpError(401, error.message);
  }
}

/** Apart from `accept`, which would keep the parsed body in memory while it waits. */
function deliveryIn(
  sender: SenderName,
  bytes: Buffer | undefined,
  config: ApiParts['config'],
): ReturnType<typeof readDelivery> {
  return readDelivery(sender, parseBody(bytes), config.alerts, config.redactor);
}

/** Stores what a body says, and returns the incidents that it concerns. */
async function accept(
  sender: SenderName,
  bytes: Buffer | undefined,
  room: Allowance,
  parts: ApiParts,
): Promise<string[]> {
  const { config, database, intake } = parts;
  const { alerts, unlisted, deploys = [] } = deliveryIn(sender, bytes, config);
  for (const { time, ...deploy } of deploys) {
    await saveDeploy(database, { ...deploy, time: time ?? toIso(Date.now()) }, time !== undefined);
  }
  if (alerts.length === 0) return [];

  const trace: { traceparent?: string } = {};
  propagation.inject(context.active(), trace);
  const incidents = await room.during(alerts.length, async () =>
    intake({ alerts: await placeRepeats(database, alerts), unlisted }, trace.traceparent ?? null),
  );
  addTo('sitrep_alerts', 'Alerts accepted, repeats included', alerts.length, { sender });
  return incidents;
}

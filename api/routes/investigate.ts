import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { tidyAlert } from '../../connectors/alerts/tidy.ts';
import { openByHand } from '../../db/lifecycle.ts';
import { InputError } from '../../domain/errors.ts';
import { oneLine } from '../../domain/text.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { notATime, parseTime } from '../../domain/timestamp.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { Accepted } from './webhooks.ts';

/** The caller's clock may run a little ahead of ours. */
const MAX_AHEAD_MS = 5 * MINUTE;

export const Investigation = z.strictObject({
  service: z
    .string()
    .max(200)
    .refine((name) => oneLine(name) !== '', 'expected the name of a service'),
  time: z.union([z.string(), z.number()]).nullish().describe('When the trouble showed. Default: now.'),
  environment: z.string().max(200).nullish(),
  summary: z.string().max(4000).nullish().describe('What was noticed.'),
});
export type Investigation = z.infer<typeof Investigation>;

/** Starts a triage without an alert, in an incident of its own, and returns that incident's id. */
export async function investigate(
  { config, database, outbox }: Pick<ApiParts, 'config' | 'database' | 'outbox'>,
  { time, ...subject }: Investigation,
  by: string,
): Promise<string> {
  const alert = tidyAlert(
    'manual',
    {
      ...subject,
      fingerprint: randomUUID(),
      status: 'firing',
      name: 'Investigation',
      severity: 'warning',
      startsAt: toIso(time ? pastTime(time) : Date.now()),
    },
    config.redactor,
  );
  const id = await openByHand(database, alert, by);
  outbox.wake();
  return id;
}

function pastTime(typed: string | number): number {
  const time = parseTime(typed);
  if (time === null) throw new InputError(`time: ${notATime(typed)}`);
  if (time > Date.now() + MAX_AHEAD_MS) {
    throw new InputError(`time: ${toIso(time)} is in the future; a time without a zone is read as UTC`);
  }
  return time;
}

export function investigateRoutes(app: App, parts: ApiParts): void {
  app.post(
    '/api/incidents',
    {
      config: { access: 'approver' },
      schema: {
        summary: 'Start a triage by hand',
        body: Investigation,
        response: { 202: Accepted },
      },
    },
    async (request, reply) => {
      const id = await investigate(parts, request.body, requirePrincipal(request).name);
      return reply.code(202).send({ incidents: [id] });
    },
  );
}

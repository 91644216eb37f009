import { z } from 'zod';
import { toIso } from '../../domain/time.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { isRecord, parseInput } from '../../domain/validation.ts';
import { listOf, MAX_ALERTS, optional, Pairs, Status, Text } from './fields.ts';
import { checkHmac, MaxAge, SharedSecrets } from './hmac.ts';
import { type LabelRules, labelValue, locateAlert, readSeverity } from './labels.ts';
import type { ReadAlert, Sender } from './sender.ts';
import { computeFingerprint } from './tidy.ts';

const Member = z.object({
  name: Text.pipe(z.string().trim().min(1, 'expected text')),
  id: optional(Text),
  status: optional(Status),
  service: optional(Text),
  environment: optional(Text),
  severity: optional(Text),
  summary: optional(Text),
  startsAt: optional(Timestamp),
  endsAt: optional(Timestamp),
  labels: optional(Pairs),
  url: optional(Text),
});
const List = listOf(Member, MAX_ALERTS);

const Settings = SharedSecrets.extend({ maxAge: MaxAge.prefault('5m') });

/** Sitrep's own form, for scripts: one alert, a list of them, or such a list under `alerts`. */
export const generic: Sender<z.infer<typeof Settings>> = {
  read(body, rules) {
    const { members, more } = listIn(body);
    return { alerts: members.map((member) => toAlert(member, rules)), unlisted: more };
  },
  signing: {
    settings: Settings,
    verifier:
      ({ secrets, maxAge }) =>
      (request) =>
        checkHmac(request, secrets, {
          header: 'X-Sitrep-Signature',
          prefix: 'sha256=',
          timestamp: { header: 'X-Sitrep-Timestamp', separator: '.', maxAge },
        }),
  },
};

function listIn(body: unknown): z.infer<typeof List> {
  if (Array.isArray(body)) return parseInput(List, body);
  const isWrapped = isRecord(body) && 'alerts' in body;
  return isWrapped
    ? parseInput(z.object({ alerts: List }), body).alerts
    : { members: [parseInput(Member, body)], more: 0 };
}

function toAlert(member: z.infer<typeof Member>, rules: LabelRules): ReadAlert {
  const { id, name, status = 'firing', labels = {}, summary, startsAt, endsAt, url } = member;
  const labelled = locateAlert(labels, rules);
  const service = member.service ?? labelled.service;
  const environment = member.environment ?? labelled.environment;
  return {
    ...{ status, name, service, environment, summary, endsAt, labels, url },
    fingerprint:
      id ??
      computeFingerprint({ alert: JSON.stringify([name, service, environment, computeFingerprint(labels)]) }),
    severity: readSeverity(member.severity ?? labelValue(labels, 'severity')),
    startsAt: startsAt ?? (status === 'resolved' ? endsAt : undefined) ?? toIso(Date.now()),
    ...(!startsAt && { startUnknown: true }),
  };
}

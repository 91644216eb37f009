import { z } from 'zod';
import { parseInput } from '../../domain/validation.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { detail, listOf, MAX_ALERTS, Pairs, SomeText, Status } from './fields.ts';
import { type LabelRules, labelledSeverity, labelValue, locateAlert } from './labels.ts';
import type { ReadAlert, Sender } from './sender.ts';
import { computeFingerprint } from './tidy.ts';

const Member = z.object({
  status: Status,
  labels: Pairs,
  annotations: Pairs.nullish(),
  startsAt: Timestamp,
  // Read only once resolved: while an alert fires, this holds the year 1.
  endsAt: z.unknown().optional(),
  generatorURL: SomeText,
  fingerprint: SomeText,
});

const Body = z.object({
  alerts: listOf(Member, MAX_ALERTS),
  truncatedAlerts: detail(z.int().nonnegative()),
});

export const alertmanager: Sender = { read: readGroup };

/** Payload version 4. The group's own status and key say nothing about an incident, and are not read. */
export function readGroup(body: unknown, rules: LabelRules): { alerts: ReadAlert[]; unlisted: number } {
  const { alerts, truncatedAlerts = 0 } = parseInput(Body, body);
  return {
    alerts: alerts.members.map((member) => toAlert(member, rules)),
    unlisted: truncatedAlerts + alerts.more,
  };
}

function toAlert(member: z.infer<typeof Member>, rules: LabelRules): ReadAlert {
  const { status, labels, annotations, startsAt } = member;
  const summary = labelValue(annotations ?? {}, 'summary', 'message', 'description');
  return {
    fingerprint: member.fingerprint ?? computeFingerprint(labels),
    status,
    name: labelValue(labels, 'alertname') ?? summary,
    ...locateAlert(labels, rules),
    severity: labelledSeverity(labels),
    summary,
    startsAt,
    endsAt: status === 'resolved' ? Timestamp.safeParse(member.endsAt).data : null,
    labels,
    annotations,
    url: member.generatorURL,
  };
}

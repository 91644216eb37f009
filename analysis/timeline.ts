import { z } from 'zod';
import type { Alert } from '../domain/alert.ts';
import type { Brief } from '../domain/brief.ts';
import type { Gate } from '../domain/gate.ts';
import type { Incident } from '../domain/incident.ts';
import type { AuditEntry } from '../domain/step.ts';
import type { Deploy } from '../domain/telemetry.ts';
import { count, oneLine } from '../domain/text.ts';
import { IsoTime } from '../domain/time.ts';

export const Moment = z.object({
  time: IsoTime,
  kind: z.enum(['deploy', 'onset', 'alert', 'brief', 'proposal', 'decision', 'change', 'closed', 'workflow']),
  text: z.string(),
});
export type Moment = z.infer<typeof Moment>;

type Deed = AuditEntry & { time: string };

export interface Happenings {
  incident: Incident;
  /** Earliest first. */
  alerts: Alert[];
  alertCount: number;
  brief: Brief | null;
  revisionTimes: string[];
  deploys: Deploy[];
  gates: Gate[];
  deeds: Deed[];
}

/** More of either would bury what people did. */
const MAX_ALERTS = 4;
const MAX_DEPLOYS = 5;

const BY_HAND = new Map([
  ['opened', 'started this triage'],
  ['resolved', 'resolved the incident'],
  ['split', 'split it from its lead'],
]);
const RECOVERIES = new Map([
  ['restarted', 'Sitrep started it again'],
  ['stalled', 'It keeps stopping, so nothing is working on this incident. Look again to retry'],
]);
const VERDICTS = new Map([
  ['approve', { action: 'approved', review: 'let the flagged run continue' }],
  ['reject', { action: 'rejected', review: 'finished the flagged run' }],
]);
const ENDINGS = new Map([
  ['done', 'Done'],
  ['dry_run', 'Dry run'],
  ['failed', 'Failed'],
  ['stopped', 'Stopped'],
  ['unknown', 'Outcome unknown'],
  ['expired', 'Expired'],
  ['withdrawn', 'Withdrawn'],
]);

/** What happened to the system and what was done about it, in order. */
export function buildTimeline(happenings: Happenings): Moment[] {
  const { incident, brief, revisionTimes, gates, deeds } = happenings;
  const moments: Moment[] = [
    ...deployMoments(happenings),
    ...(brief?.onset
      ? [{ time: brief.onset, kind: 'onset', text: 'Onset, as estimated from the data' } as const]
      : []),
    ...alertMoments(happenings),
    ...revisionTimes.map((time, index): Moment => ({
      time,
      kind: 'brief',
      text: index === 0 ? 'First brief' : 'Brief revised',
    })),
    ...deeds.flatMap((deed) => deedMoment(deed, gates) ?? []),
    ...closing(incident, deeds),
  ];
  return moments
    .map((moment) => ({ ...moment, text: oneLine(moment.text) }))
    .sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}

/** Those that the brief cites, and then the latest. */
function deployMoments({ deploys, brief }: Happenings): Moment[] {
  const cited = brief?.evidence.flatMap((item) => (item.kind === 'deploy' ? item.deploy : [])) ?? [];
  const all = [...cited, ...deploys.toSorted((a, b) => Date.parse(b.time) - Date.parse(a.time))].map(
    ({ service, version, time }): Moment => ({
      time,
      kind: 'deploy',
      text: `${service} deployed as ${version}`,
    }),
  );
  return [...new Map(all.map((moment) => [moment.time + moment.text, moment])).values()].slice(
    0,
    MAX_DEPLOYS,
  );
}

function alertMoments({ alerts, alertCount }: Happenings): Moment[] {
  const shown = alerts.filter(({ source }) => source !== 'manual').slice(0, MAX_ALERTS);
  return shown.flatMap(({ name, service, startsAt, endsAt, fingerprint }, index): Moment[] => {
    const more = index === MAX_ALERTS - 1 ? alertCount - MAX_ALERTS : 0;
    const where = service ? ` on ${service}` : '';
    const fired = `${name} fired${where}${more > 0 ? `, then ${count(more, 'more alert')}` : ''}`;
    const firesAgain = shown.slice(index + 1).some((later) => later.fingerprint === fingerprint);
    return [
      { time: startsAt, kind: 'alert', text: fired },
      ...(endsAt && firesAgain
        ? [{ time: endsAt, kind: 'alert', text: `${name} ended${where}` } as const]
        : []),
    ];
  });
}

function deedMoment({ time, kind, actor, name, outcome, detail }: Deed, gates: Gate[]): Moment | undefined {
  const recovery = name === 'workflow' && RECOVERIES.get(outcome);
  if (recovery) return { time, kind: 'workflow', text: `The workflow ${String(detail.why)}. ${recovery}` };

  const gate = gates.find(({ id }) => id === name);
  if (!gate) {
    const did = name === 'incident' && BY_HAND.get(outcome);
    return did
      ? { time, kind: outcome === 'resolved' ? 'closed' : 'decision', text: `${actor} ${did}` }
      : undefined;
  }

  const subject = gate.kind === 'action' ? gate.title : 'review of the flagged run';
  if (kind === 'proposal') {
    const text =
      gate.kind === 'review' ? 'The run was flagged' : `${proposerName(actor)} proposed: ${subject}`;
    return { time, kind: 'proposal', text };
  }
  const verdict = VERDICTS.get(outcome)?.[gate.kind];
  if (verdict) {
    const reason = typeof detail.reason === 'string' && detail.reason ? ` (“${detail.reason}”)` : '';
    const text = `${actor} ${verdict}${gate.kind === 'action' ? `: ${subject}` : ''}${reason}`;
    return { time, kind: 'decision', text };
  }
  const ending = ENDINGS.get(outcome);
  return ending ? { time, kind: 'change', text: `${ending}: ${subject}` } : undefined;
}

export function proposerName(actor: string): string {
  if (actor === 'sitrep') return 'Sitrep';
  return actor === 'model' ? 'The model' : actor;
}

function closing({ status, closedAt }: Incident, deeds: Deed[]): Moment[] {
  // Resolving by hand writes both times in one transaction, and has its own line.
  if (closedAt === null || deeds.some(({ time, outcome }) => time === closedAt && outcome === 'resolved'))
    return [];
  const text = status === 'idle' ? 'Closed: its alerts went quiet' : 'Resolved: its alerts ended';
  return [{ time: closedAt, kind: 'closed', text }];
}

import type { Severity } from './alert.ts';
import type { GateStatus } from './gate.ts';
import type { IncidentStatus } from './incident.ts';
import { FOLLOWER_GRACE_MS } from './storm.ts';
import { HOUR } from './time.ts';

// What must hold of every incident, whatever has crashed. The reconciler, `sitrep doctor` and the chaos test all ask here.

/** By then any request has timed out and any retry has run. */
const ACTION_OVERDUE_MS = HOUR;

/** How a workflow's latest run stands. `unknown`: Temporal did not answer, or was not asked. */
export type RunStatus =
  'running' | 'completed' | 'failed' | 'cancelled' | 'terminated' | 'timed_out' | 'missing' | 'unknown';

/** What Postgres says of an incident that may have work left. Ages are by its clock. */
export interface Snapshot {
  id: string;
  position: number;
  version: number;
  status: IncidentStatus;
  workflowId: string;
  environment: string | null;
  closedMs: number | null;
  /** News is on its way to the workflow, and may start it. */
  isQueued: boolean;
  /** The reconciler has given up restarting its workflow, and there has been no news since. */
  isStalled: boolean;
  reminders: number;
  remindedMs: number | null;
  lead: { hasSameCause: boolean; closedMs: number | null } | null;
  /** Null once a note has been tried, while there is no brief, and under a lead. The rest counts its followers in. */
  untold: { briefedMs: number; severities: Severity[]; hasPage: boolean } | null;
  /** The unfinished ones. `ageMs` runs from the last thing that happened to each. */
  gates: { id: string; status: GateStatus; ageMs: number; expiredMs: number }[];
}

export interface Facts extends Snapshot {
  run: RunStatus;
  /** Whether the settings have a destination that should have been told. */
  isWanted: boolean;
}

export type Repair =
  | { do: 'restart' }
  | { do: 'remind'; signal: 'actions_changed' | 'regroup' }
  | { do: 'end'; gate: string; from: GateStatus; to: 'withdrawn' | 'expired' | 'stopped' | 'unknown' };

export interface Breach {
  invariant: InvariantName;
  incidentId: string;
  why: string;
  /** Null when it takes a person. */
  repair: Repair | null;
}

type Found = Pick<Breach, 'why' | 'repair'>;
/** `graceMs` is how long a healthy workflow may take to put something right itself. */
type Check = (facts: Facts, graceMs: number) => Found[];

const ENDINGS: Partial<Record<RunStatus, string>> = {
  completed: 'ended early',
  failed: 'failed',
  cancelled: 'was cancelled',
  terminated: 'was terminated',
  timed_out: 'timed out',
  missing: 'was gone from Temporal',
};

/** A closed incident needs its run to complete too: that sends the last notes and writes the memory. */
const hasWorkflow: Check = ({ status, run, isStalled }) => {
  const why = ENDINGS[run];
  if (!why || (run === 'completed' && status !== 'open')) return [];
  return [{ why, repair: isStalled ? null : { do: 'restart' } }];
};

const gatesClose: Check = ({ gates, closedMs }, graceMs) =>
  gates.flatMap(({ id, status, ageMs, expiredMs }): Found[] => {
    if (status !== 'pending') return [];
    const end = { do: 'end', gate: id, from: status } as const;
    if (closedMs !== null && Math.min(closedMs, ageMs) >= graceMs) {
      return [{ why: `${id} waits though the incident is closed`, repair: { ...end, to: 'withdrawn' } }];
    }
    return expiredMs >= graceMs
      ? [{ why: `${id} waits past its expiry`, repair: { ...end, to: 'expired' } }]
      : [];
  });

const actionsEnd: Check = (facts, graceMs) =>
  facts.gates.flatMap(({ id, status, ageMs, expiredMs }): Found[] => {
    if (status === 'pending' || ageMs < graceMs) return [];
    const why = `${id} is still ${status}`;
    if (!isAbandoned(facts) && expiredMs < ACTION_OVERDUE_MS)
      return [{ why, repair: remind(facts, 'actions_changed') }];
    return [
      {
        why,
        repair: { do: 'end', gate: id, from: status, to: status === 'running' ? 'unknown' : 'stopped' },
      },
    ];
  });

const followsRightLead: Check = (facts, graceMs) => {
  const { status, lead, isQueued } = facts;
  if (status !== 'open' || !lead || isQueued) return [];
  const repair = remind(facts, 'regroup');
  if (!lead.hasSameCause) return [{ why: 'its lead has another cause', repair }];
  return (lead.closedMs ?? 0) > FOLLOWER_GRACE_MS + graceMs
    ? [{ why: 'its lead closed long ago', repair }]
    : [];
};

/** The reasons for silence: no brief yet, a lead that speaks for it, no destination for it, or a note that failed. */
const isTold: Check = (facts, graceMs) =>
  facts.status === 'open' && facts.isWanted && facts.untold && facts.untold.briefedMs >= graceMs
    ? [{ why: 'no note has been tried', repair: remind(facts, 'regroup') }]
    : [];

export const INVARIANTS = {
  workflow: { statement: 'an open incident has a running workflow', check: hasWorkflow },
  gate: { statement: 'no gate outlives its incident or its expiry', check: gatesClose },
  action: { statement: 'an approved action ends', check: actionsEnd },
  follower: { statement: "a follower shares its lead's cause", check: followsRightLead },
  told: { statement: 'an incident that nobody was told about has a reason', check: isTold },
};
export type InvariantName = keyof typeof INVARIANTS;
export const INVARIANT_NAMES = Object.keys(INVARIANTS) as InvariantName[];

export function findBreaches(facts: Facts, graceMs: number): Breach[] {
  return INVARIANT_NAMES.flatMap((invariant) =>
    INVARIANTS[invariant]
      .check(facts, graceMs)
      .map((found) => ({ invariant, incidentId: facts.id, ...found })),
  );
}

/** Closed with nothing left to do, so that it need not be looked at until there is news. */
export function isSettled(facts: Facts): boolean {
  const { status, run, gates } = facts;
  return status !== 'open' && gates.length === 0 && (run === 'completed' || isAbandoned(facts));
}

export function isAbandoned({ isStalled, run }: Facts): boolean {
  return isStalled && run !== 'running' && run !== 'unknown';
}

/** A signal would start an abandoned workflow once more. */
function remind(facts: Facts, signal: 'actions_changed' | 'regroup'): Repair | null {
  return facts.isStalled && facts.run !== 'running' ? null : { do: 'remind', signal };
}

import { z } from 'zod';
import type { Entity } from './entity.ts';
import type { Citation } from './evidence.ts';
import type { Deploy } from './telemetry.ts';

/** Why a suspect is at fault, as specifically as the evidence shows. docs/analysis.md explains each. */
export const Cause = z.enum([
  ...(['slow', 'errors', 'down', 'crash', 'cpu', 'memory', 'disk', 'connections', 'network'] as const),
  ...(['load', 'backlog', 'routing', 'credentials', 'expiry', 'image', 'probe', 'volume', 'quota'] as const),
  ...(['unschedulable', 'missing_reference', 'scaled_to_zero', 'unknown'] as const),
]);
export type Cause = z.infer<typeof Cause>;

/** What hurts. `latency` and `errors` travel from callee to caller, and can be accounted for. */
export const Symptom = z.enum([
  ...(['latency', 'errors', 'down', 'restarts', 'traffic_rise', 'traffic_drop'] as const),
  ...(['cpu', 'memory', 'disk', 'connections', 'backlog', 'network', 'expiry', 'other'] as const),
]);
export type Symptom = z.infer<typeof Symptom>;

/**
 * How much worse requests fare than normal: milliseconds for `latency`, failures for `errors`. Amounts are only
 * compared within one kind of evidence, so those of a sampled source may all be too small by one factor.
 */
export interface Amount {
  /** For the average request. */
  perRequest?: number;
  /** Summed over the requests of one second. */
  perSecond?: number;
  /** It comes from a percentile or a count of log lines, and so does not add up. */
  rough?: boolean;
}

interface Observed {
  entity: Entity;
  /** Epoch milliseconds. Null where it is not known, as when it began before the data does. */
  since: number | null;
  /** When it was back to normal. Absent while it lasts. */
  until?: number;
  citation: Citation;
}

interface Trouble extends Observed {
  /** From 0 to 1: how sure and how grave it is. Below 0.3 a healthy system may show it too. */
  strength: number;
  /** It began here: what the entity depends on cannot explain it, or has been subtracted already. */
  own?: boolean;
  /** It rests on too little, such as three samples of normal, to be sure of. */
  tentative?: boolean;
  /** It tells what is wrong and not only that something is, as an error message does. */
  explains?: boolean;
  /** A clause for the suspect's reason, without figures that the citation has: "its errors rose". */
  says: string;
  /** What a person should do about it, as a sentence. */
  advice?: string;
}

/** A departure from the entity's baseline. */
export interface Anomaly extends Trouble {
  type: 'anomaly';
  symptom: Symptom;
  amount?: Amount;
  /** Set when it is seen on the entity's calls to this peer, and not on what the entity serves. */
  peer?: Entity;
  /** Where the evidence says more than the symptom does. */
  cause?: Cause;
}

/** A state that is wrong in itself and needs no baseline: down, crash-looping, unschedulable, 97% full. */
export interface Broken extends Trouble {
  type: 'broken';
  cause: Cause;
}

/** Something that was done to the entity, at `since`. */
export interface Change extends Observed {
  type: 'change';
  change: 'deploy' | 'config' | 'flag' | 'scale';
  since: number;
  /** Such as "deployed as v2.14.0". */
  says: string;
  /** It did not finish, which makes it a suspect whenever it began. */
  failed?: boolean;
  deploy?: Deploy;
  /** The deploy that has replaced it since. */
  replacedBy?: Deploy;
}

/** The symptom was looked for and is not there. */
export interface Healthy extends Observed {
  type: 'healthy';
  symptom: Symptom;
  peer?: Entity;
}

/** All that the ranker learns from any kind of evidence. */
export type Observation = Anomaly | Broken | Change | Healthy;

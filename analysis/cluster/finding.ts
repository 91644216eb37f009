import type { Entity } from '../../domain/entity.ts';
import type { Cause } from '../../domain/observation.ts';
import type { Calls } from './calls.ts';
import type { Resource } from './objects.ts';
import type { Snapshot } from './snapshot.ts';
import type { Workload } from './workloads.ts';

/** How sure and how grave a finding is. Only `likely` and above can make a suspect's confidence high. */
export const STRENGTH = {
  /** Kubernetes says so itself, or the objects cannot work as they are written. */
  certain: 0.95,
  /** It is broken, and the reason is inferred. */
  likely: 0.85,
  /** All else has been ruled out, but nothing shows it directly. */
  inferred: 0.78,
  /** It is broken, but may only be a victim; or it looks wrong, and nothing shows that it hurts. */
  plausible: 0.65,
  /** Worth a look when there is nothing else. */
  possible: 0.4,
  /** Healthy clusters have these too. */
  faint: 0.2,
} as const;

/** What is wrong, before it is known whom it hurts. */
export interface Fault {
  cause: Cause;
  strength: number;
  /** Exactly what: "the readiness probe asks port 8081; the container listens on 8080". */
  detail: string;
  /** The object that shows it, and the field to look at. */
  object: Resource;
  field?: string;
  /** Whose fault it is, if not the workload's in which it shows. */
  blame?: Entity;
  /** Set when a broken dependency could explain it. */
  secondary?: boolean;
  since?: number | undefined;
  /** In place of the usual advice for its cause. */
  advice?: string;
  /** A host whose name in a caller's errors would prove it. */
  host?: string;
}

export interface Finding extends Fault {
  blame: Entity;
  /** The workloads that it hurts. */
  affected: Workload[];
}

/** Looks at one kind of object. */
export type Analyzer = (snapshot: Snapshot, calls: Calls) => Finding[];

export function inWorkload(workload: Workload, fault: Fault): Finding {
  return { ...fault, blame: fault.blame ?? workload.entity, affected: [workload] };
}

export function nodeEntity(name: string): Entity {
  return { kind: 'node', name };
}

export function namespaceEntity(name: string): Entity {
  return { kind: 'namespace', name };
}

/** One pod of fifty matters less than the only one. */
export function scaledByShare(strength: number, share: number): number {
  return strength * Math.min(1, 0.55 + 0.7 * share);
}

/** "a, b, c and 4 more". */
export function some(names: (string | number)[], max = 3): string {
  const distinct = [...new Set(names)];
  const rest = distinct.length - max;
  return distinct.slice(0, max).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

import { alertsKind } from './alerts/kind.ts';
import { changesKind } from './changes/kind.ts';
import { clusterKind } from './cluster/kind.ts';
import type { EvidenceKind } from './evidence-kind.ts';
import { logsKind } from './logs/kind.ts';
import { metricsKind } from './metrics/kind.ts';
import { tracesKind } from './traces/kind.ts';

/** The reads of the plan, in its order. Each is made only where a source has that kind of evidence. */
export const evidenceKinds: EvidenceKind[] = [
  changesKind, // what changed?
  logsKind, // what is being said that was not before?
  metricsKind, // what moved, and when?
  tracesKind, // where did the time go, and where did the failures begin?
  clusterKind, // what is broken in itself?
  alertsKind, // what else is firing?
];

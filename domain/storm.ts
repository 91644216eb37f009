import type { Brief } from './brief.ts';
import type { Cause } from './observation.ts';
import { MINUTE } from './time.ts';

/** After a fix, a storm's alerts resolve one by one: Alertmanager sends changes every five minutes. */
export const FOLLOWER_GRACE_MS = 10 * MINUTE;

/** What the incidents of one storm have in common. */
export interface StormFinding {
  /** The first suspect. Null when the brief names no cause. */
  cause: string | null;
  /** What is wrong with it, such as `disk`. Null, which fits any, when only symptoms are known. */
  fault: Cause | null;
  onset: string | null;
}

/** Any fault can show as these, so they tell no two apart. */
const SYMPTOMS: Cause[] = ['slow', 'errors', 'down', 'unknown'];

export function stormFinding(brief: Brief | undefined): StormFinding {
  const suspect = brief?.verdict === 'likely_cause' ? brief.suspects[0] : undefined;
  const fault = suspect?.cause ?? 'unknown';
  return {
    cause: suspect?.service || null,
    fault: SYMPTOMS.includes(fault) ? null : fault,
    onset: brief?.onset ?? null,
  };
}

import type { LogPattern, RequestPath } from '../../domain/logs-digest.ts';

/** `stopped`: requests that used to get as far as this line no longer do. */
export type LogChangeKind = 'new' | 'surge' | 'gone' | 'stopped';

/** The most that an error can say about where the fault is: it may be a callee's, passed on. */
export const ERROR_CEILING = 0.85;

/** A change, before it is weighed against the others. */
export interface PatternChange {
  kind: LogChangeKind;
  pattern: LogPattern;
  /** The step at which it began. */
  step: number;
  before: number;
  after: number;
  strength: number;
  /** For the paths that show it, how far along them it first does. */
  positions: Map<RequestPath, number>;
}

export function requestsSince({ steps }: RequestPath, step: number): number {
  return steps.filter((began) => began >= step).length;
}

import { splitBy } from '../../domain/group-by.ts';
import type { LogLevel, LogsDigest } from '../../domain/logs-digest.ts';
import { MINUTE } from '../../domain/time.ts';
import { LONGEST_ALERT_DELAY } from '../alert-symptom.ts';
import { flowChanges } from './flow-changes.ts';
import type { Window } from './likelihood.ts';
import { type LogChangeKind, type PatternChange, requestsSince } from './pattern-change.ts';
import { rateChanges } from './rate-changes.ts';

/** An onset from metrics is late or early by a scrape or a rate's window, so each change finds its own. */
const ONSET_SLACK = 3 * MINUTE;
const MIN_STRENGTH = 0.05;
const MIN_STRENGTH_FOR_ONSET = 0.5;
/** What a change loses when every request that shows it had already gone wrong in another service. */
const RELAY_DISCOUNT = 0.8;

export interface LogChange {
  service: string;
  kind: LogChangeKind;
  template: string;
  level: LogLevel | null;
  /** Lines before and after `since`. For `stopped`, the sampled requests that did not reach the line. */
  before: number;
  after: number;
  /** Epoch milliseconds: when this change began, which is within a few minutes of the onset. */
  since: number;
  sample: string;
  /**
   * From 0 to 1: how surely the change is real, times how much its sort says about where the fault is.
   * Below 0.35 it is noise, and above 0.7 seldom wrong (see docs/log-patterns.md).
   * A service's changes are mostly views of one event, so take its strongest and do not add them up.
   */
  strength: number;
}

/** What the logs do since about the onset that they did not do before, strongest first. */
export function logChanges(digest: LogsDigest, onset: number): LogChange[] {
  const expected = stepAt(digest, onset);
  const slack = Math.ceil(ONSET_SLACK / digest.stepMs);
  return changesWithin(digest, { from: expected - slack, to: expected + slack, expected });
}

/** When the strongest change before the alert began, for when metrics show no onset. Null if none is clear. */
export function logOnset(digest: LogsDigest, alertTime: number): number | null {
  const window = { from: stepAt(digest, alertTime - LONGEST_ALERT_DELAY), to: stepAt(digest, alertTime) };
  const [strongest] = changesWithin(digest, window);
  return strongest && strongest.strength >= MIN_STRENGTH_FOR_ONSET ? strongest.since : null;
}

function stepAt({ start, stepMs }: LogsDigest, time: number): number {
  return Math.floor((time - start) / stepMs);
}

function changesWithin(digest: LogsDigest, { from, to, expected }: Window): LogChange[] {
  const steps = digest.patterns[0]?.counts.length ?? 0;
  const window = { from: Math.max(1, from), to: Math.min(steps - 1, to), expected };
  if (window.from > window.to) return [];
  const findings = [...rateChanges(digest, window), ...flowChanges(digest, window)].filter(
    ({ strength }) => strength >= MIN_STRENGTH,
  );
  const changes = findings
    .map((finding): LogChange => {
      const { kind, before, after, pattern } = finding;
      const { service, template, level, sample } = pattern;
      const since = digest.start + finding.step * digest.stepMs;
      const strength = finding.strength * (1 - RELAY_DISCOUNT * relayedShare(finding, findings));
      return { service, kind, template, level, before, after, since, sample, strength };
    })
    .filter(({ strength }) => strength >= MIN_STRENGTH)
    .sort((a, b) => b.strength - a.strength);
  // Several tests can find the same thing.
  const sameLine = ({ service, level, template }: LogChange): string => [service, level, template].join('\n');
  return splitBy(changes, sameLine).flatMap((same) => same.slice(0, 1));
}

/** The share of a finding's requests in which another service departed from the usual first. */
function relayedShare(finding: PatternChange, findings: PatternChange[]): number {
  const others = findings.filter(({ pattern }) => pattern.service !== finding.pattern.service);
  let requests = 0;
  let relayed = 0;
  for (const [path, position] of finding.positions) {
    const earlier = others.filter(({ positions }) => (positions.get(path) ?? Infinity) < position);
    const strongest = Math.max(0, ...earlier.map(({ strength }) => strength));
    const count = requestsSince(path, finding.step);
    requests += count;
    relayed += count * Math.min(1, strongest / finding.strength);
  }
  return requests > 0 ? relayed / requests : 0;
}

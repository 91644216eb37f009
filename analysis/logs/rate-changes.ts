import { splitBy } from '../../domain/group-by.ts';
import type { LogPattern, LogsDigest, RequestPath } from '../../domain/logs-digest.ts';
import { sum } from '../statistics.ts';
import { isError, isProblem } from './level.ts';
import { bestSplit, burstiness, certainty, Running, surprise, type Window } from './likelihood.ts';
import { ERROR_CEILING, type PatternChange } from './pattern-change.ts';

/** The most that a change of each sort can say about where the fault is. */
const CEILING = { error: ERROR_CEILING, warning: 0.4, ordinary: 0.2, gone: 0.25 };
/** A service whose logs begin with its errors may have had them all along, unread. */
const UNSEEN_BASELINE = 0.6;
/** Load alone moves a rate by less than this factor. */
const MIN_FACTOR = 3;
const MIN_STEPS_OF_BASELINE = 3;
const MOSTLY = 0.8;

/** The steps for which a service's logs were seen. */
interface Coverage {
  from: number;
  to: number;
  /** Two measures of its traffic in each step: its own lines, and those of all services. */
  traffic: Running[];
  assumed: boolean;
}

interface Shift {
  evidence: number;
  before: number;
  after: number;
  rose: boolean;
}

/** Patterns that are new, surging or gone. */
export function rateChanges(digest: LogsDigest, window: Window): PatternChange[] {
  const allLines = linesByStep(digest.patterns);
  return splitBy(digest.patterns, ({ service }) => service).flatMap((patterns) => {
    const coverage = findCoverage(patterns, allLines);
    return patterns.flatMap((pattern): PatternChange[] => {
      const own = new Running(pattern.counts);
      const shift = bestSplit(window, (step) => shiftAt(step, pattern, own, coverage));
      if (!shift) return [];
      const { step, before, after, rose, evidence } = shift;
      const kind = !rose ? 'gone' : before === 0 ? 'new' : 'surge';
      const strength =
        maxStrength(pattern, rose) * certainty(evidence) * (coverage.assumed ? UNSEEN_BASELINE : 1);
      const positions = rose ? positionsInPaths(pattern, digest) : new Map<RequestPath, number>();
      return [{ kind, pattern, step, before, after, strength, positions }];
    });
  });
}

function linesByStep(patterns: LogPattern[]): number[] {
  return (patterns[0]?.counts ?? []).map((_, step) => sum(patterns.map(({ counts }) => counts[step] ?? 0)));
}

function findCoverage(patterns: LogPattern[], allLines: number[]): Coverage {
  const lines = linesByStep(patterns);
  const [first, to] = [lines.findIndex(Boolean), lines.findLastIndex(Boolean)];
  // A service that logs little but problems is silent while it is well, so its silence is a baseline.
  const problems = sum(linesByStep(patterns.filter(({ level }) => isProblem(level))));
  const from = problems >= MOSTLY * sum(lines) ? 0 : first;
  const meanwhile = allLines.map((count, step) => (step >= from && step <= to ? count : 0));
  const assumed = first - from >= MIN_STEPS_OF_BASELINE;
  return { from, to, traffic: [new Running(lines), new Running(meanwhile)], assumed };
}

function shiftAt(
  step: number,
  { counts, weight, level }: LogPattern,
  own: Running,
  { from, to, traffic }: Coverage,
): Shift | null {
  if (step - from < MIN_STEPS_OF_BASELINE || step > to) return null;
  const [before, after] = [own.before(step), own.since(step)];

  // The share of its lines that would come after, had nothing changed: going by time, and going by the
  // other lines. A change must hold by all, so that neither more nor less traffic looks like one.
  const byTime = (to + 1 - step) / (to + 1 - from);
  const byTraffic = traffic.map(
    (lines) => (lines.since(step) - after + byTime) / (lines.total - own.total + 1),
  );
  const rose = after / (before + after) > byTime;
  const share = rose ? Math.max(byTime, ...byTraffic) : Math.min(byTime, ...byTraffic);

  const factor = after / share / (before / (1 - share));
  const stands = rose ? factor >= MIN_FACTOR : after === 0 && !isProblem(level);
  if (!stands) return null;
  const scatter = burstiness(counts.slice(from, step), counts.slice(step, to + 1));
  const evidence = surprise(after, before, share) / Math.max(weight, scatter);
  return { evidence, before, after, rose };
}

function maxStrength({ level }: LogPattern, rose: boolean): number {
  if (!rose) return CEILING.gone;
  if (isError(level)) return CEILING.error;
  return isProblem(level) ? CEILING.warning : CEILING.ordinary;
}

function positionsInPaths(
  pattern: LogPattern,
  { patterns, statements, paths }: LogsDigest,
): Map<RequestPath, number> {
  const index = patterns.indexOf(pattern);
  return new Map(
    paths
      .map((path) => [path, path.statements.findIndex((number) => statements[number] === index)] as const)
      .filter(([, at]) => at >= 0),
  );
}

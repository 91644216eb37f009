import type { LogsDigest, RequestPath } from '../../domain/logs-digest.ts';
import { sum } from '../statistics.ts';
import { isError, isProblem } from './level.ts';
import { bestSplit, certainty, Running, surprise, type Window } from './likelihood.ts';
import { ERROR_CEILING, type PatternChange, requestsSince } from './pattern-change.ts';
import {
  departureFrom,
  findRoutes,
  followersIn,
  type Instead,
  type Route,
  type Statement,
} from './routes.ts';

/** The most that a departure can say about where the fault is, while the service still logs other lines. */
const CEILING: Record<Instead, number> = {
  error: 0.95,
  end: 0.9,
  callSkipped: 0.9,
  // The caller may as well have failed on its own, before the call.
  callFailed: 0.35,
  warning: 0.4,
  otherLine: 0.25,
};
/** A silent service is down if its callers fail. If they carry on, its logs were probably not read that far. */
const CEILING_WHEN_SILENT: Record<Instead, number> = { ...CEILING, callFailed: 0.85, callSkipped: 0.2 };

/** A line is usual after another when no more than this share of requests went without it. */
const MAX_USUAL_MISSES = 0.2;
/** How many times as often they must go without it now. */
const MIN_FACTOR = 3;
/** What is left of the strength when hardly any requests depart: healthy systems drop a few too. */
const WHEN_FEW_DEPART = 0.4;

interface Turn {
  evidence: number;
  before: number;
  after: number;
  /** Of the requests since. */
  share: number;
}

/** Places where requests used to go on from one line to another, and now stop, turn away or log an error. */
export function flowChanges(digest: LogsDigest, window: Window): PatternChange[] {
  const routes = findRoutes(digest);
  return [...followersIn(routes)].flatMap(([line, followers]) => {
    const passing = routes.filter(({ lines }) => lines.includes(line));
    return followers.flatMap((next) => {
      const { level, weight } = next.pattern;
      // A line that sampling dropped would look like one that was never logged.
      if (weight > 1) return [];
      if (isError(level)) return findFailure(passing, next, window) ?? [];
      return isProblem(level) ? [] : (findStop(digest, passing, [line, next], window) ?? []);
    });
  });
}

/** An error too rare to stand out among a service's lines may be plain among the requests that can reach it. */
function findFailure(passing: Route[], error: Statement, window: Window): PatternChange | null {
  const failing = passing.filter(({ lines }) => lines.includes(error));
  const positions = new Map(failing.map(({ path, lines }) => [path, lines.indexOf(error)]));
  const turn = findTurn(passing, positions, window);
  if (!turn) return null;
  const { pattern } = error;
  const lines = new Running(pattern.counts);
  const [before, after] = [lines.before(turn.step), lines.since(turn.step)];
  const strength = ERROR_CEILING * turn.strength;
  return {
    kind: before === 0 ? 'new' : 'surge',
    pattern,
    step: turn.step,
    before,
    after,
    strength,
    positions,
  };
}

function findStop(
  digest: LogsDigest,
  passing: Route[],
  [line, next]: [Statement, Statement],
  window: Window,
): PatternChange | null {
  const departures = passing.flatMap((route) => {
    const departure = departureFrom(route, line, next);
    return departure ? { ...departure, path: route.path } : [];
  });
  const positions = new Map(departures.map(({ path, position }) => [path, position]));
  const turn = findTurn(passing, positions, window);
  if (!turn) return null;
  const { step, before, after } = turn;
  const ceilings = logsAfter(digest, next.service, step) ? CEILING : CEILING_WHEN_SILENT;
  const ceiling =
    sum(departures.map(({ path, instead }) => requestsSince(path, step) * ceilings[instead])) / after;
  return {
    kind: 'stopped',
    pattern: next.pattern,
    step,
    before,
    after,
    strength: ceiling * turn.strength,
    positions,
  };
}

/** The step from which the passing requests take the departing paths far more often. */
function findTurn(
  passing: Route[],
  departing: Map<RequestPath, number>,
  window: Window,
): (Turn & { step: number; strength: number }) | null {
  const seen = requestsByStep(
    passing.map(({ path }) => path),
    window,
  );
  const missed = requestsByStep([...departing.keys()], window);
  const turn = bestSplit(window, (step) => turnAt(step, seen, missed));
  if (!turn) return null;
  const reach = WHEN_FEW_DEPART + (1 - WHEN_FEW_DEPART) * Math.sqrt(turn.share);
  return { ...turn, strength: reach * certainty(turn.evidence) };
}

/** No split falls after the window, so the steps from its end on are counted as one. */
function requestsByStep(paths: RequestPath[], { to }: Window): Running {
  const counts = Array.from({ length: to + 1 }, () => 0);
  for (const { steps } of paths) {
    for (const step of steps) {
      const at = Math.min(step, to);
      counts[at] = (counts[at] ?? 0) + 1;
    }
  }
  return new Running(counts);
}

function turnAt(step: number, seen: Running, missed: Running): Turn | null {
  const [before, after] = [missed.before(step), missed.since(step)];
  const [usual, share] = [before / seen.before(step), after / seen.since(step)];
  if (!(usual <= MAX_USUAL_MISSES && after > 0 && share >= MIN_FACTOR * usual)) return null;
  const overall = missed.total / seen.total;
  const evidence =
    surprise(before, seen.before(step) - before, overall) +
    surprise(after, seen.since(step) - after, overall);
  return { evidence, before, after, share };
}

function logsAfter({ patterns }: LogsDigest, name: string, step: number): boolean {
  return patterns.some(({ service, counts }) => service === name && counts.findLastIndex(Boolean) > step);
}

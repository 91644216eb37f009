import type { LogPattern, LogsDigest, RequestPath } from '../../domain/logs-digest.ts';
import { isError, isProblem } from './level.ts';

/** A line with more followers than this has no usual one, and testing them all would take seconds. */
const MAX_FOLLOWERS = 6;

/** A place in the code that logs. Compared by identity: two of them may share a pattern. */
export interface Statement {
  service: string;
  pattern: LogPattern;
}

/** A path with its statements looked up. */
export interface Route {
  path: RequestPath;
  lines: Statement[];
  /** For each line, where its service first logs. A service that joins a request later was called. */
  depths: number[];
}

/** What a request did in place of the expected line. */
export type Instead = 'error' | 'warning' | 'otherLine' | 'end' | 'callSkipped' | 'callFailed';

export interface Departure {
  /** How far along the route, counted in lines. */
  position: number;
  instead: Instead;
}

export function findRoutes({ patterns, statements, paths }: LogsDigest): Route[] {
  const known = statements.map((index) => {
    const pattern = patterns[index];
    return pattern && { service: pattern.service, pattern };
  });
  return paths.map((path) => {
    const lines = path.statements.flatMap((index) => known[index] ?? []);
    const services = lines.map(({ service }) => service);
    return { path, lines, depths: services.map((service) => services.indexOf(service)) };
  });
}

/** What has followed each line: its service's next line, and a callee's first. Returns vary with the caller. */
export function followersIn(routes: Route[]): Map<Statement, Statement[]> {
  const followers = new Map<Statement, Map<Statement, number>>();
  for (const route of routes) {
    route.lines.forEach((line, at) => {
      const resumed = resumption(route, at);
      const [next, own] = [route.lines[at + 1], route.lines[resumed]];
      const seen = followers.get(line) ?? new Map<Statement, number>();
      const note = (follower: Statement): unknown =>
        seen.set(follower, (seen.get(follower) ?? 0) + route.path.steps.length);
      if (next && resumed > at + 1) note(next);
      if (own?.service === line.service && own !== line) note(own);
      followers.set(line, seen);
    });
  }
  return new Map([...followers].map(([line, seen]) => [line, commonest(seen)]));
}

function commonest(seen: Map<Statement, number>): Statement[] {
  return [...seen]
    .sort((a, b) => b[1] - a[1])
    .slice(0, MAX_FOLLOWERS)
    .map(([statement]) => statement);
}

/** The first time that `line` is not followed by `next` before it comes round again. */
export function departureFrom(route: Route, line: Statement, next: Statement): Departure | null {
  const { lines } = route;
  let waiting: number | undefined;
  for (let at = lines.indexOf(line); at < lines.length; at++) {
    if (lines[at] === next) waiting = undefined;
    if (lines[at] !== line) continue;
    if (waiting !== undefined) break;
    waiting = at;
  }
  if (waiting === undefined) return null;

  const resumed = resumption(route, waiting);
  const own = lines[resumed]?.service === line.service ? lines[resumed] : undefined;
  if (next.service === line.service) {
    // Just before the next line. When a callee and its caller fall silent together, the callee did so first.
    const position = resumed - 0.25 - waiting / lines.length / 8;
    return { position, instead: own ? classifyDetour(own) : 'end' };
  }

  const position = waiting + 0.5;
  const answer = lines.slice(waiting + 1, resumed).find(({ service }) => service === next.service);
  if (answer) return { position, instead: classifyDetour(answer) };
  // With no word from the caller either, it may have stopped before it made the call.
  if (!own) return { position: resumed, instead: 'callFailed' };
  return { position, instead: isProblem(own.pattern.level) ? 'callFailed' : 'callSkipped' };
}

/** Where the request is next in the hands of this line's service or of a caller; its length if never. */
function resumption({ depths }: Route, at: number): number {
  let next = at + 1;
  while (next < depths.length && (depths[next] ?? 0) > (depths[at] ?? 0)) next++;
  return next;
}

function classifyDetour({ pattern: { level } }: Statement): Instead {
  if (isError(level)) return 'error';
  return isProblem(level) ? 'warning' : 'otherLine';
}

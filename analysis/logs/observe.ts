import type { AlertContext } from '../../domain/context.ts';
import { entityNamed } from '../../domain/entity.ts';
import type { Citation } from '../../domain/evidence.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { LogPattern, LogsDigest } from '../../domain/logs-digest.ts';
import type { Cause, Observation } from '../../domain/observation.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { MINUTE, SECOND, toIso } from '../../domain/time.ts';
import { clockTime, named } from '../brief/phrases.ts';
import type { Observations } from '../evidence-kind.ts';
import { most, ramp, sum } from '../statistics.ts';
import { type LogChange, logChanges, logOnset } from './changes.ts';
import { isError, isProblem } from './level.ts';
import { ERROR_CEILING } from './pattern-change.ts';

const MAX_TEMPLATE = 120;
const MAX_FOR_EACH_SERVICE = 8;
/** An error is surely new if the logs were read for this long before it, or for a quarter of all their time. */
const SEEN_BEFORE = 5 * MINUTE;
/** Errors that ended this long before the alert, or began this long after it, count half. */
const HALF_AGE = 5 * MINUTE;
/** New errors this close together come from one event. */
const ONE_BURST = 2 * MINUTE;
/** So many new error lines make a fault half certain. */
const HALF_CERTAIN_LINES = 2;
/** An error that is less surely new than this is taken for a habit. */
const MAY_BE_NEW = 0.2;
/** An error with a stack trace counts as so many, since whoever wrote the code did not expect it. */
const TRACE_LINES = 3;
const FATAL_STRENGTH = 0.85;

/** What an error's words say of its cause. The first match wins. */
const CAUSES: [Cause, RegExp][] = [
  ['memory', /out ?of ?memory|\boom|cannot allocate memory|heap space/i],
  ['disk', /no space left|disk (?:is )?full|disk quota|ENOSPC/i],
  [
    'connections',
    /too many (?:clients|connections|open files)|pool\b.{0,30}(?:exhausted|timed? ?out)|deadlock|lock (?:wait )?timeout|(?:wait\w*|timed? ?out).{0,30}(?:for|acquir\w+|obtain\w*) .{0,20}connection/i,
  ],
  ['expiry', /certificate.{0,30}expired|expired certificate/i],
  [
    'credentials',
    /authentication failed|access denied|invalid (?:credentials|password|api key)|unauthori[sz]ed/i,
  ],
  ['routing', /no such host|unknown ?host|ENOTFOUND|name or service not known|NXDOMAIN/i],
];

export function observeLogs(digest: LogsDigest, context: AlertContext, onset: number | null): Observations {
  const { alertTime } = context;
  const origin = digest.origin ?? { source: 'logs', query: 'all lines in range', link: null };
  // Other evidence and the logs may each have their own onset, as with two faults, so the logs are read at both.
  const onsets = new Set([onset ?? alertTime, logOnset(digest, alertTime) ?? alertTime]);
  const found = [...[...onsets].flatMap((time) => logChanges(digest, time)), ...newErrors(digest, alertTime)];
  const sameLine = ({ service, level, template }: LogChange | LogPattern): string =>
    [service, level, template].join('\n');
  const patterns = new Map(digest.patterns.map((pattern) => [sameLine(pattern), pattern]));
  const changes = splitBy(
    found.sort((a, b) => b.strength - a.strength),
    sameLine,
  ).flatMap(([change]) => {
    const counts = change && patterns.get(sameLine(change))?.counts;
    if (!change || !counts) return [];
    const last = digest.start + (counts.findLastIndex(Boolean) + 1) * digest.stepMs;
    const isLogged = change.kind === 'new' || change.kind === 'surge';
    const age = Math.max(
      0,
      isLogged ? Math.min(alertTime, onset ?? alertTime) - last : 0,
      change.since - alertTime,
    );
    const recency = 1 / (1 + age / HALF_AGE);
    const usual =
      (change.before * Math.max(0, last - change.since)) /
      Math.max(digest.stepMs, change.since - digest.start);
    const extra = isLogged && isError(change.level) ? Math.max(0, change.after - usual) * recency : 0;
    return [{ ...change, strength: change.strength * recency, extra }];
  });

  const seconds = Math.max(1, ((digest.patterns[0]?.counts.length ?? 0) * digest.stepMs) / SECOND);
  const anomalies = splitBy(changes, ({ service }) => service).flatMap((own) => {
    // A failed request logs one line at least and one of each pattern at most, so the failures lie between these.
    const failures = Math.sqrt(most(own, ({ extra }) => extra) * sum(own.map(({ extra }) => extra)));
    return own
      .sort((a, b) => b.strength - a.strength)
      .slice(0, MAX_FOR_EACH_SERVICE)
      .map((change) => toAnomaly(change, change.extra > 0 ? failures / seconds : 0, origin));
  });
  return {
    observations: [...fatalLines(digest, context, origin), ...anomalies],
    covered: [...new Set(digest.patterns.map(({ service }) => service))].map((service) =>
      entityNamed(service),
    ),
    stepMs: digest.stepMs,
    ...(digest.lineCount > 0 && { judged: count(digest.lineCount, 'log line') }),
  };
}

/**
 * Errors that were never logged before. One failed operation is too few lines for a test of rates, and is still
 * news, unless that service comes up with new errors all the time.
 */
function newErrors({ patterns, start, stepMs }: LogsDigest, alertTime: number): LogChange[] {
  const steps = patterns[0]?.counts.length ?? 0;
  const seenBefore = Math.min(SEEN_BEFORE, (steps * stepMs) / 4);
  return splitBy(patterns, ({ service }) => service).flatMap((own) => {
    const firstAt = ({ counts }: LogPattern): number => start + counts.findIndex(Boolean) * stepMs;
    const ordinary = own.filter(({ level }) => !isProblem(level));
    // A service that logs nothing but problems is silent while it is well.
    const watchedFrom = ordinary.length > 0 ? Math.min(...own.map(firstAt)) : start;
    const fresh = own
      // A line that sampling let through once may have been there all along.
      .filter(({ level, weight }) => isError(level) && weight === 1)
      .map((pattern) => {
        const since = firstAt(pattern);
        const silence = since - watchedFrom;
        const isNew = ramp(silence, 0, seenBefore) * unlikePace(pattern.counts, silence / stepMs);
        return { pattern, since, isNew };
      })
      .filter(({ isNew }) => isNew >= MAY_BE_NEW);
    return fresh.map(({ pattern, since, isNew }): LogChange => {
      const together = fresh.filter((other) => Math.abs(other.since - since) <= ONE_BURST);
      const lines = sum(together.map((other) => weighedLines(other.pattern)));
      const otherBursts = new Set(
        fresh
          .filter((other) => other.since < since - ONE_BURST)
          .map((other) => Math.floor(other.since / ONE_BURST)),
      );
      const after = sum(pattern.counts);
      // An error that has trickled in ever since it was first seen, long ago, is one of the service's habits.
      const isRecent = 1 / (1 + (Math.max(0, alertTime - since) / (3 * HALF_AGE)) ** 2);
      // Of the lines of one burst, the commonest leads.
      const sure = (lines - 1 + weighedLines(pattern) / lines) / (lines + HALF_CERTAIN_LINES);
      const strength = (ERROR_CEILING * isNew * sure * isRecent) / (1 + otherBursts.size / 2);
      return { ...pattern, kind: 'new', before: 0, after, since, strength };
    });
  });
}

function weighedLines({ counts, sample }: LogPattern): number {
  return sum(counts) * (sample.includes('\n') ? TRACE_LINES : 1);
}

/** From 0 to 1: how unlike a pattern's own pace it is to be silent for so many steps. One that came once has no pace. */
function unlikePace(counts: number[], silentSteps: number): number {
  const pauses = counts.filter(Boolean).length - 1;
  if (pauses === 0) return 1;
  const pause = (counts.findLastIndex(Boolean) - counts.findIndex(Boolean)) / pauses;
  return 1 - Math.exp(-silentSteps / pause / 2);
}

/** A process that says it is dying needs no baseline, where the alert is about it. */
function fatalLines(
  { patterns, start, stepMs }: LogsDigest,
  { service }: AlertContext,
  origin: Origin,
): Observation[] {
  return patterns
    .filter((pattern) => pattern.level === 'fatal' && pattern.service === service)
    .sort((a, b) => b.counts.findLastIndex(Boolean) - a.counts.findLastIndex(Boolean))
    .slice(0, MAX_FOR_EACH_SERVICE)
    .map((pattern) => {
      const since = start + pattern.counts.findIndex(Boolean) * stepMs;
      const change: LogChange = {
        ...pattern,
        kind: 'new',
        before: 0,
        after: sum(pattern.counts),
        since,
        strength: FATAL_STRENGTH,
      };
      return {
        ...{ type: 'broken', entity: entityNamed(pattern.service), since, strength: FATAL_STRENGTH },
        ...{ cause: causeIn(pattern.template) ?? 'crash', explains: true, says: 'it logged a fatal error' },
        advice: `Follow up the fatal error that ${named(pattern.service)} logged.`,
        citation: citeLog(change, origin),
      };
    });
}

function toAnomaly(change: LogChange, failuresPerSecond: number, origin: Origin): Observation {
  const { service, kind, level, since, strength, template } = change;
  const isComplaint = isProblem(level) && (kind === 'new' || kind === 'surge');
  const says = {
    new: isComplaint ? 'it logs a new problem' : 'it logs a new line',
    surge: 'one of its log lines surged',
    gone: 'one of its usual log lines stopped',
    stopped: 'requests break off inside it',
  };
  return {
    ...{ type: 'anomaly', entity: entityNamed(service), since, strength, says: says[kind] },
    symptom: isComplaint || kind === 'stopped' ? 'errors' : 'other',
    // Where a request stops is a place, and has been weighed against the other places already.
    own: kind === 'stopped',
    explains: isComplaint,
    ...(failuresPerSecond > 0 && { amount: { perSecond: failuresPerSecond, rough: true } }),
    ...(isComplaint && { cause: causeIn(template) }),
    advice: isComplaint
      ? `Follow up the problem that ${named(service)} has logged since ${clockTime(since)}.`
      : `Read the logs of ${named(service)} from ${clockTime(since)}.`,
    citation: citeLog(change, origin),
  };
}

function causeIn(text: string): Cause | undefined {
  return CAUSES.find(([, pattern]) => pattern.test(text))?.[0];
}

export function citeLog(change: LogChange, origin: Origin): Citation {
  const { service, template, level, before, after, since, sample } = change;
  return {
    kind: 'log',
    digest: logged(change),
    service,
    template,
    level,
    before,
    after,
    since: toIso(since),
    sample,
    ...origin,
  };
}

/** `payments logged "pool timeout after <*> ms": 1,240 lines since 14:31, none before`. */
function logged({ service, kind, template, before, after, since }: LogChange): string {
  const [who, line, time] = [named(service), `"${clip(oneLine(template), MAX_TEMPLATE)}"`, clockTime(since)];
  const earlier = `${before === 0 ? 'none' : Math.round(before).toLocaleString('en-US')} before`;
  if (kind === 'stopped') {
    return `${count(Math.round(after), 'request')} in ${who} did not reach ${line} since ${time}, ${earlier}`;
  }
  const lines = `${count(Math.round(after), 'line')} since ${time}, ${earlier}`;
  return `${who} ${kind === 'gone' ? 'stopped logging' : 'logged'} ${line}: ${lines}`;
}

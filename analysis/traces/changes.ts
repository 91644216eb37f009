import type { Entity } from '../../domain/entity.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { Cause } from '../../domain/observation.ts';
import type { TraceFinding } from '../../domain/traces-digest.ts';
import { mean, median, ramp, sum } from '../statistics.ts';
import { hasFailed, httpStatus, originInCall, wasAnswered } from './failures.ts';
import type { Measurements, Place, Sample, Track } from './measure.ts';
import {
  excess,
  normalValues,
  type Quantity,
  type Read,
  type Shift,
  shiftInQuantity,
  shiftInShare,
  type Unit,
} from './shift.ts';
import type { Call, Visit } from './visits.ts';

/** A weaker change may be chance, or untidy traces. It dates no incident, and makes no suspect `high`. */
export const SURE = 0.6;

/** The most that each kind of doubt leaves of a change's strength. */
export const CEILING = {
  /** Spans that were lost look like calls that never arrived, and like work that was skipped. */
  maybeLostSpans: 0.3,
  newCall: 0.5,
  oneCall: 0.45,
  noBaseline: 0.55,
  /** Each end of a link is well with others, so it may be either end, or the way between. */
  oneLink: 0.58,
  /** No status says that it failed. */
  stopsEarly: 0.55,
  /** The alert's subject does not wait for it, or carried on without it. */
  notFelt: 0.45,
  /** A 4xx answer can be the fault of either side. */
  refused: 0.55,
  incompleteTraces: 0.55,
};

/** One thing that changed on one track. */
export interface Change {
  type: TraceFinding['type'];
  track: Track;
  shift: Shift;
  entity: Entity;
  cause?: Cause;
  /** The calls that it is about, where the track is an operation's. */
  peer?: Entity;
  normal: number | null;
  observed: number;
  strength: number;
  /** Milliseconds or failed requests that it added for the alert's subject, over the whole episode. */
  total: number;
  /** Picks the sample that shows it best from a request's samples. */
  shows: (sample: Sample) => number;
}

export const TIME: Quantity = { read: ({ time }) => time, floor: 1 };
export const felt = ({ subject, critical }: Sample): number => (subject ? critical : 0);
const asVisit = ({ visit }: Sample): Visit => visit;

/** An operation's own time, or the time of calls that their callee does not account for. */
export function slowdown(track: Track, units: Unit[], alertTime: number): Change | undefined {
  const shift = shiftInQuantity(units, TIME, alertTime);
  if (!shift) return undefined;
  const normals = normalValues(shift.before, shift.episode, TIME.read);
  const slowest = shift.worse.map(({ samples }) => samples.reduce((a, b) => (b.time > a.time ? b : a)));
  const normal = median(slowest.map(({ place }) => normals.get(place) ?? 0));
  const observed = median(slowest.map(TIME.read));

  // Time only moves from a lost span to its parent. Nobody waits longer unless the whole span takes longer.
  const grew = excess(shift, TIME.read);
  const real = grew > 0 ? ramp(excess(shift, ({ of }) => of.span.duration) / grew, 0, 0.5) : 0;
  const added = real * excess(shift, (sample) => sample.time * felt(sample));
  const ownPart = real * ramp((observed + TIME.floor) / (normal + TIME.floor), 1.3, 4);
  return {
    ...{ type: track.peer ? 'call_time' : 'own_time', track, shift, entity: track.peer ?? track.service },
    ...{ normal, observed, shows: TIME.read },
    strength: changeStrength(shift, timeGravity(ownPart, addedShare(shift, added))),
    total: Math.max(0, added) * shift.during.length,
  };
}

/** From 0 to 1. However large a change is in itself, what counts most is its share of the request's usual time. */
function timeGravity(inItself: number, share: number): number {
  return 0.25 * inItself + 0.75 * ramp(share, 0.05, 0.75);
}

/** `added` milliseconds as a share of the usual time of the requests that met them, if those did get slower. */
function addedShare(shift: Shift, added: number): number {
  const first = (units: Unit[]): Unit[] =>
    units.map((unit) => ({ ...unit, samples: unit.samples.slice(0, 1) }));
  const whole = ({ subject, request }: Sample): number => (subject ?? request.visit).span.duration;
  const [before, during] = [first(shift.before), first(shift.during)];
  const usual = median(before.flatMap(({ samples }) => samples.map(whole)));
  const confirmed = Math.min(added, 2 * excess({ episode: shift.episode, before, during }, whole));
  return confirmed / usual;
}

function changeStrength({ certainty, worse }: Shift, gravity: number): number {
  const incomplete = affectedShare(worse, ({ request }) => request.incomplete) > 0.5;
  return Math.min(certainty * gravity, incomplete ? CEILING.incompleteTraces : 1);
}

function affectedShare<Item>(items: Item[], test: (item: Item) => boolean): number {
  return items.length > 0 ? items.filter(test).length / items.length : 0;
}

function shares({ before, during }: Shift): { normal: number; observed: number } {
  return {
    normal: affectedShare(before, ({ score }) => score > 0),
    observed: affectedShare(during, ({ score }) => score > 0),
  };
}

export const beganHere = ({ failure }: Sample): boolean => failure !== undefined;
export const failedSubject = ({ failure, subject }: Sample): boolean =>
  failure === 'fatal' && subject !== undefined;

/** Failures that begin in an operation, or in a call without a failed span behind it. */
export function newFailures(track: Track, units: Unit[], alertTime: number): Change | undefined {
  const shift = shiftInShare(units, beganHere, alertTime);
  if (!shift) return undefined;
  const { normal, observed } = shares(shift);
  const failed = shift.worse.flatMap(({ samples }) => samples.filter(beganHere));
  const fatal = (some: Unit[]): number => affectedShare(some, ({ samples }) => samples.some(failedSubject));
  const added = Math.max(0, fatal(shift.during) - fatal(shift.before));

  const status = (...codes: number[]): boolean =>
    affectedShare(failed, ({ of }) => codes.includes(httpStatus(of.span) ?? 0)) > 0.5;
  const refused =
    track.peer && affectedShare(failed, ({ of }) => Math.floor((httpStatus(of.span) ?? 0) / 100) === 4) > 0.5;
  const silent =
    track.traced && affectedShare(failed, ({ of }) => !(of as Call).callee && isNoAnswer(of)) > 0.5;
  const gravity = Math.min(
    0.4 + 0.6 * ramp(observed / Math.max(normal, 1e-3), 1.5, 5),
    CEILING.notFelt + (1 - CEILING.notFelt) * ramp(added / (observed - normal), 0, 0.3),
    refused ? CEILING.refused : 1,
  );
  const denied = refused && status(401, 403);
  return {
    type: silent ? 'unanswered' : track.peer ? 'failed_calls' : 'errors',
    ...{ track, shift, normal, observed, entity: denied ? track.service : (track.peer ?? track.service) },
    cause: denied ? 'credentials' : silent ? 'down' : undefined,
    strength: changeStrength(shift, gravity),
    total: added * shift.during.length,
    shows: (sample) => Number(beganHere(sample)),
  };
}

/** A proxy answers 502, 503 or 504 for a server that does not. */
function isNoAnswer({ span }: Call | Visit): boolean {
  return !wasAnswered(span) || (httpStatus(span) ?? 0) > 501;
}

/** Calls to a traced service that have no span of that service below them, and no error either. */
export function vanishedCalls(track: Track, units: Unit[], alertTime: number): Change | undefined {
  const vanished = ({ of }: Sample): boolean => !(of as Call).callee && of.span.error === undefined;
  const shift = track.traced ? shiftInShare(units, vanished, alertTime) : undefined;
  if (!shift || !track.peer) return undefined;
  // A callee that is gone answers at once or never. If its calls take as long as ever, only its spans are gone.
  const durations = (some: Unit[]): number =>
    median(some.flatMap(({ samples }) => samples.map(({ of }) => of.span.duration)));
  const changed = Math.abs(Math.log(durations(shift.worse) / durations(shift.before))) > Math.log(3);
  return {
    ...{ type: 'unanswered', track, shift, entity: track.peer, ...shares(shift) },
    strength: changeStrength(shift, changed ? CEILING.incompleteTraces : CEILING.maybeLostSpans),
    total: 0,
    shows: (sample) => Number(vanished(sample)),
  };
}

/** More calls of one sort in each visit: a query in a loop, or retries. */
export function moreCalls(track: Track, units: Unit[], measured: Measurements, alertTime: number): Change[] {
  if (isConstant(track, ({ visit }) => visit.calls.length)) return [];
  const { trackOf } = measured;
  const calls = new Map<Track | undefined, Map<Visit, Call[]>>();
  for (const { visit } of track.samples) {
    for (const [called, some] of groupBy(visit.calls, (call) => trackOf.get(call))) {
      calls.set(called, (calls.get(called) ?? new Map<Visit, Call[]>()).set(visit, some));
    }
  }
  return [...calls].flatMap(([called, byVisit]): Change[] => {
    const made = ({ visit }: Sample): Call[] => byVisit.get(visit) ?? [];
    const count = (sample: Sample): number => made(sample).length;
    if (!called?.peer || isConstant(track, count)) return [];
    const shift = shiftInQuantity(units, { read: count, floor: 0.5 }, alertTime);
    if (!shift) return [];

    const worse = shift.worse.flatMap(({ samples }) => samples);
    const normals = normalValues(shift.before, shift.episode, count);
    const [normal, observed] = [
      mean(worse.map(({ place }) => normals.get(place) ?? 0)),
      median(worse.map(count)),
    ];
    const waited = (sample: Sample): number =>
      felt(sample) * sum(made(sample).map((call) => call.critical * call.span.duration));
    // Of the added time, the part that the number of calls explains, had each taken as long as it does now.
    const fresh = Math.max(0, 1 - normal / observed);
    const spent = mean(shift.during.map(({ samples }) => sum(samples.map(waited))));
    const added = Math.min(excess(shift, waited), fresh * spent);
    const retried = affectedShare(worse, (sample) => made(sample).some(hasFailed)) > 0.5;
    // A route that hides behind another's name looks the same, but its counts were seen before.
    const unseen =
      1 -
      ramp(
        affectedShare(shift.before, ({ samples }) => samples.some((one) => count(one) >= observed)),
        0,
        0.1,
      );
    // A call that is new, and not repeated, may only mean that requests get further, unless it dwarfs them.
    const repeated = normal >= 1 ? ramp(fresh, 0.3, 0.5) : ramp(observed, 1, 5);
    const isNew = units.every(
      ({ time, samples }) => time >= shift.episode.from || sum(samples.map(count)) === 0,
    );
    const share = addedShare(shift, added);
    const gravity = Math.min(
      timeGravity(repeated, share),
      Math.max(repeated, isNew ? CEILING.newCall * ramp(share, 1, 4) : 0),
    );
    return [
      {
        ...{ type: 'more_calls', track, shift, normal, observed, peer: called.peer, shows: count },
        entity: retried ? (usualOrigin(worse.flatMap(made), measured) ?? called.peer) : track.service,
        strength: changeStrength(shift, gravity * (0.3 + 0.7 * unseen)),
        total: Math.max(0, added) * shift.during.length * unseen,
      },
    ];
  });
}

/** Most counts never change within a place, and are spared the comparison. */
function isConstant({ samples }: Track, count: Read): boolean {
  const counts = new Map<Place, number>();
  return samples.every((sample) => {
    if (!counts.has(sample.place)) counts.set(sample.place, count(sample));
    return counts.get(sample.place) === count(sample);
  });
}

/** Where most failures of these calls began. Retries multiply at every level above it. */
function usualOrigin(calls: Call[], { trackOf, entities }: Measurements): Entity | undefined {
  const names = calls
    .filter(hasFailed)
    .map(originInCall)
    .map((origin) => ('callee' in origin ? trackOf.get(origin)?.peer?.name : origin.span.service));
  const [usual] = [...groupBy(names, (name) => name)].sort(([, a], [, b]) => b.length - a.length)[0] ?? [];
  return entities.find(({ name }) => name === usual);
}

/** Visits that end before taking the steps that they always took. Without statuses, it is how a failure shows. */
export function stopsEarly(track: Track, units: Unit[], alertTime: number): Change | undefined {
  const count = ({ visit }: Sample): number => visit.steps;
  const explained = ({ span, calls }: Visit): boolean => span.error !== undefined || calls.some(hasFailed);
  if (isConstant(track, count)) return undefined;
  const shift = shiftInQuantity(units, { read: count, floor: 0.5, falling: true }, alertTime);
  if (!shift) return undefined;
  const worse = shift.worse.flatMap(({ samples }) => samples);
  if (affectedShare(worse.map(asVisit), explained) > 0.5) return undefined;

  const least = Math.min(...shift.worse.map(({ score }) => score));
  const typical = median(shift.worse.map(({ score }) => score));
  const normal = affectedShare(shift.before, ({ score }) => score >= least);
  const observed = shift.worse.length / shift.during.length;
  const unseen =
    1 -
    ramp(
      affectedShare(shift.before, ({ score }) => score >= typical),
      0.02,
      0.2,
    );
  // Work that was skipped takes no time. Work whose spans were lost takes as long as ever.
  const quicker =
    excess(shift, ({ of }) => of.span.duration) <
    -0.1 * median(shift.before.map(({ samples }) => samples[0]?.of.span.duration ?? 0));
  return {
    ...{ type: 'stops_early', track, shift, entity: track.service, normal, observed },
    strength: changeStrength(shift, unseen * (quicker ? CEILING.stopsEarly : CEILING.maybeLostSpans)),
    total: 0,
    shows: (sample) => -count(sample),
  };
}

import { SECOND } from '../../domain/time.ts';
import { mean, median, quantile, ramp, sorted, sum } from '../statistics.ts';
import { type Episode, findEpisode, isBaseline, isDuring, type Scored } from './episode.ts';
import type { Place, Request, Sample } from './measure.ts';

/** The fewest requests that make a baseline, and the fewest bad ones that make a change. */
const MIN_REQUESTS = { before: 2, worse: 1 };
/** However bad they are, a healthy system has a few bad requests. It seldom has them in a row, up to the very last. */
const SURE_FROM_REQUESTS = { scattered: 7, unbroken: 4 };
/** Log-likelihood ratios. Among hundreds of series, each searched for its worst stretch, chance reaches the first. */
const SURPRISE = { none: 6, sure: 16 };
/** One pause of a garbage collector slows every request of that moment. */
const LASTING = { none: 2 * SECOND, sure: 12 * SECOND, least: 0.3 };
/** Trouble that ended by itself is a hiccup, unless it went on for a while. */
const LASTED = { none: 20 * SECOND, sure: 120 * SECOND, least: 0.15 };
/** A request counts as worse from this factor on, however steady the baseline. */
const MIN_FACTOR = 1.3;
/** Of the logarithms, so that a few equal values do not make any difference certain. */
const MIN_VARIANCE = 0.2 ** 2;
/** What is assumed of the logarithms before any is seen, and as how many requests that counts. */
const PRIOR = { variance: 0.5 ** 2, requests: 4 };
/** What is left of the certainty when a change of sampling would look the same. */
const IF_SAMPLING = 0.45;

export type Read = (sample: Sample) => number;

/** A quantity that is compared by ratio. `floor` is added to both sides, so that changes near zero count for little. */
export interface Quantity {
  read: Read;
  floor: number;
  /** Less of it is worse. */
  falling?: true;
}

/** One request's samples on one track. Those of a request rise and fall together, so requests are what is counted. */
export interface Unit extends Scored {
  request: Request;
  samples: Sample[];
}

export interface Shift {
  episode: Episode;
  before: Unit[];
  during: Unit[];
  /** Those of `during` that are worse than normal. */
  worse: Unit[];
  /** From 0 to 1. */
  certainty: number;
}

export function byRequest(samples: Sample[]): Unit[] {
  const units: Unit[] = [];
  let unit: Unit | undefined;
  for (const sample of samples) {
    const { request } = sample;
    if (unit?.request === request) unit.samples.push(sample);
    else units.push((unit = { request, samples: [sample], time: request.visit.span.start, score: 0 }));
  }
  return units;
}

/** A rise in the share of requests in which something happens. */
export function shiftInShare(
  all: Unit[],
  happens: (sample: Sample) => boolean,
  alertTime: number,
): Shift | undefined {
  if (!all.some(({ samples }) => samples.some(happens))) return undefined;
  const units = all.map((unit) => ({ ...unit, score: Number(unit.samples.some(happens)) }));
  const episode = findEpisode(units, alertTime);
  return episode && judge(units, episode, false);
}

/** A change in a quantity, each sample against those of its own place, so that a new mix of routes is none. */
export function shiftInQuantity(all: Unit[], quantity: Quantity, alertTime: number): Shift | undefined {
  const episode = findEpisode(scored(all, quantity, geometricMeans(all, quantity)), alertTime);
  if (!episode) return undefined;
  return judge(scored(all, quantity, normalValues(all, episode, quantity.read)), episode, true);
}

/** Before the episode is known, each place is compared with its mean over all time. */
function geometricMeans(units: Unit[], { read, floor }: Quantity): Map<Place, number> {
  const sums = new Map<Place, { logs: number; count: number }>();
  for (const { samples } of units) {
    for (const sample of samples) {
      let place = sums.get(sample.place);
      if (!place) sums.set(sample.place, (place = { logs: 0, count: 0 }));
      place.logs += Math.log(read(sample) + floor);
      place.count++;
    }
  }
  return new Map([...sums].map(([place, { logs, count }]) => [place, Math.exp(logs / count) - floor]));
}

/** The median before the episode, of each place that has a baseline. */
export function normalValues(units: Unit[], episode: Episode, read: Read): Map<Place, number> {
  const places = new Map<Place, { first: Unit; last: Unit; values: number[] }>();
  for (const unit of units) {
    if (!isBaseline(episode, unit.time)) continue;
    for (const sample of unit.samples) {
      let place = places.get(sample.place);
      if (!place) places.set(sample.place, (place = { first: unit, last: unit, values: [] }));
      place.last = unit;
      place.values.push(read(sample));
    }
  }
  const normal = new Map<Place, number>();
  for (const [place, { first, last, values }] of places)
    if (first !== last) normal.set(place, median(values));
  return normal;
}

/** The units that have a normal value, without the samples that have none. */
function scored(units: Unit[], { read, floor, falling }: Quantity, normal: Map<Place, number>): Unit[] {
  const result: Unit[] = [];
  for (const { request, time, samples } of units) {
    let [observed, expected, known] = [0, 0, 0];
    for (const sample of samples) {
      const usual = normal.get(sample.place);
      if (usual === undefined) continue;
      observed += read(sample) + floor;
      expected += usual + floor;
      known++;
    }
    if (known === 0) continue;
    const score = Math.log(falling ? expected / observed : observed / expected);
    const kept = known === samples.length ? samples : samples.filter(({ place }) => normal.has(place));
    result.push({ request, time, samples: kept, score });
  }
  return result;
}

function judge(units: Unit[], episode: Episode, continuous: boolean): Shift | undefined {
  const before = units.filter(({ time }) => isBaseline(episode, time));
  const during = units.filter(({ time }) => isDuring(episode, time));
  if (before.length < MIN_REQUESTS.before || during.length < MIN_REQUESTS.worse) return undefined;
  const [was, is] = [toScores(before), toScores(during)];

  // A fault may slow every request a little, or a few of them a lot.
  const levels = continuous
    ? [0.75, 0.95, 1].map((at) => Math.max(quantile(was, at), Math.log(MIN_FACTOR)))
    : [0];
  const surprises = levels.map((level) =>
    surpriseOfShares(above(was, level), was.length, above(is, level), is.length),
  );
  const level = levels[surprises.lastIndexOf(Math.max(...surprises))] ?? 0;
  const worse = during.filter(({ score }) => score > level);
  if (worse.length < MIN_REQUESTS.worse) return undefined;

  const surprise = Math.max(...surprises, continuous ? surpriseOfMeans(was, is) : 0);
  // A sampler that keeps the slow and the failed, and fewer of the rest, raises their share but not their number.
  const typical = median(worse.map(({ score }) => score)) - 1e-9;
  const moreOften = above(is, typical) * length(before) >= 2 * above(was, typical) * length(during);
  const certainty =
    ramp(surprise, SURPRISE.none, SURPRISE.sure) *
    sufficiency(episode, during, worse) *
    (moreOften ? 1 : IF_SAMPLING);
  return certainty > 0 ? { episode, before, during, worse, certainty } : undefined;
}

/** From 0 to 1: whether the bad requests are too many, and too far apart, for a hiccup. */
export function sufficiency({ to }: Episode, during: Unit[], worse: Unit[]): number {
  const hasEnded = Number.isFinite(to);
  const { none, sure, least } = hasEnded ? LASTED : LASTING;
  const needed = SURE_FROM_REQUESTS[!hasEnded && worse.length === during.length ? 'unbroken' : 'scattered'];
  return Math.min(least + (1 - least) * ramp(length(worse), none, sure), ramp(worse.length, 1 / 3, needed));
}

function toScores(units: Unit[]): Float64Array {
  return sorted(units.map(({ score }) => score));
}

function above(ascending: Float64Array, level: number): number {
  return ascending.length - 1 - ascending.findLastIndex((score) => score <= level);
}

function length(units: Unit[]): number {
  return (units.at(-1)?.time ?? 0) - (units[0]?.time ?? 0);
}

/** How much better two shares fit than one, if the second is the greater. */
function surpriseOfShares(hitsBefore: number, before: number, hits: number, during: number): number {
  if (hits * before <= hitsBefore * during) return 0;
  const fit = (some: number, all: number): number =>
    sum([some, all - some].map((part) => (part > 0 ? part * Math.log(part / all) : 0)));
  return fit(hitsBefore, before) + fit(hits, during) - fit(hitsBefore + hits, before + during);
}

/** Likewise for two means. It is what lets a few requests that are a hundred times slower count. */
function surpriseOfMeans(was: Float64Array, is: Float64Array): number {
  const [low, high, all] = [mean(was), mean(is), was.length + is.length];
  const squares = (scores: Float64Array, centre: number): number =>
    scores.reduce((total, score) => total + (score - centre) ** 2, 0);
  const within = squares(was, low) + squares(is, high) + MIN_VARIANCE * all + PRIOR.variance * PRIOR.requests;
  const between = (Math.max(0, high - low) ** 2 * was.length * is.length) / all;
  return ((all - 2 + PRIOR.requests) / 2) * Math.log1p(between / within);
}

/** How much more of `read` the average request had during the shift than like requests had before it. */
export function excess(
  { episode, before, during }: Pick<Shift, 'episode' | 'before' | 'during'>,
  read: Read,
): number {
  const normal = normalValues(before, episode, read);
  const residual = (sample: Sample): number => read(sample) - (normal.get(sample.place) ?? read(sample));
  const residuals = (units: Unit[]): number[] => units.map(({ samples }) => sum(samples.map(residual)));
  return meanWithoutOutliers(residuals(during)) - meanWithoutOutliers(residuals(before));
}

/** The largest value, or the largest hundredth, counts as the next one down. */
function meanWithoutOutliers(values: number[]): number {
  const ascending = sorted(values);
  const most = ascending.at(-1 - Math.ceil(values.length / 100)) ?? Infinity;
  return mean(ascending.map((value) => Math.min(value, most)));
}

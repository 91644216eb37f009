import { splitBy } from '../../domain/group-by.ts';
import type { Amount } from '../../domain/observation.ts';
import { SECOND } from '../../domain/time.ts';
import { countBefore, mean, median, most, quantile, sorted } from '../statistics.ts';
import type { Clock } from './clock.ts';
import { isMean } from './meaning.ts';
import { type Samples, usableSamples } from './samples.ts';
import { CLEAR, FAINT } from './strength.ts';
import { type Judged, relevantSamples, type Survey } from './survey.ts';
import { requestsKey, type Track } from './track.ts';

/** A series that carries this much of the symptom is part of the story, however usual that is for itself. */
const TELLING_SHARE = 0.2;
/** What it then counts at least, where the alert names the symptom and where it does not. */
const BORROWED = { named: CLEAR / 2, vague: CLEAR / 3 };
/** Fewer extra failures than this, over the whole episode, may be chance. */
const LEAST_FAILURES = 5;
/** The least rise in the alert's own symptom that is followed: a share of normal, and a multiple of its spread. */
const LEAST_RISE = { share: 0.05, spreads: 3 };

interface Excess {
  amount: Amount;
  /** Whether it stands out from the series' usual spread. */
  isReal: boolean;
  observed: number;
}

/**
 * Measures latency and errors in amounts that add up: extra waiting time and extra failed requests. All series are
 * measured over the same stretch, the episode, so that a caller's amount can be held against its callees'.
 */
export function withAmounts({ judged, clock, onset, symptoms, isNamed }: Survey): Judged[] {
  const ends = judged.flatMap(({ track, episode }) =>
    symptoms.has(track) && episode && episode.strength >= FAINT ? (episode.until ?? Infinity) : [],
  );
  const end = Math.min(
    ends.length > 0 ? Math.max(...ends) : Infinity,
    Math.max(onset, clock.alertTime) + 2 * clock.lagMs,
  );
  const additive = judged.filter(
    ({ track, episode }) => ['latency', 'errors'].includes(track.meaning.topic) && episode?.observed !== null,
  );

  const measured = new Map<Judged, Judged>();
  for (const same of splitBy(additive, ({ track }) => track.meaning.topic)) {
    const excesses = same.flatMap((one) => {
      const excess = excessIn(one, onset, end, clock);
      return excess
        ? [{ one, ...excess, total: excess.amount.rough ? 0 : (excess.amount.perSecond ?? 0) }]
        : [];
    });
    const isShifted = ({ episode }: Judged): boolean => (episode?.strength ?? 0) >= FAINT;
    const symptom = most(excesses, ({ one, isReal, total }) =>
      symptoms.has(one.track) && (isShifted(one) || isReal) ? total : 0,
    );
    // Where the symptom adds up, an average speaks for the percentiles of the same requests.
    const averages = new Map(
      excesses
        .filter(({ total }) => symptom > 0 && total > 0)
        .map(({ one, amount }) => [requestsKey(one.track), amount]),
    );
    for (const { one, amount, observed, isReal, total } of excesses) {
      const least =
        symptom > 0 && isReal && total >= TELLING_SHARE * symptom
          ? isNamed
            ? BORROWED.named
            : BORROWED.vague
          : 0;
      const episode = (isShifted(one) && one.episode) || { strength: 0, since: onset, until: null, observed };
      const strength = Math.max(least, episode.strength);
      const best = (amount.rough && averages.get(requestsKey(one.track))) || amount;
      if (strength > 0) measured.set(one, { ...one, episode: { ...episode, strength, amount: best } });
    }
  }
  return judged.map((one) => measured.get(one) ?? one);
}

/** The amount of a level that has no normal to be held against. */
export function amountOfLevel(track: Track, level: number): Amount | undefined {
  const { traffic } = track;
  return toAmount(track, level, level * (traffic?.normal ?? NaN), traffic?.normal ?? NaN) ?? undefined;
}

function excessIn(
  { track, baselineEnd, episode }: Judged,
  onset: number,
  end: number,
  clock: Clock,
): Excess | null {
  // A rule may be about one route or one replica, and so not about all the requests that are counted.
  const rough =
    track.series.alerting === true || (track.meaning.topic === 'latency' && !isMean(track.series.metric));
  if (rough && !episode) return null;
  const { times, values } = relevantSamples(track, clock);
  const baseline = sorted(values.subarray(0, countBefore(times, baselineEnd)));
  const normal = quantile(baseline, 0.5);
  const sign = track.meaning.worse === 'lower' ? -1 : 1;
  const requestsAt = requestCounter(track);

  // Percentiles cannot be averaged, so they are taken where they were worst.
  const [from, to] = rough && episode ? [episode.since, episode.until ?? Infinity] : [onset, end];
  const [first, last] = [countBefore(times, from), countBefore(times, to)];
  if (first >= last) return null;
  const seen = values.subarray(first, last);
  const during = track.meaning.topic === 'latency' ? withoutSpike(seen) : seen;
  const added = during.map((value) => sign * ((rough ? (episode?.observed ?? value) : value) - normal));
  const requests = times.subarray(first, last).map(requestsAt);
  // A sample that is missing had no requests, and added nothing.
  const present = rough
    ? 1
    : during.length / Math.max(during.length, countBefore(clock.ticks, to) - countBefore(clock.ticks, from));
  const weighted = mean(added.map((each, index) => each * (requests[index] ?? NaN))) * present;
  const amount = toAmount(track, mean(added), weighted, mean(requests) * present);
  if (!amount) return null;

  const failures =
    track.meaning.topic === 'errors'
      ? ((amount.perSecond ?? NaN) * during.length * clock.stepMs) / SECOND
      : NaN;
  const spread = (quantile(baseline, 0.75) - quantile(baseline, 0.25)) / 1.35;
  const least = Math.max(
    LEAST_RISE.spreads * spread,
    track.meaning.topic === 'latency' ? LEAST_RISE.share * normal : 0,
  );
  return {
    amount: { ...amount, ...(rough && { rough }) },
    isReal: mean(added) > least && !(failures < LEAST_FAILURES),
    observed: median(during),
  };
}

/** One slow sample, such as a cold start, would outweigh the rest of an average. It counts as the second slowest. */
function withoutSpike(values: Float64Array): Float64Array {
  const cap = values.length > 2 ? (sorted(values).at(-2) ?? Infinity) : Infinity;
  return values.map((value) => Math.min(value, cap));
}

/** From what a series adds in its own terms: on average, and times the requests, of which there are `requests`. */
function toAmount(
  { meaning, traffic }: Track,
  added: number,
  weighted: number,
  requests: number,
): Amount | null {
  const { topic, unit } = meaning;
  const perSecond = traffic?.toPerSecond ?? 1;
  const scale = unit === 'seconds' ? SECOND : unit === 'percent' ? 0.01 : 1;
  const isForEachRequest = topic === 'latency' || unit === 'ratio' || unit === 'percent';
  const total = isForEachRequest ? weighted * scale : added;
  const each = isForEachRequest && Number.isNaN(weighted) ? added * scale : total / requests;
  const kept = (value: number): number | undefined =>
    value > 0 && value < Infinity ? Number(value.toPrecision(4)) : undefined;
  const [perRequest, all] = [kept(each), kept(total * perSecond)];
  if (perRequest === undefined && all === undefined) return null;
  return { ...(perRequest && { perRequest }), ...(all && { perSecond: all }) };
}

/** The requests at a time, in the terms of the series that counts them. NaN where none does. */
function requestCounter({ traffic }: Track): (time: number) => number {
  if (!traffic) return () => NaN;
  const { times, values }: Samples = usableSamples(traffic.series, traffic.meaning);
  return (time) => values[Math.max(0, countBefore(times, time + 1) - 1)] ?? traffic.normal;
}

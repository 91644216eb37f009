import { splitBy } from '../../domain/group-by.ts';
import type { Series } from '../../domain/telemetry.ts';
import type { Meaning } from './meaning.ts';
import { usableSamples } from './samples.ts';

export interface Named {
  series: Series;
  meaning: Meaning;
}

/** A counter falls only when a process restarts. A metric that falls more often is a rate already. */
const MAX_FALL_SHARE = 0.05;

/**
 * Settles which names that suggest a running total are one. All series of a metric decide together: a quiet
 * counter alone looks like a gauge, and a few samples of a rate may rise by chance.
 */
export function withCountersSettled(named: Named[]): Named[] {
  const doubtful = named.filter(({ meaning }) => meaning.cumulative === 'maybe');
  const families = splitBy(doubtful, ({ meaning }) => meaning.family);
  const counters = new Set(families.filter((family) => areCounters(rawValues(family))).flat());
  return named.map((one) =>
    one.meaning.cumulative === 'maybe'
      ? { ...one, meaning: { ...one.meaning, cumulative: counters.has(one) ? 'yes' : 'no' } }
      : one,
  );
}

function* rawValues(family: Named[]): Iterable<Float64Array> {
  for (const { series, meaning } of family) yield usableSamples(series, meaning).values;
}

/** Whether these series of one metric behave like running totals. */
function areCounters(family: Iterable<Float64Array>): boolean {
  let [rises, falls, resets, mostRises] = [0, 0, 0, 0];
  for (const values of family) {
    const earlierRises = rises;
    for (let index = 1; index < values.length; index++) {
      const [before = 0, value = 0] = [values[index - 1], values[index]];
      if (value > before) rises++;
      else if (value < before / 2) resets++;
      else if (value < before) falls++;
    }
    mostRises = Math.max(mostRises, rises - earlierRises);
  }
  // One step up and nothing more is how a gauge looks too. One restart is always believable.
  return mostRises > 1 && falls + Math.max(0, resets - 1) <= rises * MAX_FALL_SHARE;
}

/**
 * A histogram's `_sum` is time spent, which grows with traffic as much as with slowness. Where its `_count` is
 * there too, it is replaced by the time of one request.
 */
export function withMeanLatencies(named: Named[]): Named[] {
  const keyOf = (service: string, metric: string): string => JSON.stringify([service, metric]);
  const counts = new Map(
    named
      .filter(({ series }) => series.metric.endsWith('_count'))
      .map((one) => [keyOf(one.series.service, one.series.metric.replace(/_count$/, '_sum')), one]),
  );
  return named.map((one) => {
    const { series, meaning } = one;
    const count = meaning.topic === 'latency' && counts.get(keyOf(series.service, series.metric));
    if (!count) return one;
    const { times, values } = usableSamples(series, meaning);
    const requests = usableSamples(count.series, count.meaning);
    const requestsAt = new Map(Array.from(requests.times, (time, index) => [time, requests.values[index]]));
    const means = values.map((spent, index) => spent / (requestsAt.get(times[index] ?? NaN) ?? NaN));
    return { series: { ...series, times, values: means }, meaning: { ...meaning, cumulative: 'no' } };
  });
}

import type { Series } from '../../domain/telemetry.ts';
import { SECOND } from '../../domain/time.ts';
import { median } from '../statistics.ts';
import type { Meaning } from './meaning.ts';

/** The usable samples of a series: finite, in order, and rates in place of running totals. */
export interface Samples {
  times: Float64Array;
  values: Float64Array;
}

/** Beyond this a number is a sentinel, and sums of such numbers would overflow. */
const MAX_VALUE = 1e100;
/** The last moment that ISO 8601 writes with four digits for the year. */
const MAX_TIME = Date.UTC(9999, 11, 31);

export function usableSamples(series: Series, meaning: Meaning): Samples {
  const length = Math.min(series.times.length, series.values.length);
  const times = new Float64Array(length);
  const values = new Float64Array(length);
  let kept = 0;
  let previous = -1;
  for (let index = 0; index < length; index++) {
    const time = series.times[index] ?? NaN;
    const value = series.values[index] ?? NaN;
    if (!(time > previous && time < MAX_TIME && Math.abs(value) < MAX_VALUE)) continue;
    // No request takes no time: exporters write 0 for "no requests".
    if (meaning.isDuration && value <= 0) continue;
    times[kept] = previous = time;
    values[kept++] = value;
  }
  const samples = { times: times.subarray(0, kept), values: values.subarray(0, kept) };
  return meaning.cumulative === 'yes' ? toRates(samples) : samples;
}

function toRates({ times, values }: Samples): Samples {
  const rates = values.subarray(1).map((value, index) => {
    const before = values[index] ?? 0;
    const elapsed = Math.max(1, (times[index + 1] ?? 0) - (times[index] ?? 0));
    // A restart begins again from zero. A smaller fall is one instance leaving a sum, and says nothing.
    const added = value < before / 2 ? value : value - before;
    return added < 0 ? NaN : (added * SECOND) / elapsed;
  });
  const isKnown = (_: number, index: number): boolean => !Number.isNaN(rates[index]);
  const samples = { times: times.subarray(1), values: rates };
  return rates.includes(NaN)
    ? { times: samples.times.filter(isKnown), values: rates.filter(isKnown) }
    : samples;
}

/** The usual time between samples. NaN with fewer than two. */
export function medianStep(times: Float64Array): number {
  return median(times.subarray(1).map((time, index) => time - (times[index] ?? 0)));
}

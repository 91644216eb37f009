import type { Amount } from '../../domain/observation.ts';
import { countBefore, mean, median, quantile, sorted, spread } from '../statistics.ts';
import type { Samples } from './samples.ts';
import { MIN_BASELINE, MIN_SIZE, shiftStrength } from './strength.ts';
import type { Track } from './track.ts';

/** The worst stretch of one series after the onset. */
export interface Episode {
  strength: number;
  since: number;
  /** When it was back to normal. Null while it lasts. */
  until: number | null;
  /** Null where the series stopped reporting. */
  observed: number | null;
  amount?: Amount;
  broken?: true;
  throughout?: true;
}

/** The least that a series is taken to wander, on the scale of levels. */
const MIN_USUAL = 0.08;
/** A median of more samples than this is no better, and sorting them is most of the work. */
const NORMAL_SAMPLES = 61;
/** Back to normal means within this share of the shift's size. */
const CALM_SHARE = 0.25;
/** A shift may pause for this share of its time and still count in full. */
const DUTY_SLACK = 0.4;
/** A later sample that reaches this share of it shows that the fault is not over. */
const RELAPSE_SHARE = 0.75;

/** Null when the series stayed as it was. It must have samples on both sides of the onset. */
export function findEpisode(track: Track, { times, values }: Samples, onset: number): Episode | null {
  const split = countBefore(times, onset);
  if (split < MIN_BASELINE || split === values.length) return null;
  const normal = track.levelOf(median(spread(values.subarray(0, split), NORMAL_SAMPLES)));
  const levels = new Float64Array(values.length);
  const measure = (from: number, to: number, sign: number): void => {
    for (let index = from; index < to; index++)
      levels[index] = sign * (track.levelOf(values[index] ?? 0) - normal);
  };
  measure(split, values.length, 1);
  const falls = track.meaning.worse === 'either' && mean(levels.subarray(split)) < 0;
  if (falls) measure(split, values.length, -1);

  const [start, end] = worstRun(levels, split);
  const size = mean(levels.subarray(start, end));
  if (!(size > MIN_SIZE)) return null;
  // Most series have left by now, without the cost of their baseline.
  measure(0, split, falls ? -1 : 1);
  const usual = usualExcursion(levels.subarray(0, split), end - start, track.peerNoise);
  // A run that the data ends in has not been seen to stop.
  const samples = end - start + (end === levels.length ? 0.5 : 0);
  const strength = shiftStrength({ size, usual, samples });
  if (strength === 0) return null;

  const calm = Math.max(size * CALM_SHARE, Math.min(usual, size / 2));
  let [first, last] = [start, levels.length];
  while (first > split && (levels[first - 1] ?? 0) > calm) first--;
  while (last > end && (levels[last - 1] ?? 0) <= size * RELAPSE_SHARE) last--;
  while ((levels[last] ?? 0) > calm) last++;
  // One good sample is no recovery, and neither is a pause that is short beside the fault.
  const needed = Math.ceil(Math.max(2, Math.min(5, (last - first) / 4)));
  const recovered = levels.length - last >= needed && mean(levels.subarray(-needed)) <= calm;
  // Two spikes far apart are not one long fault.
  const duty = levels.subarray(first, last).filter((level) => level > size / 2).length / (last - first);
  return {
    strength: strength * Math.min(1, duty + DUTY_SLACK),
    since: times[first] ?? onset,
    until: recovered ? (times[last] ?? null) : null,
    observed: median(values.subarray(start, end)),
  };
}

/** The run of samples, as start and end, that stays furthest above half of the peak (Kadane's algorithm). */
function worstRun(levels: Float64Array, from: number): [number, number] {
  // The peak is an average of three, so that one spike does not hide a long, lower stretch.
  const width = Math.min(3, levels.length - from);
  const bar = rollingMeans(levels.subarray(from), width).reduce((a, b) => Math.max(a, b)) / 2;
  let [bestStart, bestEnd, bestSum] = [from, from + 1, -Infinity];
  let [start, sum] = [from, 0];
  for (let index = from; index < levels.length; index++) {
    if (sum <= 0) {
      start = index;
      sum = 0;
    }
    sum += (levels[index] ?? 0) - bar;
    if (sum > bestSum) [bestStart, bestEnd, bestSum] = [start, index + 1, sum];
  }
  return [bestStart, bestEnd];
}

/** How far the baseline strays for as long as the run lasted. A series that always had spikes needs more. */
function usualExcursion(baseline: Float64Array, length: number, peerNoise: number): number {
  const width = Math.max(1, Math.min(length, Math.floor(baseline.length / 4)));
  const own = quantile(sorted(rollingMeans(baseline, width)), 0.98);
  // A short baseline has not had the time to show its worst.
  const unseen = 1 + 4 / baseline.length;
  return Math.max(own, MIN_USUAL * unseen, (1.5 * peerNoise * unseen) / Math.sqrt(width));
}

function rollingMeans(values: Float64Array, width: number): Float64Array {
  const means = new Float64Array(values.length - width + 1);
  let sum = 0;
  for (let index = 0; index < values.length; index++) {
    sum += values[index] ?? 0;
    if (index < width - 1) continue;
    means[index - width + 1] = sum / width;
    sum -= values[index - width + 1] ?? 0;
  }
  return means;
}

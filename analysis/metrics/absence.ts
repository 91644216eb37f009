import { MINUTE } from '../../domain/time.ts';
import { countBefore, quantile, sorted } from '../statistics.ts';
import type { Clock } from './clock.ts';
import type { Episode } from './episode.ts';
import { isDiskTraffic, type Meaning } from './meaning.ts';
import { type Samples, medianStep } from './samples.ts';
import { SPARSE, type Track } from './track.ts';

/** Fewer missed samples than this are a slow scrape. */
const MIN_MISSED = 3;
/** Unless they are two, and span this long. */
const LONG_SILENCE = 4 * MINUTE;
/** A series must have reported this often before its silence means anything. */
const MIN_HISTORY = 5;
const SILENCE_STRENGTH = 0.8;
/** A sample speaks for this share of a step, which leaves room for scrapes that jitter. */
const REACH = 0.9;

/**
 * Many exporters have no series for errors or disk traffic until there is some, and others have one
 * only while there are errors. The time without it is filled with zeros, or one stray error would look
 * like a fault that lasts.
 */
export function withImpliedZeros(samples: Samples, meaning: Meaning, { ticks, stepMs }: Clock): Samples {
  const { times, values } = samples;
  if (meaning.kind !== 'errors' && !isDiskTraffic(meaning)) return samples;
  // A series that was always there and then ends has stopped reporting, which is not the same as zero.
  const missed = countBefore(ticks, times.at(-1) ?? -Infinity) + 1 - times.length;
  if (missed < MIN_MISSED) return samples;
  const isSparse = meaning.topic === 'errors' && meaning.cumulative !== 'yes' && !values.includes(0);
  if (!isSparse && countBefore(ticks, times[0] ?? 0) < MIN_MISSED) return samples;

  const reach = Math.max(stepMs, regularStep(times)) * REACH;
  const filled = { times: [] as number[], values: [] as number[] };
  let tick = 0;
  for (let index = 0; index <= times.length; index++) {
    const [previous = -Infinity, time = Infinity] = [times[index - 1], times[index]];
    for (; (ticks[tick] ?? Infinity) < time; tick++) {
      const at = ticks[tick] ?? 0;
      if ((index > 0 && !isSparse) || at - previous < reach || time - at < stepMs / 2) continue;
      filled.times.push(at);
      filled.values.push(0);
    }
    if (index === times.length) break;
    filled.times.push(time);
    filled.values.push(values[index] ?? 0);
  }
  return { times: Float64Array.from(filled.times), values: Float64Array.from(filled.values) };
}

/** The step of a series that is sampled evenly, perhaps less often than the others. 0 for one that comes and goes. */
function regularStep(times: Float64Array): number {
  const gaps = sorted(times.subarray(1).map((time, index) => time - (times[index] ?? 0)));
  const usual = quantile(gaps, 0.5);
  return gaps.length >= MIN_MISSED && quantile(gaps, 0.1) >= usual * REACH ? usual : 0;
}

/** A silence around the alert, far longer than any before it, in a series that a running process always has. */
export function findSilence(
  { times }: Samples,
  { meaning: { topic }, traffic }: Track,
  clock: Clock,
): Episode | null {
  const { ticks, alertTime, lagMs, stepMs } = clock;
  if (!['cpu', 'memory', 'health', 'requests'].includes(topic)) return null;
  if (topic === 'requests' && (traffic?.perSample ?? 0) < SPARSE) return null;
  const telling = Math.min(MIN_MISSED, Math.max(2, LONG_SILENCE / stepMs));
  if (times.length < MIN_HISTORY || times.length > ticks.length - telling) return null;
  const ticksPerSample = Math.max(1, medianStep(times) / stepMs);
  let silence: Episode | null = null;
  let longest = 0;
  let tick = 0;
  for (const [index, time] of times.entries()) {
    if (time > alertTime + lagMs) break;
    const next = times[index + 1] ?? Infinity;
    while ((ticks[tick] ?? Infinity) <= time + stepMs / 2) tick++;
    const missed = (countBefore(ticks, next - stepMs / 2) - tick) / ticksPerSample;
    if (missed >= Math.max(telling, 3 * longest) && index + 1 >= MIN_HISTORY && next >= alertTime - lagMs) {
      const until = next === Infinity ? null : next;
      silence = { strength: SILENCE_STRENGTH, since: ticks[tick] ?? time, until, observed: null };
    }
    longest = Math.max(longest, missed);
  }
  return silence;
}

import { splitBy } from '../../domain/group-by.ts';
import { MINUTE, type TimeRange } from '../../domain/time.ts';
import { LONGEST_ALERT_DELAY } from '../alert-symptom.ts';
import { countBefore, median, quantile, sorted } from '../statistics.ts';
import type { Clock } from './clock.ts';
import type { Samples } from './samples.ts';
import { MIN_BASELINE, MIN_SIZE, shiftStrength } from './strength.ts';
import type { Track } from './track.ts';

export interface ChangePoint {
  time: number;
  strength: number;
  /** The share of the samples since then that stayed nearer the new level than the old. */
  held: number;
  /** Whether it was still so when the alert fired. */
  underWay: boolean;
}

/** The least noise that any series is credited with, on the scale of levels. */
const MIN_NOISE = 0.05;
/** A change this long before the alert is half as likely to be what the alert is about. */
const HALF_AGE = 10 * MINUTE;
/** What is left of the vote of a change that was over before the alert. */
const OVER = 0.05;
/** The onset is where this share of the changes has begun: early, but not at the mercy of one series. */
const LEADING_SHARE = 0.25;

/**
 * Where one series best splits into a calm past and a worse time around the alert. Only the past's own
 * spread is used, so a split that leaves any of the fault in the past scores badly.
 */
export function findChangePoint(track: Track, { times, values }: Samples, clock: Clock): ChangePoint | null {
  const end = countBefore(times, clock.alertTime + clock.lagMs + 1);
  const levels = new Float64Array(end);
  let total = 0;
  for (let index = 0; index < end; index++) total += levels[index] = track.levelOf(values[index] ?? 0);

  const prior = Math.max(MIN_NOISE, track.peerNoise) ** 2;
  const eitherWay = track.meaning.worse === 'either';
  let best = { fit: 0, split: 0, size: 0, variance: 0, normal: 0, rise: 0 };
  let [sum, squares] = [0, 0];
  for (let split = 1; split < end; split++) {
    const level = levels[split - 1] ?? 0;
    sum += level;
    squares += level * level;
    const rise = (total - sum) / (end - split) - sum / split;
    const size = eitherWay ? Math.abs(rise) : rise;
    if (split < MIN_BASELINE || size <= 0) continue;
    const variance = (squares - (sum * sum) / split + 2 * prior) / split + MIN_NOISE ** 2;
    const fit = (size * size * split * (end - split)) / variance;
    if (fit > best.fit) best = { fit, split, size, variance, normal: sum / split, rise };
  }
  if (best.size <= MIN_SIZE) return null;
  const after = levels.subarray(best.split);
  const { normal, rise } = best;
  const held = after.filter((level) => (level - normal) / rise > 0.5).length / after.length;
  // A past much shorter than what follows it is as likely to be the exception.
  const standing = Math.min(1, (2 * best.split) / after.length);
  const usual = 1.5 * Math.sqrt(best.variance);
  const strength = shiftStrength({ size: best.size, usual, samples: after.length }) * standing;
  const atAlert = levels.subarray(
    Math.max(best.split, Math.min(end - 1, countBefore(times, clock.alertTime - clock.lagMs))),
  );
  const underWay = atAlert.some((level) => (level - normal) / rise > 0.5);
  return strength > 0 ? { time: times[best.split] ?? 0, strength, held, underWay } : null;
}

/** The moment on which the most, and the strongest, change points agree. Null if there are none. */
export function findOnset(
  changes: (ChangePoint & { track: Track })[],
  clock: Clock,
  weightOf: (track: Track) => number,
): number | null {
  // Five percentiles of one latency are one witness, not five.
  const witnesses = splitBy(changes, ({ track }) => `${track.meaning.topic} ${track.series.service}`);
  const votes = witnesses
    .map((group) => group.reduce((best, change) => (change.strength > best.strength ? change : best)))
    .map(({ time, strength, held, underWay, track }) => {
      const age = Math.max(0, clock.alertTime - time);
      const { worse, outbound, callee } = track.meaning;
      const indirect = worse === 'either' || (outbound && callee === null);
      const telling = (indirect ? 0.2 : 1) * weightOf(track) * (underWay ? 1 : OVER);
      return { time, weight: ((strength * held) ** 2 * telling) / (1 + age / HALF_AGE) };
    })
    .sort((a, b) => a.time - b.time);

  const best = { first: 0, weight: 0 };
  let [first, weight] = [0, 0];
  for (const vote of votes) {
    weight += vote.weight;
    while (vote.time - (votes[first]?.time ?? vote.time) > clock.lagMs) weight -= votes[first++]?.weight ?? 0;
    if (weight > best.weight) Object.assign(best, { first, weight });
  }
  let begun = 0;
  return (
    votes.slice(best.first).find((vote) => (begun += vote.weight) >= best.weight * LEADING_SHARE)?.time ??
    null
  );
}

/** How far above its calm level, and how many times its jitter, a symptom is while an episode of it lasts. */
const EPISODE = { level: 0.7, jitters: 6 };
/** The calm level is taken from this low in the samples, so that it holds for a symptom that is there half the time. */
const CALM_QUANTILE = 0.3;

/** The stretches in which the alert's symptom had been bad before, and had gone again, before its latest episode. */
export function earlierEpisodes(symptoms: { track: Track; samples: Samples }[], clock: Clock): TimeRange[] {
  const runs = symptoms
    .flatMap(({ track, samples }) => badStretches(track, samples, clock))
    .sort((a, b) => a.from - b.from);
  const merged: TimeRange[] = [];
  for (const run of runs) {
    const last = merged.at(-1);
    // One good sample is no recovery.
    if (last && run.from - last.to <= Math.max(MINUTE / 3, 2.5 * clock.stepMs))
      last.to = Math.max(last.to, run.to);
    else merged.push({ ...run });
  }
  const latest = merged.findLastIndex(({ from }) => from <= clock.alertTime + clock.stepMs);
  // One that was long over is earlier even if none has followed. A single sample is a spike, which belongs to what is normal.
  return merged
    .filter(({ to }, index) => index < latest || to < clock.alertTime - LONGEST_ALERT_DELAY)
    .filter(({ from, to }) => to - from >= Math.max(clock.stepMs, MINUTE / 2));
}

function badStretches({ levelOf }: Track, { times, values }: Samples, clock: Clock): TimeRange[] {
  const levels = values.subarray(0, countBefore(times, clock.alertTime + clock.lagMs + 1)).map(levelOf);
  const jitter = median(levels.subarray(1).map((level, index) => Math.abs(level - (levels[index] ?? 0))));
  const bar = quantile(sorted(levels), CALM_QUANTILE) + Math.max(EPISODE.level, EPISODE.jitters * jitter);
  const stretches: TimeRange[] = [];
  for (const [index, level] of levels.entries()) {
    if (!(level > bar)) continue;
    const [time = 0, last] = [times[index], stretches.at(-1)];
    if (last && last.to === times[index - 1]) last.to = time;
    else stretches.push({ from: time, to: time });
  }
  return stretches;
}

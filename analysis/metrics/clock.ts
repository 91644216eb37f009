import { MINUTE, type TimeRange } from '../../domain/time.ts';
import { usableSamples, medianStep } from './samples.ts';
import type { Track } from './track.ts';

/** When samples were taken, and when the alert fired among them. */
export interface Clock {
  /** The times of the fullest series. Where it has a hole, nothing was being collected. */
  ticks: Float64Array;
  stepMs: number;
  alertTime: number;
  /** Rates and percentiles trail what they measure, so a fault may first show this long after its alert. */
  lagMs: number;
  /** Earlier episodes, which are neither this trouble nor normal. */
  earlier: TimeRange[];
}

export function createClock(tracks: Track[], alertTime: number): Clock {
  // A rule is read on a grid of its own.
  const fullest =
    tracks
      .filter(({ series }) => !series.alerting)
      .reduce<Track | undefined>(
        (best, track) => (track.sampleCount > (best?.sampleCount ?? 0) ? track : best),
        undefined,
      ) ?? tracks[0];
  const ticks = fullest ? usableSamples(fullest.series, fullest.meaning).times : new Float64Array();
  const stepMs = medianStep(ticks) || MINUTE;
  return { ticks, stepMs, alertTime, lagMs: lagForStep(stepMs), earlier: [] };
}

export function lagForStep(stepMs: number): number {
  return Math.max(MINUTE, 2 * stepMs);
}

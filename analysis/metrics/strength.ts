import { ramp } from '../statistics.ts';

/** Shifts weaker than this are not kept. */
export const FAINT = 0.04;
/** Shifts from here up are worth telling a person about. */
export const CLEAR = 0.3;
/** On the scale of levels, about 15%: smaller changes are never a shift, however flat the baseline. */
export const MIN_SIZE = 0.15;
/** The size at which a shift is half as strong as it can be: about three times as much. */
const HALF_SIZE = 1;
/** Two samples are the least that show both a level and a spread. */
export const MIN_BASELINE = 2;

/**
 * From 0 to 1. A change must be large, beyond what the series does anyway, and more than a blip.
 * Size never quite stops counting, since a culprit is usually hit harder than its victims.
 */
export function shiftStrength(change: { size: number; usual: number; samples: number }): number {
  const excess = Math.max(0, change.size - MIN_SIZE);
  const large = excess / (excess + HALF_SIZE);
  const unusual = ramp(change.size / change.usual, 1, 3);
  const lasting = Math.min(1, 0.1 + 0.3 * change.samples);
  return large * unusual * lasting;
}

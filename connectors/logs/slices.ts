import { sum } from '../../analysis/statistics.ts';
import type { Slice, Stratum } from './strata.ts';

/** Between halves of the whole range, time alone counts as much as a twentyfold change in a rate. */
const WEIGHT_OF_TIME = 6;

/**
 * Cuts the steps into at most `most` slices, each as alike within as can be. A jump in any stratum's rate becomes
 * an edge, so that lines from after a fault do not stand for the time before it. Steady logs are cut evenly.
 */
export function sliceRange(strata: Stratum[], steps: number, most: number, linesEach: number): Slice[] {
  const levels = strata.map(({ counts }) => runningTotals(counts.map(Math.log1p)));
  const lines = runningTotals(
    Array.from({ length: steps }, (_, step) => sum(strata.map(({ counts }) => counts[step] ?? 0))),
  );

  function withBestCut(slice: Slice): Slice & { cut: number; gain: number } {
    const { first, end } = slice;
    let best = { ...slice, cut: first, gain: 0 };
    // One that fits is read whole, and cannot be bettered.
    if (lines(first, end) < linesEach) return best;
    for (let cut = first + 1; cut < end; cut++) {
      const [left, right] = [cut - first, end - cut];
      const jump = Math.max(
        ...levels.map((level) => Math.abs(level(first, cut) / left - level(cut, end) / right)),
      );
      const apart = (WEIGHT_OF_TIME * (end - first)) / 2 / steps;
      const gain = ((left * right) / (end - first)) * (jump ** 2 + apart ** 2);
      if (gain > best.gain) best = { ...slice, cut, gain };
    }
    return best;
  }

  const slices = [withBestCut({ first: 0, end: steps })];
  while (slices.length < most) {
    const worst = slices.reduce((a, b) => (b.gain > a.gain ? b : a));
    const { first, cut, end, gain } = worst;
    if (gain === 0) break;
    slices.splice(
      slices.indexOf(worst),
      1,
      withBestCut({ first, end: cut }),
      withBestCut({ first: cut, end }),
    );
  }
  return slices.filter(({ first, end }) => lines(first, end) > 0).map(({ first, end }) => ({ first, end }));
}

function runningTotals(values: number[]): (first: number, end: number) => number {
  let total = 0;
  const totals = [0, ...values.map((value) => (total += value))];
  return (first, end) => (totals[end] ?? 0) - (totals[first] ?? 0);
}

import { sum } from '../../analysis/statistics.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import type { Slice, Steps, Stratum } from './strata.ts';

/** The whole range apart in time is as unlike as about a tenth apart in rate. */
const TIME_DISCOUNT = 10;

/** What one query brought of one stratum. */
export interface Catch {
  slice: Slice;
  lines: LogLine[];
  /** Whether these are all the lines of the slice. */
  whole: boolean;
}

/** Gives a stratum's lines the weights that make them add up to the server's counts. */
export function weigh({ counts }: Stratum, catches: Catch[], steps: Steps): LogLine[] {
  const useful = catches.filter(({ lines }) => lines.length > 0);
  // A step in a slice that brought no line goes to the slice most like it, in rate and then in time. That may turn a
  // new pattern into a surge, whereas leaving the step empty would make every old pattern look new.
  const levels = counts.map(Math.log1p);
  const slices = useful.map(({ slice: { first, end } }) => ({
    first,
    end,
    level: sum(levels.slice(first, end)) / (end - first),
  }));
  const owners = levels.map((own, step) => {
    const distances = slices.map(({ first, end, level }) => {
      const apart = Math.max(0, first - step, step - end + 1);
      return apart && Math.abs(own - level) + apart / counts.length / TIME_DISCOUNT;
    });
    return distances.indexOf(Math.min(...distances));
  });

  return useful.flatMap(({ slice, lines, whole }, index) => {
    const isOwn = (step: number): boolean => step >= slice.first && step < slice.end;
    const owed = counts.map((lineCount, step) => (owners[step] === index ? lineCount : 0));
    const borrowed = sum(owed.filter((_, step) => !isOwn(step)));
    const complete = (whole && borrowed === 0) || lines.length >= sum(owed);
    return complete ? lines : spread(lines, owed, steps);
  });
}

/**
 * A server gives the newest lines of a slice, which would look like a burst at its end. So the sample says what was
 * logged and the counts say when: each line is dated to the share of the count that it stands for.
 */
function spread(lines: LogLine[], counts: number[], steps: Steps): LogLine[] {
  const weight = sum(counts) / lines.length;
  let step = 0;
  let passed = 0;
  return lines
    .toSorted((a, b) => a.time - b.time)
    .map((line, index) => {
      const position = (index + 0.5) * weight;
      while (passed + (counts[step] ?? Infinity) <= position) passed += counts[step++] ?? 0;
      const { from, to } = steps.rangeOf({ first: step, end: step + 1 });
      const time = Math.round(from + ((to - from) * (position - passed)) / (counts[step] ?? 1));
      return { ...line, time, weight };
    });
}

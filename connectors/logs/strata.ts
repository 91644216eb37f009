import { sum } from '../../analysis/statistics.ts';
import { groupBy } from '../../domain/group-by.ts';
import { SECOND, type TimeRange } from '../../domain/time.ts';
import type { Count, Kind } from './store.ts';

const MAX_STEPS = 120;
/** Round lengths, which every server takes as they are. */
const STEP_SECONDS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600];

/** The steps in which a range is counted. The first and last may be cut short by the range. */
export class Steps {
  readonly stepMs: number;
  readonly length: number;
  readonly #range: TimeRange;
  readonly #start: number;

  constructor(range: TimeRange) {
    const least = (range.to - range.from) / MAX_STEPS / SECOND;
    this.stepMs =
      (STEP_SECONDS.find((seconds) => seconds >= least) ?? Math.ceil(least / 3600) * 3600) * SECOND;
    this.#range = range;
    this.#start = Math.floor(range.from / this.stepMs) * this.stepMs;
    this.length = Math.floor((range.to - this.#start) / this.stepMs) + 1;
  }

  indexOf(time: number): number {
    return Math.max(0, Math.min(this.length - 1, Math.floor((time - this.#start) / this.stepMs)));
  }

  rangeOf({ first, end }: Slice): TimeRange {
    return {
      from: Math.max(this.#range.from, this.#start + first * this.stepMs),
      to: Math.min(this.#range.to, this.#start + end * this.stepMs - 1),
    };
  }
}

/** The steps from `first` up to, but without, `end`. */
export interface Slice {
  first: number;
  end: number;
}

/** The lines of one kind from one service. Each is weighted apart from the others. */
export interface Stratum {
  service: string;
  kind: Kind;
  /** By step. */
  counts: number[];
  total: number;
}

/** Smallest first. */
export function stratify(counts: Count[], steps: Steps): Stratum[] {
  const groups = groupBy(
    counts.filter(({ lines }) => lines > 0),
    ({ service, kind }) => `${kind} ${service}`,
  );
  return [...groups.values()]
    .map((group): Stratum => {
      const [{ service, kind }] = group as [Count];
      const byStep = new Array<number>(steps.length).fill(0);
      for (const { time, lines } of group)
        byStep[steps.indexOf(time)] = (byStep[steps.indexOf(time)] ?? 0) + lines;
      return { service, kind, counts: byStep, total: sum(byStep) };
    })
    .sort((a, b) => a.total - b.total);
}

export function linesIn(strata: Stratum[]): number {
  return sum(strata.map(({ total }) => total));
}

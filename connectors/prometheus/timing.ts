import { MINUTE, SECOND, type TimeRange } from '../../domain/time.ts';
import { type Grid, type Row, gridOver } from './api.ts';

/** The default of both Prometheus and OpenTelemetry, assumed for a metric that never moves. */
const USUAL_INTERVAL = MINUTE;
/** A rate over this many samples survives a missed scrape. */
const SAMPLES_PER_WINDOW = 4;

/** Enough to place the start of the data within a few percent of the range. */
const CADENCE_POINTS = 60;

export interface Timing {
  grid: Grid;
  windowMs: number;
}

export interface Cadence {
  /** The metric has no data in the range before this. Absent if it has none at all. */
  since?: number;
  /** Unknown for a metric that never rose. */
  intervalMs?: number;
}

/**
 * One query that measures each selector's cadence. The last change divided by the last rate is the time between the
 * last two samples, for scraped and pushed metrics alike. It is 0 where there are series but none has risen.
 */
export function cadenceQuery(selectors: readonly string[]): string {
  return selectors
    .map((selector, index) => {
      const interval = `quantile(0.9, idelta(${selector}[5m]) / irate(${selector}[5m]) > 0)`;
      return `label_replace(${interval} or 0 * group(${selector}), "selector", "${index}", "", "")`;
    })
    .join(' or ');
}

export function cadenceGrid(range: TimeRange): Grid {
  return gridOver(range, stepFor(range, CADENCE_POINTS));
}

export function readCadences(
  selectors: readonly string[],
  rows: readonly Row[],
  grid: Grid,
): Map<string, Cadence> {
  return new Map(
    selectors.map((selector, index) => {
      const samples = rows.find(({ labels }) => labels.get('selector') === String(index))?.samples ?? [];
      const intervals = samples.map(([, seconds]) => Math.round(seconds)).filter((seconds) => seconds > 0);
      const median = intervals.sort((a, b) => a - b)[Math.floor(intervals.length / 2)];
      return [
        selector,
        { since: samples[0] && samples[0][0] - grid.stepMs, intervalMs: median && median * SECOND },
      ];
    }),
  );
}

function stepFor({ from, to }: TimeRange, points: number): number {
  return Math.max(1, Math.ceil((to - from) / (points - 1) / SECOND)) * SECOND;
}

/** Leaves out the time before any data, so that a young server's one minute gets more than a point or two. */
export function rangeWithData(range: TimeRange, cadences: readonly Cadence[]): TimeRange {
  const starts = cadences.flatMap(({ since }) => since ?? []);
  return starts.length > 0 ? { from: Math.max(range.from, Math.min(...starts)), to: range.to } : range;
}

export function timingFor(range: TimeRange, points: number, intervalMs: number | undefined): Timing {
  const interval = Math.ceil((intervalMs ?? USUAL_INTERVAL) / SECOND) * SECOND;
  // Points closer than the samples would only repeat them, and make a series look steadier than it is.
  const stepMs = Math.max(stepFor(range, points), intervalMs === undefined ? 0 : interval);
  // A window shorter than a step plus an interval would skip what happens between two points.
  return {
    grid: gridOver(range, stepMs),
    windowMs: Math.max(SAMPLES_PER_WINDOW * interval, stepMs + interval),
  };
}

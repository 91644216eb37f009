import type { Origin, Series } from '../../domain/telemetry.ts';
import type { Grid, Row } from './api.ts';
import type { MetricQuery } from './queries.ts';
import type { Timing } from './timing.ts';

const MERGE = {
  sum: (values: number[]) => values.reduce((a, b) => a + b),
  avg: (values: number[]) => values.reduce((a, b) => a + b) / values.length,
  max: (values: number[]) => values.reduce((a, b) => Math.max(a, b)),
  min: (values: number[]) => values.reduce((a, b) => Math.min(a, b)),
};

interface Owned {
  service: string;
  callee: string | undefined;
  rows: Row[];
}

/** `per` is the answer for the denominator of a ratio. */
export function toSeries(
  query: MetricQuery,
  answer: { rows: readonly Row[]; per?: readonly Row[] },
  { grid, windowMs }: Timing,
  originOf: (service: string) => Origin,
): { series: Series[]; gaps: string[] } {
  const { name, kind, unit, label, combine, divisor = 1 } = query;
  const found = byOwner(query, answer.rows);
  const isUnnamed = answer.rows.some(({ labels }) => !labels.has(label));
  if (!combine && (isUnnamed || [...found.values()].some(({ rows }) => rows.length > 1))) {
    return { series: [], gaps: [`${name}: its query must give one series for each value of "${label}"`] };
  }

  const times = sampleTimes(grid, answer.per ?? answer.rows);
  const isRate = unit === 'per_second' || unit === 'cores';
  function merged(rows: readonly Row[]): number[] {
    const each = rows.map(({ samples }) =>
      valuesAt(times, grid, isRate ? withoutWarmUp(samples, grid, windowMs) : samples),
    );
    if (each.length === 1) return each[0] as number[];
    return times.map((_, index) => {
      const present = each.map((values) => values[index] ?? NaN).filter(Number.isFinite);
      return present.length > 0 ? MERGE[combine ?? 'sum'](present) : NaN;
    });
  }

  const series = [...(answer.per ? byOwner(query, answer.per) : found)].map(
    ([key, { service, callee, rows }]): Series => {
      const parts = answer.per && merged(found.get(key)?.rows ?? []);
      const values = merged(rows).map((value, index) => {
        const part = parts?.[index] ?? NaN;
        // What has never failed has no series of failures, and its ratio must still be 0.
        const result = parts ? (Number.isNaN(part) && kind === 'errors' ? 0 : part) / value : value;
        return Number.isFinite(result) ? result / divisor : NaN;
      });
      const metric = callee ? `${name}_to_${callee}` : name;
      return {
        service,
        metric,
        kind,
        unit,
        ...(callee && { callee }),
        times,
        values,
        origin: originOf(service),
      };
    },
  );
  return { series: series.filter(({ values }) => Array.from(values).some(Number.isFinite)), gaps: [] };
}

function byOwner(query: MetricQuery, rows: readonly Row[]): Map<string, Owned> {
  const owned = new Map<string, Owned>();
  for (const row of rows) {
    const value = row.labels.get(query.label);
    const service = value === undefined ? undefined : query.entities.get(value);
    if (service === undefined) continue;
    const callee = query.callee?.(service, row.labels);
    if (query.callee && !callee) continue;
    const key = JSON.stringify([service, callee]);
    if (!owned.has(key)) owned.set(key, { service, callee, rows: [] });
    owned.get(key)?.rows.push(row);
  }
  return owned;
}

export function valuesAt(times: readonly number[], grid: Grid, samples: Row['samples']): number[] {
  const values = times.map(() => NaN);
  for (const [time, value] of samples) {
    const index = Math.round((time - (times[0] ?? time)) / grid.stepMs);
    if (index in values) values[index] = value;
  }
  return values;
}

/** The grid, moved onto the answer's own times: a caching query frontend rounds them to multiples of the step. */
export function sampleTimes({ from, to, stepMs }: Grid, rows: readonly Row[]): number[] {
  const anchor = rows[0]?.samples[0]?.[0] ?? from;
  const first = anchor - Math.floor((anchor - from) / stepMs) * stepMs;
  return Array.from({ length: Math.floor((to - first) / stepMs) + 1 }, (_, index) => first + index * stepMs);
}

/** A rate climbs from nothing while a new series fills its first window, which would read as a change. */
function withoutWarmUp(samples: Row['samples'], grid: Grid, windowMs: number): Row['samples'] {
  const born = samples[0]?.[0] ?? grid.from;
  if (born <= grid.from) return samples;
  const warm = samples.filter(([time]) => time >= born + windowMs - grid.stepMs);
  return warm.length > 0 ? warm : samples.slice(-1);
}

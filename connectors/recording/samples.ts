import { InputError } from '../../domain/errors.ts';
import type { Series } from '../../domain/telemetry.ts';
import { clip, count } from '../../domain/text.ts';
import type { SeriesNote } from './columns.ts';
import { nameSeries, type WrittenName } from './series-names.ts';

export const MAX_SERIES = 50_000;
/** At eight bytes a cell, held twice while rows become columns. */
export const MAX_CELLS = 10_000_000;
export const MAX_QUOTED = 60;

export interface MetricsTable {
  /** Ascending, and shared by every series. */
  times: Float64Array;
  series: (Series & { values: Float64Array })[];
  /** What was odd about the file without making it unreadable. */
  gaps: string[];
}

/** What the rest of a recording says of its series. */
export interface Hints {
  notes: SeriesNote[];
  services: string[];
}

export interface Column extends WrittenName {
  /** By time. Neighbouring columns may share them. */
  rows: ReadonlyMap<number, ArrayLike<number>>;
  place: number;
}

/** Names the series of a file in any layout, and puts them on one time axis. */
export function toTable(
  path: string,
  allTimes: Iterable<number>,
  columns: Column[],
  hints: Hints,
): MetricsTable {
  const times = Float64Array.from(allTimes).sort();
  if (columns.length > MAX_SERIES || times.length * columns.length > MAX_CELLS)
    throw new InputError(
      `${path}: past the limit of ${count(MAX_SERIES, 'column')} or ${count(MAX_CELLS, 'cell')}`,
    );
  const noted = new Map(hints.notes.map(({ column, ...note }) => [column, note]));
  const names = nameSeries(columns, hints.services);
  const cells = new Float64Array(times.length * columns.length);
  const skipped: string[] = [];
  let ordered: (ArrayLike<number> | undefined)[] = [];

  const series = columns.flatMap((column, index) => {
    if (column.rows !== columns[index - 1]?.rows)
      ordered = Array.from(times, (time) => column.rows.get(time));
    const {
      service,
      metric,
      unit = column.unit,
      ...details
    } = { ...names[index], ...noted.get(column.text) };
    if (service === undefined || metric === undefined) {
      skipped.push(column.text || JSON.stringify(column.labels ?? {}));
      return [];
    }
    const values = cells.subarray(index * times.length, (index + 1) * times.length);
    for (let row = 0; row < times.length; row++) values[row] = ordered[row]?.[column.place] ?? NaN;
    return { service, metric, ...details, ...(unit && { unit: column.unit ?? unit }), times, values };
  });
  const listed = clip(skipped.join(', '), MAX_QUOTED);
  if (series.length === 0 && skipped.length > 0)
    throw new InputError(
      `${path}: no series names its service (${listed}); use <service>/<metric> or a service label`,
    );
  return {
    times,
    series,
    gaps: listed ? [`columns not named <service>/<metric> were skipped: ${listed}`] : [],
  };
}

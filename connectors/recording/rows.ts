import { createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Series } from '../../domain/telemetry.ts';
import { SECOND } from '../../domain/time.ts';
import { columnName, type SeriesNote, splitColumnName } from './columns.ts';

/** Each write to gzip is a trip to another thread, so lines go in batches. */
const BATCH_LENGTH = 64 * 1024;

/** A table needs a column, so no series make no file. */
export async function writeMetrics(dir: string, series: Series[]): Promise<void> {
  if (series.length === 0) return;
  const { names, notes } = nameColumns(series);
  await writeGzipped(join(dir, 'metrics.csv'), metricRows(series, names), String);
  if (notes.length > 0) await writeFile(join(dir, 'series.json'), `${JSON.stringify(notes, null, 2)}\n`);
}

function nameColumns(series: Series[]): { names: string[]; notes: SeriesNote[] } {
  const names = new Set<string>();
  const notes: SeriesNote[] = [];
  for (const { service, metric, kind, unit, callee, alerting } of series) {
    let column = columnName(service, metric);
    while (names.has(column)) column += ` (${names.size + 1})`;
    names.add(column);
    const readBack = splitColumnName(column);
    const exact = readBack?.service === service && readBack.metric === metric;
    if (!exact || kind || unit || callee || alerting)
      notes.push({ column, ...(!exact && { service, metric }), kind, unit, callee, alerting });
  }
  return { names: [...names], notes };
}

function* metricRows(series: Series[], names: string[]): Generator<string> {
  yield [
    'time',
    ...names.map((name) => (/[",;|]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name)),
  ].join(',');
  const times = new Set<number>();
  for (const own of new Set(series.map((one) => one.times)))
    Array.from(own).forEach((time) => times.add(time));

  const cursors = series.map((one) => ({ ...one, next: 0 }));
  for (const time of Float64Array.from(times).sort()) {
    const cells = cursors.map((cursor) => {
      let value: number | undefined;
      while (cursor.times[cursor.next] === time) value = cursor.values[cursor.next++];
      return Number.isFinite(value) ? value : '';
    });
    yield `${time / SECOND},${cells.join(',')}`;
  }
}

/** Writes `<path>.gz`, with one line for each row. */
export async function writeGzipped<Row>(
  path: string,
  rows: Iterable<Row>,
  toLine: (row: Row) => string,
): Promise<void> {
  function* batches(): Generator<string> {
    let batch = '';
    for (const row of rows) {
      batch += `${toLine(row)}\n`;
      if (batch.length < BATCH_LENGTH) continue;
      yield batch;
      batch = '';
    }
    yield batch;
  }
  await pipeline(batches(), createGzip(), createWriteStream(`${path}.gz`));
}

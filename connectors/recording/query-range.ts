import { z } from 'zod';
import { SECOND } from '../../domain/time.ts';
import { isRecord } from '../../domain/validation.ts';
import { listOf } from '../alerts/fields.ts';
import { readJson } from '../files/text.ts';
import { type Column, type Hints, type MetricsTable, toTable } from './samples.ts';

const MAX_SECONDS = 1e11;
const EXPECTED = "expected an answer of Prometheus's query_range";

const Matrix = listOf(
  z.object(
    {
      metric: z.record(z.string(), z.string()),
      values: listOf(
        z.tuple([z.number().min(0).max(MAX_SECONDS), z.union([z.string(), z.number()])]),
        Infinity,
      ),
    },
    { error: EXPECTED },
  ),
  Infinity,
);

/** The whole answer, its `data` or its `result`, which is what `promtool` prints; or a list of answers. */
const SavedAnswer = z.preprocess((saved) => [saved].flat().flatMap(resultIn), Matrix);

function resultIn(answer: unknown): unknown {
  const data = isRecord(answer) ? (answer.data ?? answer) : answer;
  return isRecord(data) ? (data.result ?? data) : data;
}

/** Reads `metrics.json`. */
export async function readQueryRange(path: string, hints: Hints): Promise<MetricsTable> {
  const times = new Set<number>();
  const columns = (await readJson(path, SavedAnswer)).members.map(({ metric, values }): Column => {
    const rows = new Map<number, [number]>();
    for (const [seconds, value] of values.members) {
      const time = Math.round(seconds * SECOND);
      times.add(time);
      if (Number.isFinite(Number(value))) rows.set(time, [Number(value)]);
    }
    return { text: metric.__name__ ?? '', labels: metric, rows, place: 0 };
  });
  return toTable(path, times, columns, hints);
}

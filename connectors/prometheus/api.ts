import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { SECOND, type TimeRange, toIso } from '../../domain/time.ts';
import type { HttpClient, HttpRequest } from '../http/client.ts';
import { quotable } from '../http/failure.ts';
import { pageBelow } from '../http/url.ts';
import { type Labels, withBareLabels } from './promql.ts';

/** Times from `from` to `to`, a whole number of steps apart. */
export interface Grid extends TimeRange {
  stepMs: number;
}

export interface Row {
  labels: Labels;
  /** Epoch milliseconds and a value. NaN and the infinities are all NaN. */
  samples: [number, number][];
}

/** What a server was found to need. It is kept, so that the finding out is done once. */
export interface Dialect {
  /** It holds names with dots. */
  dots?: true;
  /** An older VictoriaMetrics takes a label with dots only without quotes. */
  bareDots?: true;
  /** Google's managed service takes no regex for a metric's name. */
  exactNames?: true;
  /** To suit its cache, VictoriaMetrics moves a range onto multiples of the step, which loses the newest samples. */
  noCache?: true;
}

export function inDialect(query: string, { bareDots }: Dialect): string {
  return bareDots ? withBareLabels(query) : query;
}

const Sample = z
  .tuple([z.number(), z.string()])
  .transform(([seconds, value]): [number, number] => [Math.round(seconds * SECOND), Number(value)]);

const Answer = z.object({
  status: z.literal('success'),
  data: z.object({
    resultType: z.literal('matrix'),
    // A native histogram has `histograms` in place of `values`.
    result: z
      .array(z.object({ metric: z.record(z.string(), z.string()), values: z.array(Sample).default([]) }))
      .nullable(),
  }),
  warnings: z.array(z.string()).nullish(),
  /** How a VictoriaMetrics cluster says that a storage node did not answer. */
  isPartial: z.boolean().optional(),
});

/** By POST, because a query over many services outgrows what proxies allow in a URL. */
export async function queryRange(
  http: HttpClient,
  dialect: Dialect,
  query: string,
  grid: Grid,
  signal: AbortSignal,
): Promise<{ rows: Row[]; gaps: string[] }> {
  const form = {
    query: inDialect(query, dialect),
    start: grid.from / SECOND,
    end: grid.to / SECOND,
    step: grid.stepMs / SECOND,
    ...(dialect.noCache && { nocache: 1 }),
  };
  const { body, headers } = await http.json(
    { path: ['api', 'v1', 'query_range'], body: { form }, signal },
    Answer,
  );
  if (headers['x-server-hostname']) dialect.noCache = true;
  const warnings = [...(body.warnings ?? []), ...(body.isPartial ? ['the answer is partial'] : [])];
  return {
    rows: (body.data.result ?? []).map((row) => ({
      labels: new Map(Object.entries(row.metric)),
      samples: row.values,
    })),
    gaps: warnings.map((warning) => `${http.system} warned: ${quotable(warning, [])}`),
  };
}

/** For the routes that answer with `data` of some shape: names, metadata, rules. */
export async function getData<Data extends z.ZodType>(
  http: HttpClient,
  request: Pick<HttpRequest, 'path' | 'query' | 'signal'>,
  data: Data,
): Promise<z.output<Data>> {
  const path = ['api', 'v1', ...request.path];
  const { body } = await http.json({ ...request, path }, z.object({ data }));
  return (body as { data: z.output<Data> }).data;
}

/** Only the server's failures become gaps. A cancellation or a bug of ours ends the read. */
export function sourceErrorOrThrow(error: unknown): SourceError {
  if (error instanceof SourceError) return error;
  throw error;
}

/** Ends exactly at the range's end, so that the newest sample counts. */
export function gridOver({ from, to }: TimeRange, stepMs: number): Grid {
  return { from: to - Math.floor((to - from) / stepMs) * stepMs, to, stepMs };
}

/** The graph page of Prometheus and Thanos. */
export function graphLink(uiUrl: string, query: string, grid: Grid): string {
  const end = Math.ceil(grid.to / SECOND) * SECOND;
  return pageBelow(uiUrl, ['graph'], {
    'g0.expr': query,
    'g0.tab': 0,
    'g0.range_input': `${Math.max(1, Math.ceil((end - grid.from) / SECOND))}s`,
    'g0.end_input': toIso(end).slice(0, 19).replace('T', ' '),
    'g0.step_input': grid.stepMs / SECOND,
  });
}

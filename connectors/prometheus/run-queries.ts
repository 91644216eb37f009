import type { SourceError } from '../../domain/errors.ts';
import type { Origin, Series } from '../../domain/telemetry.ts';
import type { TimeRange } from '../../domain/time.ts';
import { throwIfAllFailed } from '../read-each.ts';
import type { Read } from '../source.ts';
import { type Grid, type Row, sourceErrorOrThrow } from './api.ts';
import { withinLimit } from './promql.ts';
import type { MetricQuery } from './queries.ts';
import { toSeries } from './series.ts';
import { type Cadence, cadenceGrid, cadenceQuery, rangeWithData, readCadences, timingFor } from './timing.ts';

/** A server, for the length of one read. */
export interface Querier {
  query(text: string, grid: Grid): Promise<Read & { rows: Row[] }>;
  origin(text: string, grid: Grid): Origin;
}

/** Measures how often each metric is sampled, and then reads it as finely as that allows. */
export async function runQueries(
  server: Querier,
  queries: readonly MetricQuery[],
  asked: TimeRange,
  { points, scrapeInterval }: { points: number; scrapeInterval?: number },
): Promise<Read & { series: Series[] }> {
  const gaps: string[] = [];
  const cadences = await measureCadences(server, queries, asked, gaps);
  const range = rangeWithData(asked, [...cadences.values()]);

  const sent = new Map<string, ReturnType<Querier['query']>>();
  function once(text: string, grid: Grid): ReturnType<Querier['query']> {
    const key = `${grid.stepMs} ${text}`;
    const answer = sent.get(key) ?? server.query(text, grid);
    sent.set(key, answer);
    return answer;
  }

  async function read(query: MetricQuery): Promise<Read & { series: Series[] }> {
    const timing = timingFor(range, points, scrapeInterval ?? cadences.get(query.sampledLike)?.intervalMs);
    const { grid, windowMs } = timing;
    const parts = query.parts(windowMs);
    const [answer, per] = await Promise.all([
      once(parts.query, grid),
      parts.per ? once(parts.per, grid) : undefined,
    ]);
    const originOf = (entity: string): Origin => server.origin(query.whole(entity, windowMs), grid);
    const { series, gaps: faults } = toSeries(query, { rows: answer.rows, per: per?.rows }, timing, originOf);
    return { series, gaps: [...answer.gaps, ...(per?.gaps ?? []), ...faults] };
  }

  const failures: SourceError[] = [];
  const reads = await Promise.all(
    queries.map((query) =>
      read(query).catch((error: unknown) => {
        const failure = sourceErrorOrThrow(error);
        failures.push(failure);
        return { series: [], gaps: [`${query.name}: ${failure.message}`] };
      }),
    ),
  );
  throwIfAllFailed(failures, queries.length);

  // Two profiles may both know the calls to one callee. The first stands.
  const series = new Map<string, Series>();
  for (const one of reads.flatMap((each) => each.series)) {
    const key = JSON.stringify([one.service, one.metric]);
    if (!series.has(key)) series.set(key, one);
  }
  return {
    series: [...series.values()],
    gaps: [...new Set([...gaps, ...reads.flatMap((each) => each.gaps)])],
  };
}

async function measureCadences(
  server: Querier,
  queries: readonly MetricQuery[],
  range: TimeRange,
  gaps: string[],
): Promise<Map<string, Cadence>> {
  const grid = cadenceGrid(range);
  const batches = withinLimit([...new Set(queries.map(({ sampledLike }) => sampledLike))], cadenceQuery);
  const measured = await Promise.all(
    batches.map(async (selectors): Promise<[string, Cadence][]> => {
      try {
        return [...readCadences(selectors, (await server.query(cadenceQuery(selectors), grid)).rows, grid)];
      } catch (error) {
        gaps.push(`scrape intervals were not measured: ${sourceErrorOrThrow(error).message}`);
        return selectors.map((selector) => [selector, { since: range.from }]);
      }
    }),
  );
  return new Map(measured.flat());
}

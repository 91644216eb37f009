import { logsKind } from '../../analysis/logs/kind.ts';
import { meaningReader } from '../../analysis/metrics/meaning.ts';
import { tracesKind } from '../../analysis/traces/kind.ts';
import type { Config } from '../../config/load.ts';
import type { BlindSpot } from '../../connectors/prometheus/blind-spots.ts';
import type { PrometheusSource } from '../../connectors/prometheus/prometheus-source.ts';
import { findReader, readItems } from '../../connectors/readers.ts';
import type { ReadRequest, Source, SystemMap } from '../../connectors/source.ts';
import { type EntityKind, displayName } from '../../domain/entity.ts';
import { errorMessage } from '../../domain/errors.ts';
import type { MetricKind } from '../../domain/telemetry.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { MINUTE } from '../../domain/time.ts';
import { listing } from '../init/listing.ts';
import type { CheckResult } from './check.ts';

const COLUMNS = ['requests', 'errors', 'latency', 'resources', 'logs', 'changes', 'traces'] as const;
type Column = (typeof COLUMNS)[number];

const COLUMN_FOR_METRIC: Partial<Record<MetricKind, Column>> = {
  traffic: 'requests',
  errors: 'errors',
  success: 'errors',
  latency: 'latency',
  saturation: 'resources',
};
/** Whether a metric exists shows in a short range as well as in a long one. */
const LATELY = 15 * MINUTE;
const MAX_NAME = 40;

/** A source that answered, and what it said of itself. */
export interface Described {
  type: string;
  source: Source;
  /** The same source without its scope, for what only Prometheus can tell. */
  prometheus?: PrometheusSource;
  map: SystemMap | undefined;
  request: Omit<ReadRequest, 'services'>;
}

export type CoverageRow = { entity: string; kind: EntityKind; callees: string[] } & Record<Column, boolean>;

/** What a triage would have to go on. */
export interface Coverage {
  entities: CoverageRow[];
  blindSpots: BlindSpot[];
  /** Metrics that no profile knows, and that are read by their shape. */
  guesses: string[];
}

export async function measureCoverage(
  described: readonly Described[],
  config: Config,
): Promise<{ coverage: Coverage; findings: CheckResult[] }> {
  const maps = described.flatMap(({ map }) => map ?? []);
  const names = [...new Set(maps.flatMap(({ services }) => services))].sort();
  const has = new Map(names.map((name) => [name, new Set<Column>()]));
  const gaps: string[] = [];
  const orGap = <Result>(work: Promise<Result>): Promise<Result | undefined> =>
    work.catch((error: unknown) => void gaps.push(errorMessage(error)));
  await Promise.all(
    described.map((one) => orGap(markColumns(one, names, (name, column) => has.get(name)?.add(column)))),
  );

  const served = new Set(
    names.filter((name) => has.get(name)?.has('requests') || has.get(name)?.has('latency')),
  );
  const blind = await Promise.all(
    described.map(
      async ({ prometheus, request }) =>
        prometheus && orGap(prometheus.blindSpots(request, config.alerts, served)),
    ),
  );
  gaps.push(...blind.flatMap((one) => one?.gaps ?? []));

  const kinds = new Map(
    maps.flatMap(({ entities = [] }) => entities.map((one) => [displayName(one), one.kind])),
  );
  const edges = maps.flatMap((map) => map.edges);
  const configured = new Map(Object.entries(config.topology));
  const safe = (text: string): string => oneLine(config.redactor(text));
  const coverage = {
    entities: names.map((entity) => ({
      entity,
      kind: kinds.get(entity) ?? 'service',
      ...(Object.fromEntries(COLUMNS.map((column) => [column, has.get(entity)?.has(column)])) as Record<
        Column,
        boolean
      >),
      callees: [
        ...new Set([
          ...edges.flatMap(([from, to]) => (from === entity ? to : [])),
          ...(configured.get(entity) ?? []),
        ]),
      ],
    })),
    blindSpots: blind
      .flatMap((one) => one?.spots ?? [])
      .map(({ what, mend }) => ({ what: safe(what), mend: safe(mend) })),
    guesses: blind.flatMap((one) => one?.guesses ?? []).map(safe),
  };
  return { coverage, findings: names.length + coverage.blindSpots.length > 0 ? [judge(coverage, gaps)] : [] };
}

async function markColumns(
  { type, source, map, request }: Described,
  services: string[],
  mark: (entity: string, column: Column) => unknown,
): Promise<void> {
  const { from, to } = request.range;
  const lately = { ...request, services, range: map?.span ?? { from: Math.max(from, to - LATELY), to } };
  const meaningOf = meaningReader(new Set(services));
  for (const series of (await source.readMetrics?.(lately))?.series ?? []) {
    const { kind, topic, callee } = meaningOf(series);
    // That a process runs says nothing of whether its requests fail.
    const column = topic === 'health' || topic === 'restarts' ? undefined : COLUMN_FOR_METRIC[kind];
    if (column) mark(callee ?? series.service, column);
  }
  for (const name of source.readDeploys ? (map?.services ?? []) : []) mark(name, 'changes');

  // What a cluster gives as logs are its warnings.
  const kinds =
    type === 'kubernetes'
      ? []
      : ([
          [logsKind, 'logs'],
          [tracesKind, 'traces'],
        ] as const);
  for (const [kind, column] of kinds) {
    if (!findReader(source, kind)) continue;
    // A source of one kind lists just those that it has data on, which a sample might miss.
    if (!source.readMetrics && map) for (const name of map.services) mark(name, column);
    else await readItems(source, kind, lately, (item) => mark((item as { service: string }).service, column));
  }
}

function judge({ entities, blindSpots }: Coverage, gaps: string[]): CheckResult {
  const spots = blindSpots.length > 0 ? [`${count(blindSpots.length, 'blind spot')}, listed below`] : [];
  const problems = [...spots, ...new Set(gaps)];
  const detail = [count(entities.length, 'entity', 'entities'), ...problems].join('; ');
  return { subject: 'coverage', status: problems.length > 0 ? 'warn' : 'ok', detail };
}

export function renderCoverage({ entities, blindSpots, guesses }: Coverage): string {
  const header = ['entity', ...COLUMNS, 'callees'];
  const rows = entities.map((row) => [
    clip(oneLine(row.entity), MAX_NAME),
    ...COLUMNS.map((column) => (row[column] ? 'yes' : '-')),
    listing(row.callees) || '-',
  ]);
  const widths = header.map((title, at) =>
    rows.reduce((width, row) => Math.max(width, row[at]?.length ?? 0), title.length),
  );
  const table = [header, ...rows].map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? [[title, ...lines].join('\n')] : [];
  return [
    ...(rows.length > 0 ? [table.join('\n')] : []),
    ...section(
      'Sitrep cannot see:',
      blindSpots.map(({ what, mend }) => `- ${what}\n    ${mend}`),
    ),
    ...section(
      'No profile fits these, so check them:',
      guesses.map((guess) => `- ${guess}`),
    ),
  ].join('\n\n');
}

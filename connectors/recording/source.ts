import { basename } from 'node:path';
import type { Edge, Origin, Series } from '../../domain/telemetry.ts';
import { type TimeRange, toIso } from '../../domain/time.ts';
import { readJson } from '../files/text.ts';
import type { MetricsRequest, Source } from '../source.ts';
import { FILES, type RecordingFiles } from './folder.ts';
import { scanLogs } from './logs.ts';
import { type MetricsTable, readMetricsTable } from './metrics.ts';
import { asRecorded } from './read-notes.ts';
import { DeploysFile, SeriesFile, TopologyFile } from './schemas.ts';
import { unifiedSpellings } from './service-names.ts';

/** Checks every file now, so that a bad row is an InputError here and not a gap in a brief. Logs stay on disk. */
export async function loadSource(name: string, files: RecordingFiles): Promise<Source> {
  const notes = files.series ? await readJson(files.series, SeriesFile) : [];
  const table = files.metrics ? await readMetricsTable(files.metrics, notes) : undefined;
  const deploys = files.deploys ? await readJson(files.deploys, DeploysFile) : undefined;
  const calls = files.topology ? (await readJson(files.topology, TopologyFile)).edges : [];
  const { logs } = files;

  const names = new Set([
    ...calls.flat(),
    ...[...(table?.series ?? []), ...(deploys ?? [])].map((one) => one.service),
  ]);
  const span = { from: table?.times[0] ?? Infinity, to: table?.times.at(-1) ?? -Infinity };
  if (logs) {
    await scanLogs(logs, ({ time, service }) => {
      names.add(service);
      span.from = Math.min(span.from, time);
      span.to = Math.max(span.to, time);
    });
  }

  const spelling = unifiedSpellings(names);
  const known = [...new Set([...names].map(spelling))].sort();
  const edges = calls.map(([caller, callee]): Edge => [spelling(caller), spelling(callee)]);
  for (const one of [...(table?.series ?? []), ...(deploys ?? [])]) one.service = spelling(one.service);

  const origin = (query: string): Origin => ({ source: name, query, link: null });
  const source: Source = {
    name,
    describe: async () => ({
      services: known,
      edges,
      gaps: [],
      ...(span.from <= span.to && { span }),
    }),
  };
  if (table) {
    const file = basename(files.metrics ?? FILES.metrics);
    source.readMetrics = async (request) => ({
      series: selectSeries(table, request).map((one) => ({
        ...one,
        origin: origin(`${file}, column ${one.service}/${one.metric}`),
      })),
      gaps: table.gaps,
    });
  }
  if (logs) {
    source.readLogs = async ({ services, range, signal }, take) => {
      const wanted = new Set(services);
      const gaps = await scanLogs(
        logs,
        (line) => {
          line.service = spelling(line.service);
          if (wanted.has(line.service) && within(range, line.time)) take(line);
        },
        signal,
      );
      return { gaps, origin: origin(`${basename(logs)}, ${inWords(range)}`) };
    };
  }
  if (deploys) {
    source.readDeploys = async ({ services, range, environment }) => ({
      deploys: deploys.filter(
        (deploy) =>
          services.includes(deploy.service) &&
          within(range, Date.parse(deploy.time)) &&
          (!environment ||
            !deploy.environment ||
            deploy.environment.toLowerCase() === environment.toLowerCase()),
      ),
      origin: origin(`${FILES.deploys}, ${inWords(range)}`),
      gaps: [],
    });
  }
  return asRecorded(source, files);
}

/** The series are views of the table, not copies. */
function selectSeries(table: MetricsTable, { services, metrics, range }: MetricsRequest): Series[] {
  const wantedServices = new Set(services);
  const wantedMetrics = metrics && new Set(metrics);
  const start = table.times.findLastIndex((time) => time < range.from) + 1;
  const end = table.times.findLastIndex((time) => time <= range.to) + 1;
  const times = table.times.subarray(start, end);
  return table.series
    .filter(({ service, metric }) => wantedServices.has(service) && (wantedMetrics?.has(metric) ?? true))
    .map((one) => ({ ...one, times, values: one.values.subarray(start, end) }))
    .filter(({ values }) => !values.every(Number.isNaN));
}

function within({ from, to }: TimeRange, time: number): boolean {
  return time >= from && time <= to;
}

function inWords({ from, to }: TimeRange): string {
  return `${toIso(from)} to ${toIso(to)}`;
}

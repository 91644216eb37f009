import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { EvidenceKind } from '../../analysis/evidence-kind.ts';
import { deploysTo } from '../../domain/environment.ts';
import { errorMessage, InputError } from '../../domain/errors.ts';
import type { Deploy, LogLine, Series } from '../../domain/telemetry.ts';
import { type TimeRange, toIso } from '../../domain/time.ts';
import { explainIssues } from '../../domain/validation.ts';
import { joiningEntries } from '../files/log-records.ts';
import { MIB, readJson, readText } from '../files/text.ts';
import type { MetricsRequest } from '../source.ts';
import { cluster } from './cluster.ts';
import type { Format } from './format.ts';
import { scanLogs } from './logs.ts';
import { readMetricsTable } from './metrics.ts';
import { readQueryRange } from './query-range.ts';
import { writeGzipped, writeMetrics } from './rows.ts';
import type { MetricsTable } from './samples.ts';
import { DeploysFile, SeriesFile } from './schemas.ts';
import { clockFor, missesAlert } from './times.ts';
import { traces } from './traces.ts';

const MAX_ITEMS_BYTES = 64 * MIB;

const metrics: Format<Series> = {
  files: ['metrics.csv', 'metrics.tsv', 'metrics.json'],
  async open(path, { files, origin, times, services }) {
    const hints = { notes: files.series ? await readJson(files.series, SeriesFile) : [], services };
    const clock = clockFor(times);
    const table = /\.json(?:\.gz)?$/i.test(path)
      ? await readQueryRange(path, hints)
      : await readMetricsTable(path, hints, clock);
    const span = { from: table.times[0] ?? Infinity, to: table.times.at(-1) ?? -Infinity };
    const miss = missesAlert(basename(path), span, clock, times);
    // Samples of some other hour could only give a false all-clear, or blame the wrong thing.
    const isMisplaced = miss !== undefined && clock.assumedUtc;
    return {
      services: table.series.map(({ service }) => service),
      span: isMisplaced ? undefined : span,
      read: async (request) => ({
        series: (isMisplaced ? [] : selectSeries(table, request)).map((one) => ({
          ...one,
          origin: origin(`${basename(path)}, column ${one.service}/${one.metric}`),
        })),
        gaps: miss ? [miss, ...table.gaps] : table.gaps,
      }),
    };
  },
  write: writeMetrics,
};

/** Logs stay on disk, and are scanned again for each read. */
const logs: Format<LogLine> = {
  files: ['logs.jsonl', 'logs.ndjson'],
  async open(path, { origin, times }) {
    const names = new Set<string>();
    const span = { from: Infinity, to: -Infinity };
    const clock = clockFor(times);
    await scanLogs(path, clock, ({ time, service }) => {
      names.add(service);
      span.from = Math.min(span.from, time);
      span.to = Math.max(span.to, time);
    });
    // A service may well log nothing around an alert, so this is only said where the zone is in doubt.
    const miss = clock.assumedUtc ? missesAlert(basename(path), span, clock, times) : undefined;
    return {
      services: [...names],
      span: miss ? undefined : span,
      async read({ services, range, signal }, take) {
        const wanted = new Set(services);
        const records = joiningEntries(take);
        const takeWanted = (line: LogLine): void => {
          if (wanted.has(line.service) && within(range, line.time)) records.add(line);
        };
        const gaps = await scanLogs(path, clock, takeWanted, signal);
        records.end();
        return {
          gaps: miss ? [miss, ...gaps] : gaps,
          origin: origin(`${basename(path)}, ${inWords(range)}`),
        };
      },
    };
  },
  write: (dir, lines) =>
    writeGzipped(
      join(dir, 'logs.jsonl'),
      lines.toSorted((a, b) => a.time - b.time),
      ({ time, ...rest }) => JSON.stringify({ time: toIso(time), ...rest }),
    ),
};

const deploys: Format<Deploy> = {
  files: ['deploys.json'],
  async open(path, { origin }) {
    const all = await readJson(path, DeploysFile);
    return {
      services: all.map(({ service }) => service),
      read: async (request) => ({
        ...deploysTo(
          request,
          all.filter(
            ({ service, time }) =>
              request.services.includes(service) && within(request.range, Date.parse(time)),
          ),
        ),
        origin: origin(`deploys.json, ${inWords(request.range)}`),
      }),
    };
  },
  write: (dir, all) => writeFile(join(dir, 'deploys.json'), `${JSON.stringify(all, null, 2)}\n`),
};

/** The kinds that have a format of their own, by name. */
const formats: Partial<Record<string, Format>> = { cluster, deploys, logs, metrics, traces };

export function formatFor(kind: EvidenceKind): Format {
  return formats[kind.name] ?? itemLines(kind);
}

/** One item a line. Every read gets them all, since only the kind knows what they are about. */
function itemLines(kind: EvidenceKind): Format {
  const file = `${kind.name}.jsonl`;
  return {
    files: [file],
    async open(path, { origin }) {
      const items = (await readText(path, MAX_ITEMS_BYTES)).split('\n').flatMap((line, index) => {
        if (line.trim() === '') return [];
        try {
          const { data, error } = kind.item.safeParse(JSON.parse(line));
          if (error) throw new Error(explainIssues(error.issues));
          return [data];
        } catch (error) {
          throw new InputError(`${path}, line ${index + 1}: ${errorMessage(error)}`);
        }
      });
      const names = new Set<string>();
      for (const item of items) kind.rename(item, (name) => (names.add(name), name));
      return {
        services: [...names],
        async read(_, take) {
          for (const item of items) take(item);
          return { gaps: [], origin: origin(basename(path)) };
        },
      };
    },
    write: (dir, items) => writeGzipped(join(dir, file), items, (item) => JSON.stringify(item)),
  };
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

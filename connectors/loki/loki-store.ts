import { z } from 'zod';
import { SECOND, type TimeRange } from '../../domain/time.ts';
import { knownFields } from '../files/fields.ts';
import { HttpClient } from '../http/client.ts';
import { quotable } from '../http/failure.ts';
import { pageBelow, type Parameters } from '../http/url.ts';
import { logSource } from '../logs/source.ts';
import { KINDS, type LogStore, MAX_VALUES, type Selection } from '../logs/store.ts';
import type { SourceConnector, SourcePlace } from '../source.ts';
import { logQueries, logQuery } from './logql.ts';
import { LokiSettings } from './settings.ts';

const API = ['loki', 'api', 'v1'];
const Labels = z.record(z.string(), z.string());
const Nanoseconds = z
  .string()
  .regex(/^\d{7,19}$/)
  .transform((text) => Number(text.slice(0, -6)));

const Values = z.object({ status: z.literal('success'), data: z.array(z.string()).nullish() });
const Series = z.object({ metric: Labels, values: z.array(z.tuple([z.number(), z.coerce.number()])) });
/** A stream's labels include its entries' structured metadata. */
const Stream = z.object({ stream: Labels, values: z.array(z.tuple([Nanoseconds, z.string()], z.unknown())) });

export function lokiStore(settings: LokiSettings, place: SourcePlace): LogStore {
  const http = new HttpClient('Loki', settings, place);
  const { fields, grafana } = settings;

  /** By POST, because a query over many services outgrows what proxies allow in a URL. */
  async function queryRange<Row>(
    queries: string[],
    form: Parameters,
    Row: z.ZodType<Row>,
    signal: AbortSignal,
  ): Promise<{ rows: Row[]; gaps: string[] }> {
    const Answer = z.object({
      status: z.literal('success'),
      data: z.object({ result: z.array(Row).nullable() }),
      warnings: z.array(z.string()).nullish(),
    });
    const bodies: z.output<typeof Answer>[] = [];
    for (const query of queries) {
      const request = { path: [...API, 'query_range'], body: { form: { ...form, query } }, signal };
      bodies.push((await http.json(request, Answer)).body);
    }
    const warnings = bodies.flatMap((body) => body.warnings ?? []);
    return {
      rows: bodies.flatMap(({ data }) => data.result ?? []),
      gaps: warnings.map((warning) => `${http.system} warned: ${quotable(warning, [])}`),
    };
  }

  return {
    system: http.system,
    // Loki allows 5,000, but its parts pass each other at most 4 MB by default.
    pageSize: 2000,

    async values(label, selection) {
      const query = logQuery({ ...settings, fields: { ...fields, service: label } }, selection);
      const { body } = await http.json(
        {
          path: [...API, 'label', label, 'values'],
          query: { query, ...bounds(selection.range) },
          signal: selection.signal,
        },
        Values,
      );
      return { values: (body.data ?? []).slice(0, MAX_VALUES), gaps: [] };
    },

    async count(selection, stepMs) {
      const { range, signal } = selection;
      // Loki moves its points to multiples of the step. Each counts the step that ends there.
      const endOfStep = (time: number): string => nanoseconds((Math.floor(time / stepMs) + 1) * stepMs);
      const step = `${stepMs / SECOND}s`;
      const answers = await Promise.all(
        KINDS.map(async (kind) => {
          const queries = logQueries(settings, { ...selection, kind }).map(
            (lines) => `sum by (${fields.service}) (count_over_time(${lines} [${step}]))`,
          );
          const form = { step, start: endOfStep(range.from), end: endOfStep(range.to) };
          const { rows, gaps } = await queryRange(queries, form, Series, signal);
          const counts = rows.flatMap(({ metric, values }) =>
            values.map(([seconds, amount]) => {
              const time = Math.round(seconds * SECOND) - stepMs;
              return {
                service: metric[fields.service] ?? '',
                kind,
                time,
                lines: amount * shareWithin(range, time, stepMs),
              };
            }),
          );
          return { counts, gaps };
        }),
      );
      return { counts: answers.flatMap(({ counts }) => counts), gaps: answers.flatMap(({ gaps }) => gaps) };
    },

    async newest(selection, limit) {
      const form = { ...bounds(selection.range), limit, direction: 'backward' };
      const { rows, gaps } = await queryRange(
        logQueries(settings, selection),
        form,
        Stream,
        selection.signal,
      );
      const lines = rows.flatMap(({ stream, values }) => {
        const { level = stream.detected_level, traceId } = knownFields(stream);
        const about = {
          service: stream[fields.service] ?? '',
          level: stream[fields.level ?? ''] ?? level,
          traceId,
        };
        return values.map(([time, message]) => ({ time, message, ...about }));
      });
      return { lines: lines.sort((a, b) => b.time - a.time).slice(0, limit), gaps };
    },

    explain(selection) {
      const query = logQuery(settings, selection);
      return { query, link: grafana ? exploreLink(grafana, query, selection) : null };
    },
  };
}

/** Milliseconds would be read as nanoseconds, and silently ask about 1970. */
function nanoseconds(time: number): string {
  return `${Math.floor(time)}000000`;
}

/** Loki leaves out `end`. */
function bounds({ from, to }: TimeRange): Parameters {
  return { start: nanoseconds(from), end: nanoseconds(to + 1) };
}

/** The first and last steps reach beyond the range, but no line lies in the future. */
function shareWithin({ from, to }: TimeRange, start: number, stepMs: number): number {
  const end = Math.min(start + stepMs, Math.max(Date.now(), to + 1));
  return Math.max(0, Math.min(end, to + 1) - Math.max(start, from)) / Math.max(1, end - start);
}

function exploreLink(
  grafana: NonNullable<LokiSettings['grafana']>,
  expr: string,
  { range }: Selection,
): string {
  const { url, datasource } = grafana;
  const pane = {
    datasource,
    queries: [{ refId: 'A', expr, datasource: { type: 'loki', uid: datasource } }],
    range: { from: String(range.from), to: String(range.to) },
  };
  return pageBelow(url, ['explore'], { schemaVersion: 1, panes: JSON.stringify({ log: pane }) });
}

export const lokiConnector: SourceConnector<typeof LokiSettings> = {
  settings: LokiSettings,
  open: (settings, place) => logSource(place.name, lokiStore(settings, place), settings),
};

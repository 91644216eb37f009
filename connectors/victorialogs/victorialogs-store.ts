import { z } from 'zod';
import { SECOND, type TimeRange, toIso } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { encodeParameters, pageBelow } from '../http/url.ts';
import { readContent } from '../logs/document.ts';
import { equalities } from '../logs/settings.ts';
import { logSource } from '../logs/source.ts';
import {
  type Count,
  type LogStore,
  MAX_VALUES,
  PROBLEM_LEVELS,
  PROBLEM_WORDS,
  type Selection,
} from '../logs/store.ts';
import { quote } from '../prometheus/promql.ts';
import type { SourceConnector, SourcePlace } from '../source.ts';
import { VictoriaLogsSettings } from './settings.ts';

/** What VictoriaLogs stores for a line whose shipper named no message field. */
const NO_MESSAGE = 'missing _msg field';

// Every value is a string, and an empty one is left out.
const Time = z.iso.datetime({ offset: true }).transform(Date.parse);
const Amount = z.string().regex(/^\d+$/).transform(Number);
const Value = z.object({ value: z.string().default('') });
const Counted = z.object({ _time: Time, name: z.string().default(''), lines: Amount, problems: Amount });
const Line = z.looseObject({ _time: Time, _msg: z.string().optional() });

export function victoriaLogsStore(settings: VictoriaLogsSettings, place: SourcePlace): LogStore {
  const { fields, tenant, publicUrl = tenant === undefined && settings.url } = settings;
  const http = new HttpClient('VictoriaLogs', { ...settings, tenant: undefined }, place);
  const [account, project = '0'] = tenant?.split(':') ?? [];
  const headers = account === undefined ? undefined : { AccountID: account, ProjectID: project };

  async function select<Row>(
    selection: Selection,
    pipes: string,
    Row: z.ZodType<Row>,
    limit?: number,
  ): Promise<Row[]> {
    const { range, signal } = selection;
    const form = {
      query: logFilter(settings, selection) + pipes,
      start: toIso(range.from),
      end: toIso(range.to + 1),
      limit,
      // A cluster's partial answer looks like a whole one, so it must fail instead.
      allow_partial_response: 'false',
    };
    const rows: Row[] = [];
    await http.lines({ path: ['select', 'logsql', 'query'], headers, body: { form }, signal }, (line) =>
      rows.push(http.parse(line, Row)),
    );
    return rows;
  }

  return {
    system: http.system,
    pageSize: 5000,

    async values(field, selection) {
      const pipes = ` | copy ${quote(field)} as value | top ${MAX_VALUES} by (value)`;
      const rows = await select(selection, pipes, Value);
      return { values: rows.map(({ value }) => value).filter(Boolean), gaps: [] };
    },

    async count(selection, stepMs) {
      const service = quote(fields.service);
      const stats = `count() as lines, count() if (${problemFilter(settings)}) as problems`;
      const pipes = ` | stats by (_time:${stepMs / SECOND}s, ${service}) ${stats} | copy ${service} as name`;
      const rows = await select(selection, pipes, Counted);
      const counts = rows.flatMap(({ _time: time, name, lines, problems }): Count[] => [
        { service: name, time, kind: 'problems', lines: problems },
        { service: name, time, kind: 'ordinary', lines: lines - problems },
      ]);
      return { counts, gaps: [] };
    },

    async newest(selection, limit) {
      const rows = await select(selection, ' | delete _stream, _stream_id', Line, limit);
      const lines = rows.map(({ _time: time, _msg: text, ...rest }) => ({
        time,
        service: z.string().catch('').parse(rest[fields.service]),
        ...readContent(text?.startsWith(NO_MESSAGE) ? rest : { ...rest, _msg: text }, fields),
      }));
      return { lines, gaps: [] };
    },

    explain(selection) {
      const query = logFilter(settings, selection);
      return { query, link: publicUrl ? uiLink(publicUrl, query, selection.range) : null };
    },
  };
}

function uiLink(url: string, query: string, { from, to }: TimeRange): string {
  const parameters = encodeParameters({
    query,
    'g0.range_input': `${Math.max(1, Math.ceil((to - from) / SECOND))}s`,
    'g0.end_input': toIso(to),
    'g0.relative_time': 'none',
  });
  return `${pageBelow(url, ['select', 'vmui'])}/#/?${parameters.toString()}`;
}

export const victoriaLogsConnector: SourceConnector<typeof VictoriaLogsSettings> = {
  settings: VictoriaLogsSettings,
  open: (settings, place) => logSource(place.name, victoriaLogsStore(settings, place), settings),
};

/** LogsQL reads Go's strings, as PromQL does. Names are quoted too, since some are keywords. */
function logFilter(settings: VictoriaLogsSettings, selection: Selection): string {
  const { services, kind } = selection;
  const filters = [
    ...(services ? [`${quote(settings.fields.service)}:in(${services.map(quote).join(', ')})`] : []),
    ...equalities(settings, selection).map(([field, value]) => `${quote(field)}:=${quote(value)}`),
    ...(kind ? [`${kind === 'ordinary' ? 'NOT ' : ''}(${problemFilter(settings)})`] : []),
  ];
  return filters.join(' ') || '*';
}

function problemFilter({ fields }: VictoriaLogsSettings): string {
  const [level, message] = [quote(fields.level), quote(fields.message)];
  const levels = quote(`(?i)^(${PROBLEM_LEVELS.join('|')})$`);
  return `${level}:~${levels} OR (${level}:="" ${message}:~${quote(`(?i)${PROBLEM_WORDS.join('|')}`)})`;
}

import { groupBy } from '../../../domain/group-by.ts';
import type { Handler } from '../stand-in.ts';
import { type Stored, newestFirst } from './corpus.ts';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- a request's body, checked as it is walked
type Json = any;

const FIELDS = new Map<string, keyof Stored>([
  ['@timestamp', 'time'],
  ['service.name', 'service'],
  ['service.environment', 'env'],
  ['log.level', 'level'],
  ['message', 'message'],
]);

const valueOf = (line: Stored, field: string) => line[FIELDS.get(field.replace(/\.keyword$/, ''))!];

/** The mapping is dynamic: every string is analysed text, with a `.keyword` that is not. */
function terms(line: Stored, field: string) {
  const value = String(valueOf(line, field) ?? '');
  return field.endsWith('.keyword') ? [value] : value.toLowerCase().split(/\W+/);
}

function compile(query: Json): (line: Stored) => boolean {
  const [[kind, clause], ...others] = Object.entries<Json>(query) as [[string, Json]];
  expect(others).toEqual([]);
  const [field, argument] = Object.entries<Json>(clause)[0]!;
  switch (kind) {
    case 'bool': {
      const [filter, mustNot, should] = ['filter', 'must_not', 'should'].map((key) =>
        (clause[key] ?? []).map(compile),
      );
      return (line) => {
        const holds = (test: (line: Stored) => boolean) => test(line);
        return filter.every(holds) && !mustNot.some(holds) && (should.length === 0 || should.some(holds));
      };
    }
    case 'range': {
      const [from, to] = [Date.parse(argument.gte), Date.parse(argument.lt)];
      return (line) => Number(valueOf(line, field)) >= from && Number(valueOf(line, field)) < to;
    }
    case 'terms':
      return (line) => terms(line, field).some((term) => argument.includes(term));
    case 'exists':
      return (line) => Boolean(valueOf(line, argument));
    case 'simple_query_string': {
      expect(clause.query).toMatch(/^\w+( \| \w+)*$/);
      const words = clause.query.toLowerCase().split(' | ');
      return (line) => terms(line, clause.fields[0]).some((term) => words.includes(term));
    }
    default:
      throw new Error(`unknown query [${kind}]`);
  }
}

function aggregate(aggs: Json, lines: Stored[]): object {
  const results = Object.entries<Json>(aggs ?? {}).map(
    ([name, { terms, date_histogram: histogram, filter, aggs }]) => {
      if (filter) return [name, { doc_count: lines.filter(compile(filter)).length }];
      if (terms && FIELDS.has(terms.field)) throw new Error(`Fielddata is disabled on [${terms.field}]`);
      const step = histogram && Number(/^(\d+)s$/.exec(histogram.fixed_interval)![1]) * 1000;
      const groups = groupBy(lines, (line) =>
        terms ? valueOf(line, terms.field) : line.time - (line.time % step),
      );
      const buckets = [...groups]
        .filter(([key]) => key !== undefined)
        .map(([key, group]) => ({ key, doc_count: group.length, ...aggregate(aggs, group) }));
      return [name, { buckets: terms ? buckets.slice(0, terms.size ?? 10) : buckets }];
    },
  );
  return Object.fromEntries(results);
}

function documentFor({ service, level, message }: Stored, at: number, isOtel: boolean) {
  // As in Elastic's mapping for OpenTelemetry, where the names that are searched are aliases and pass-throughs.
  if (isOtel)
    return { 'body.text': message, 'resource.attributes.service.name': service, severity_text: level };
  // Shippers write dotted keys and nested ones.
  return at % 2
    ? { message, 'service.name': service, 'log.level': level }
    : { message, service: { name: service }, log: { level } };
}

/** Runs the searches that Sitrep writes, over one index that `logs-*` matches. */
export function searchServer(stored: Stored[], { failedShards = 0, isOtel = false } = {}): Handler {
  return ({ method, url, body }) => {
    const [, index, endpoint, ...rest] = url.pathname.split('/');
    expect(rest).toEqual([]);
    if (endpoint === '_field_caps') {
      const asked = index === 'logs-*' ? url.searchParams.get('fields')!.split(',') : [];
      const fields = asked
        .filter((field) => FIELDS.has(field.replace(/\.keyword$/, '')))
        .map((field) => [
          field,
          FIELDS.has(field) ? { text: { aggregatable: false } } : { keyword: { aggregatable: true } },
        ]);
      return { json: { indices: index === 'logs-*' ? ['logs-1'] : [], fields: Object.fromEntries(fields) } };
    }
    expect([method, endpoint]).toEqual(['POST', '_search']);
    const { query, size = 10, sort, aggs, fields = [], _source: wanted } = JSON.parse(body);
    if (size > 10_000) return { status: 400, json: { error: { reason: 'Result window is too large' } } };
    if (size > 0) expect(sort[0]['@timestamp'].order).toBe('desc');

    const lines = newestFirst(stored.filter(compile(query)));
    const isWanted = ([key]: [string, unknown]) =>
      wanted.some((name: string) => `${name}.`.startsWith(`${key}.`) || key.startsWith(`${name}.`));
    const hits = lines.slice(0, size).map((line, at) => ({
      sort: [line.time],
      _source: Object.fromEntries(Object.entries(documentFor(line, at, isOtel)).filter(isWanted)),
      fields: Object.fromEntries(
        fields.flatMap((field: string) => (valueOf(line, field) ? [[field, [valueOf(line, field)]]] : [])),
      ),
    }));
    const _shards = { total: 3, successful: 3 - failedShards, failed: failedShards };
    return {
      json: {
        timed_out: false,
        _shards,
        hits: { hits },
        ...(aggs && { aggregations: aggregate(aggs, lines) }),
      },
    };
  };
}

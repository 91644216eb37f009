import { groupBy } from '../../../domain/group-by.ts';
import type { Handler, Reply } from '../stand-in.ts';
import { type Stored, newestFirst, tally } from './corpus.ts';

export const DATADOG_KEYS = { apiKey: 'the-api-key', appKey: 'the-app-key' };

/** One series, by its query without the scope, such as `sum:trace.web.request.hits{} by {service}.as_rate()`. */
export interface StoredSeries {
  query: string;
  tags: string[];
  points: [number, number | null][];
}

const VALUE = String.raw`"(?:[^"\\\n]|\\["\\])*"|\w+`;
const TERM = new RegExp(String.raw`(-?)(\w+):(\((?:${VALUE})(?: OR (?:${VALUE}))*\)|${VALUE})(?: |$)`, 'gy');
const TAG = String.raw`\w+:(?:\*|[\p{L}\d_:./-]+)`;
const SCOPE = new RegExp(String.raw`^(?:${TAG}|\(${TAG}(?: OR ${TAG})+\))(?: AND ${TAG})*$`, 'u');

const facetOf = (line: Stored, facet: string) =>
  ({ service: line.service, env: line.env, status: line.level })[facet];

function select(stored: Stored[], filter: { query: string; from: string; to: string }) {
  const terms = [...filter.query.matchAll(TERM)];
  expect(terms.map(([text]) => text).join('') || '*').toBe(filter.query);
  expect([filter.from, filter.to]).toEqual([
    expect.stringMatching(/^\d{13}$/),
    expect.stringMatching(/^\d{13}$/),
  ]);
  const tests = terms.map(([, not, facet, list]) => {
    const values = list!
      .match(new RegExp(VALUE, 'g'))!
      .filter((value) => value !== 'OR')
      .map((value) => value.replace(/^"|"$/g, '').replace(/\\(.)/g, '$1'));
    return (line: Stored) => values.includes(facetOf(line, facet!) ?? '\n') !== Boolean(not);
  });
  return stored.filter(
    (line) =>
      line.time >= Number(filter.from) && line.time <= Number(filter.to) && tests.every((test) => test(line)),
  );
}

function timeseries(stored: StoredSeries[], parameters: URLSearchParams): Reply {
  expect(parameters.get('from')).toMatch(/^\d{10}$/);
  const queries = parameters.get('query')!.split(/,(?![^{]*\})/);
  if (queries.some((query) => query.includes('nonsense')))
    return { json: { status: 'error', error: 'Error parsing query' } };
  const series = queries.flatMap((query, index) => {
    const scope = /\{([^}]*)\}/.exec(query)![1]!;
    expect(scope).toMatch(SCOPE);
    const inScope = (tags: string[]) =>
      scope.split(' AND ').every((any) =>
        any
          .replace(/[()]/g, '')
          .split(' OR ')
          .some((tag) => tag.endsWith('*') || tags.includes(tag)),
      );
    return stored
      .filter(
        (one) => one.query === query.replaceAll(`{${scope}}`, '{}') && inScope([...one.tags, 'env:prod']),
      )
      .map(({ tags, points }) => ({ query_index: index, tag_set: tags, interval: 1200, pointlist: points }));
  });
  return { json: { status: 'ok', series } };
}

/** Counts searches in fixed periods, as Datadog does, and says on every answer how many are left. */
function rateLimit({ searches, seconds }: { searches: number; seconds: number }) {
  let [used, resetAt] = [0, 0];
  return () => {
    if (Date.now() >= resetAt) [used, resetAt] = [0, Date.now() + seconds * 1000];
    const isAllowed = ++used <= searches;
    const headers = {
      'x-ratelimit-limit': String(searches),
      'x-ratelimit-period': String(seconds),
      'x-ratelimit-remaining': String(Math.max(0, searches - used)),
      'x-ratelimit-reset': String(Math.ceil((resetAt - Date.now()) / 1000)),
    };
    return { isAllowed, headers };
  };
}

/** Parses and runs the log searches that Sitrep writes, and answers metric queries from `series`. */
export function datadogServer(
  stored: Stored[],
  { series = [] as StoredSeries[], meta = {}, allowance = { searches: 300, seconds: 60 } } = {},
): Handler {
  const spend = rateLimit(allowance);
  return ({ method, url, headers, body }) => {
    if (
      headers['dd-api-key'] !== DATADOG_KEYS.apiKey ||
      headers['dd-application-key'] !== DATADOG_KEYS.appKey
    ) {
      return { status: 403, json: { errors: ['Forbidden'] } };
    }
    const route = `${method} ${url.pathname}`;
    if (route === 'GET /api/v1/query') return timeseries(series, url.searchParams);

    const { filter, compute, group_by: groups, sort, page } = JSON.parse(body);
    const lines = select(stored, filter);
    if (route === 'POST /api/v2/logs/analytics/aggregate') {
      const facets: { facet: string; limit: number }[] = groups;
      expect(facets.reduce((product, { limit }) => product * limit, 1)).toBeLessThanOrEqual(10_000);
      const step = parseInt(compute[0].interval) * 1000;
      const byFacets = groupBy(lines, (line) =>
        JSON.stringify(Object.fromEntries(facets.map(({ facet }) => [facet, facetOf(line, facet)]))),
      );
      const buckets = [...byFacets].map(([by, group]) => ({
        by: JSON.parse(by),
        computes: {
          c0:
            compute[0].type === 'total'
              ? group.length
              : tally(group, ({ time }) => time - (time % step)).map(([time, value]) => ({
                  time: new Date(time),
                  value,
                })),
        },
      }));
      return { json: { data: { buckets }, meta: { status: 'done' } } };
    }

    expect([route, sort]).toEqual(['POST /api/v2/logs/events/search', '-timestamp']);
    const { isAllowed, headers: left } = spend();
    if (!isAllowed) return { status: 429, headers: left, json: { errors: ['Too many requests'] } };
    if (page.limit > 1000) return { status: 400, json: { errors: ['input_validation_error(page.limit)'] } };
    const data = newestFirst(lines)
      .slice(0, page.limit)
      .map(({ time, service, level, message, env }) => ({
        type: 'log',
        attributes: {
          timestamp: new Date(time),
          service,
          status: level,
          message,
          tags: [`env:${env}`],
          attributes: {},
        },
      }));
    return { headers: left, json: { data, meta: { status: 'done', ...meta } } };
  };
}

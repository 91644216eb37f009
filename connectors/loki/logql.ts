import { equalities } from '../logs/settings.ts';
import { PROBLEM_LEVELS, PROBLEM_WORDS, type Selection } from '../logs/store.ts';
import { type Matcher, quote, renderMatchers, serviceMatcher } from '../prometheus/promql.ts';
import type { LokiSettings } from './settings.ts';

/** Loki before 2024 refuses 5,120 bytes. The rest is room for the count around a query, and for sharding. */
const MAX_QUERY_BYTES = 4500;

/** A stream selector is PromQL's, with the same strings. */
export function logQuery(settings: LokiSettings, selection: Selection): string {
  const { service, level } = settings.fields;
  const { services, kind } = selection;
  const matchers: Matcher[] = [
    // Loki refuses a selector that a stream without labels would satisfy.
    services ? serviceMatcher({ label: service }, services) : [service, '=~', '.+'],
    ...equalities(settings, selection).map(([label, value]): Matcher => [label, '=', value]),
  ];
  const selector = `{${renderMatchers(matchers)}}`;
  if (kind === undefined) return selector;
  const anyOf = (words: string[]): string => quote(`(?i)${words.join('|')}`);
  return level === undefined
    ? `${selector} ${kind === 'problems' ? '|~' : '!~'} ${anyOf(PROBLEM_WORDS)}`
    : `${selector} | ${level}${kind === 'problems' ? '=~' : '!~'}${anyOf(PROBLEM_LEVELS)}`;
}

/** The selection in as many queries as it takes to keep each short enough. No two select the same line. */
export function logQueries(settings: LokiSettings, selection: Selection): string[] {
  const query = logQuery(settings, selection);
  const { services = [] } = selection;
  if (Buffer.byteLength(query) <= MAX_QUERY_BYTES || services.length < 2) return [query];
  const half = Math.ceil(services.length / 2);
  return [services.slice(0, half), services.slice(half)].flatMap((some) =>
    logQueries(settings, { ...selection, services: some }),
  );
}

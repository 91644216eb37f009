import { storable } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { pageBelow } from '../http/url.ts';
import { equalities } from '../logs/settings.ts';
import { PROBLEM_LEVELS, PROBLEM_WORDS, type Selection } from '../logs/store.ts';
import type { SearchSettings } from './settings.ts';

/** Names the variant of a field that holds its value unanalysed. */
export type Exact = (field: string) => string;

/** Values go into `terms` as JSON, where no syntax is read. */
export function searchQuery(settings: SearchSettings, selection: Selection, exact: Exact): object {
  const { fields } = settings;
  const { services, kind, range } = selection;
  const filter = [
    {
      range: {
        // `lte` would leave out the rest of the last millisecond, in an index that keeps nanoseconds.
        [fields.time]: {
          gte: toIso(range.from),
          lt: toIso(range.to + 1),
          format: 'strict_date_optional_time',
        },
      },
    },
    ...(services ? [{ terms: { [exact(fields.service)]: services } }] : []),
    ...equalities(settings, selection).map(([field, value]) => ({ terms: { [exact(field)]: [value] } })),
    ...(kind === 'problems' ? [problemQuery(settings)] : []),
  ];
  return { bool: { filter, must_not: kind === 'ordinary' ? [problemQuery(settings)] : [] } };
}

export function problemQuery({ fields }: SearchSettings): object {
  // Leniently, since a level may be mapped as text, a keyword or a number.
  const anyOf = (field: string, words: string[]): object => ({
    simple_query_string: { fields: [field], query: words.join(' | '), lenient: true },
  });
  const spellings = PROBLEM_LEVELS.flatMap((level) => [
    level,
    level.toUpperCase(),
    level.replace(/^./, (initial) => initial.toUpperCase()),
  ]);
  const byWords = {
    bool: {
      filter: [anyOf(fields.message, [...PROBLEM_WORDS, 'warning'])],
      must_not: [{ exists: { field: fields.level } }],
    },
  };
  return {
    bool: { should: [anyOf(fields.level, [...new Set(spellings)]), byWords], minimum_should_match: 1 },
  };
}

/** The selection for a person's search bar. It is never sent to the server. */
export function luceneQuery(settings: SearchSettings, selection: Selection): string {
  const phrase = (value: string): string => `"${value.replace(/["\\]/g, '\\$&')}"`;
  const name = (field: string): string => field.replace(/[/-]/g, '\\$&');
  return [
    `${name(settings.fields.service)}:(${(selection.services ?? []).map(phrase).join(' OR ')})`,
    ...equalities(settings, selection).map(([field, value]) => `${name(field)}:${phrase(value)}`),
  ].join(' AND ');
}

export function discoverLink(
  { url, dataView }: NonNullable<SearchSettings['discover']>,
  query: string,
  { range }: Selection,
): string {
  const rison = (text: string): string => `'${encodeURIComponent(storable(text).replace(/['!]/g, '!$&'))}'`;
  const time = `(time:(from:'${toIso(range.from)}',to:'${toIso(range.to)}'))`;
  const view = dataView === undefined ? '' : `index:${rison(dataView)},`;
  return `${pageBelow(url, ['app', 'discover'])}#/?_g=${time}&_a=(${view}query:(language:lucene,query:${rison(query)}))`;
}

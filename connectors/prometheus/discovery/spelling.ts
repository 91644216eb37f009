import { escapeRegex } from '../promql.ts';

// One metric has several names: `http.server.request.duration_count`, `http_server_request_duration_seconds_count`.

/** How many of each make a second. */
export const PER_SECOND = { seconds: 1, milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9, unknown: 1 };
export type TimeUnit = keyof typeof PER_SECOND;

const UNIT_WORDS: Record<string, TimeUnit> = {
  seconds: 'seconds',
  milliseconds: 'milliseconds',
  millis: 'milliseconds',
  ms: 'milliseconds',
  microseconds: 'microseconds',
  us: 'microseconds',
  nanoseconds: 'nanoseconds',
  ns: 'nanoseconds',
};
const ANY_TIME_UNIT = `(?:_(${Object.keys(UNIT_WORDS).join('|')}))?`;
const HISTOGRAM_PART = new RegExp(`^(.+?)${ANY_TIME_UNIT}_(count|bucket)$`);
/** OpenTelemetry's exporters may add these or not, and the values are the same. */
const BASE_SUFFIXES = '(?:_(?:seconds|bytes|ratio))?(?:_total)?';
const BASE_SUFFIX = new RegExp(`${BASE_SUFFIXES}$`);

export function withoutDots(name: string): string {
  return name.replaceAll('.', '_');
}

/** What all spellings of a metric have in common: no dots and no unit. */
export function stem(metric: string): string {
  const plain = withoutDots(metric);
  const [, histogram, , part] = HISTOGRAM_PART.exec(plain) ?? [];
  return histogram ? `${histogram}_${part}` : plain.replace(BASE_SUFFIX, '');
}

/** The unit that a histogram's `_count` or `_bucket` has in its name. */
export function unitInName(metric: string): TimeUnit | undefined {
  return UNIT_WORDS[HISTOGRAM_PART.exec(withoutDots(metric))?.[2] ?? ''];
}

/** A regex for every spelling of these metrics. */
export function anySpelling(metrics: readonly string[]): string {
  const histograms = new Set<string>();
  const others = new Set<string>();
  for (const metric of metrics) {
    const histogram = HISTOGRAM_PART.exec(metric)?.[1];
    const name = histogram ?? metric.replace(BASE_SUFFIX, '');
    (histogram ? histograms : others).add(escapeRegex(name).replaceAll('\\.', '[._]'));
  }
  const group = (names: Set<string>, suffix: string): string[] =>
    names.size > 0 ? [`(?:${[...names].join('|')})${suffix}`] : [];
  return [...group(histograms, `${ANY_TIME_UNIT}_(?:count|bucket)`), ...group(others, BASE_SUFFIXES)].join(
    '|',
  );
}

/** For a server that takes no regex and lists no names. */
export function usualSpellings(metric: string): string[] {
  const plain = withoutDots(metric);
  const [, histogram, , part] = HISTOGRAM_PART.exec(plain) ?? [];
  if (!histogram) return [plain];
  return [...new Set([plain, ...['_seconds', '_milliseconds'].map((unit) => `${histogram}${unit}_${part}`)])];
}

import { InputError } from '../../domain/errors.ts';
import { storable } from '../../domain/text.ts';

/** A list repeats its key, and `undefined` leaves the key out. */
export type Parameters = Record<string, string | number | readonly string[] | undefined>;

export function encodeParameters(parameters: Parameters): URLSearchParams {
  return new URLSearchParams(
    Object.entries(parameters).flatMap(([key, values]) =>
      [values ?? []].flat().map((value): [string, string] => [key, String(value)]),
    ),
  );
}

/** `base` with `segments` below it. Each stays one segment, whatever it holds. */
export function urlBelow(base: string, segments: readonly string[], query: Parameters = {}): URL {
  const url = new URL(base);
  if (segments.length > 0) {
    url.pathname = [url.pathname.replace(/\/$/, ''), ...segments.map(encodeSegment)].join('/');
  }
  for (const [key, value] of encodeParameters(query)) url.searchParams.append(key, value);
  url.hash = '';
  return url;
}

/** A page below a configured URL. That URL's own query string may hold a key, and is left out. */
export function pageBelow(base: string, segments: string[], query: Parameters = {}): string {
  const { origin, pathname } = new URL(base);
  return urlBelow(origin + pathname, segments, query).href;
}

function encodeSegment(segment: string): string {
  // No encoding protects these: URL parsers resolve %2e%2e as they do two dots.
  if (['', '.', '..'].includes(segment)) throw new InputError(`"${segment}" cannot be part of a URL's path`);
  return encodeURIComponent(storable(segment));
}

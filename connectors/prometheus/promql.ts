import { storable } from '../../domain/text.ts';

/** VictoriaMetrics refuses a longer one. */
export const MAX_QUERY_BYTES = 16_384;

const PLAIN_NAME = /^[a-z_]\w*$/i;
const PLAIN_METRIC = /^[a-z_:][\w:]*$/i;

export type Matcher = readonly [label: string, operator: '=' | '!=' | '=~' | '!~', value: string];

export type Labels = ReadonlyMap<string, string>;

/** Where a series says which service it belongs to. */
export interface Naming {
  label: string;
  /** For a label that holds more than the name: regexes, without capture groups, for what surrounds it. */
  around?: readonly [before: string, after: string];
}

/** PromQL reads JSON's escapes. Its lexer takes a bare U+FFFD for broken UTF-8. */
export function quote(text: string): string {
  return JSON.stringify(storable(text)).replaceAll('\ufffd', '\\ufffd');
}

/** A name with dots needs quotes, which only a server that holds such names understands. */
export function renderLabel(label: string): string {
  return PLAIN_NAME.test(label) ? label : quote(label);
}

/** The query without the quotes that `renderLabel` put around names with dots. Other strings stay as they are. */
export function withBareLabels(query: string): string {
  return query.replace(/\b(?:by|on) \([^()]*\)|"(?:[^"\\]|\\.)*"[=!]?/g, (token) =>
    /^(?:[bo].*|"[\w.]+"[=!])$/.test(token) ? token.replace(/"([a-z_][\w.]*)"/gi, '$1') : token,
  );
}

export function renderMatchers(matchers: readonly Matcher[]): string {
  return matchers.map(([label, operator, value]) => renderLabel(label) + operator + quote(value)).join(', ');
}

export function renderSelector(metric: string, matchers: readonly Matcher[]): string {
  return PLAIN_METRIC.test(metric)
    ? `${metric}{${renderMatchers(matchers)}}`
    : `{${renderMatchers([['__name__', '=', metric], ...matchers])}}`;
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\.+*?()|[\]{}^$]/g, '\\$&');
}

export function serviceMatcher({ label, around }: Naming, services: readonly string[]): Matcher {
  const [only, ...others] = services;
  if (only !== undefined && others.length === 0 && !around) return [label, '=', only];
  const names = services.map(escapeRegex).join('|');
  return [label, '=~', around ? `${around[0]}(?:${names})${around[1]}` : names];
}

/** The label that holds just the service's name, once a vector has been through `withServiceLabel`. */
export function serviceLabel({ label, around }: Naming): string {
  return around ? `service_from_${label}` : label;
}

export function withServiceLabel(vector: string, naming: Naming): string {
  if (!naming.around) return vector;
  const pattern = quote(naming.around.join('(.+?)'));
  return `label_replace(${vector}, "${serviceLabel(naming)}", "$1", "${naming.label}", ${pattern})`;
}

/** Splits `items` into runs whose queries stay within what servers take. One item is never split. */
export function withinLimit<Item>(items: readonly Item[], render: (items: Item[]) => string): Item[][] {
  if (items.length === 0) return [];
  if (items.length === 1 || Buffer.byteLength(render([...items])) <= MAX_QUERY_BYTES) return [[...items]];
  const half = Math.ceil(items.length / 2);
  return [...withinLimit(items.slice(0, half), render), ...withinLimit(items.slice(half), render)];
}

import { isRecord } from '../../domain/is-record.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { type Fields, knownFields } from '../files/fields.ts';

/** Where loggers put what went wrong, apart from the message. */
export const ERROR_FIELDS = ['error.message', 'exception.message', 'err.message', 'error', 'err'];
export const STACK_FIELDS = ['error.stack_trace', 'error.stack', 'exception.stacktrace', 'err.stack'];

/** A dotted name may be one key, nested keys, or any mix of the two. */
export function textAt(document: Fields, name: string): string | undefined {
  const value: unknown = [Object.hasOwn(document, name) ? document[name] : undefined].flat()[0];
  if (typeof value === 'number' || (typeof value === 'string' && value !== '')) return String(value);
  for (let dot = name.indexOf('.'); dot > 0; dot = name.indexOf('.', dot + 1)) {
    const inner = document[name.slice(0, dot)];
    const text = isRecord(inner) ? textAt(inner, name.slice(dot + 1)) : undefined;
    if (text !== undefined) return text;
  }
  return undefined;
}

/** What a stored document says. Where the named fields are absent, the usual names are tried. */
export function contentOf(
  document: Fields,
  fields: { message: string; level: string },
): Pick<LogLine, 'message' | 'level' | 'traceId'> {
  const known = knownFields(document);
  const first = (names: string[]): string | undefined =>
    names.map((name) => textAt(document, name)).find(Boolean);
  const said = textAt(document, fields.message) ?? known.message ?? JSON.stringify(document);
  const error = first(ERROR_FIELDS);
  const headline = error && !said.includes(error) ? `${said}: ${error}` : said;
  return {
    message: [headline, first(STACK_FIELDS)].filter(Boolean).join('\n'),
    level: textAt(document, fields.level) ?? known.level,
    traceId: known.traceId,
  };
}

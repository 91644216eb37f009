import type { Fields } from '../../analysis/logs/reading/fields.ts';
import { fromFields } from '../../analysis/logs/reading/line.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { isRecord } from '../../domain/validation.ts';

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

/** What a stored document says. It reads as it would as a line of JSON in a file, with the named fields first. */
export function readContent(
  document: Fields,
  names: { message: string; level: string },
): Pick<LogLine, 'message' | 'level' | 'traceId'> {
  const { text, level, traceId, fields = {} } = fromFields(document, names);
  const { message, error, stack, status } = fields;
  // With nothing beside it, the message stays as it was logged: it may be one line of a trace, or still be wrapped.
  const asLogged = message && !error && !stack && !status ? textAt(document, message.key) : undefined;
  return {
    message: asLogged ?? (message || error || stack || status ? text : JSON.stringify(document)),
    level: level ?? undefined,
    traceId,
  };
}

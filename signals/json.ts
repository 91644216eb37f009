import { jsonExcess } from '../domain/json-size.ts';
import { isRecord } from '../domain/validation.ts';

export type JsonObject = Record<string, unknown>;

/** No real arguments are nested this deep, and following them would overflow the stack. */
const MAX_DEPTH = 64;

/** The object or array that a text holds, if it holds one. */
export function parseStructure(text: string): unknown {
  // A thrown error costs more than a parse, so plain text is turned away first.
  if (!/^\s*[[{]/.test(text) || jsonExcess(text)) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Text that is equal for equal values, whatever the order of their keys. */
export function canonical(value: unknown, depth = 0): string {
  if (depth > MAX_DEPTH) return '…';
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  if (!isRecord(value)) return JSON.stringify(value) ?? '';
  const fields = Object.keys(value).sort();
  return `{${fields.map((key) => `${JSON.stringify(key)}:${canonical(value[key], depth + 1)}`).join()}}`;
}

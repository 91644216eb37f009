import type { z } from 'zod';
import { count } from './text.ts';

/** Within any limit of bytes, millions of tiny values would still take seconds and gigabytes to parse. */
const MAX_JSON_VALUES = 1_500_000;
/** `JSON.parse` takes any depth, but `JSON.stringify` and our own walks overflow the stack. */
const MAX_JSON_DEPTH = 200;

/**
 * For zod, which would describe each of a million wrong items. Its `validate` sets this, but gives no value.
 * The option is internal to zod, so a test pins it.
 */
export const TO_FIRST_FAULT = { abortEarly: true } as z.core.ParseContext<z.core.$ZodIssue>;

/** Why this text is too much to hand to `JSON.parse`, if it is. */
export function jsonExcess(json: string, maxValues = MAX_JSON_VALUES): string | undefined {
  if (json.length <= 2 * MAX_JSON_DEPTH) return undefined;
  let values = 0;
  let depth = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = closingQuote(json, at);
    else if (character === ']' || character === '}') depth--;
    else if (character === '[' || character === '{' || character === ',') {
      if (character !== ',' && ++depth > MAX_JSON_DEPTH) return `nested more than ${MAX_JSON_DEPTH} deep`;
      if (++values > maxValues) return `more than ${count(maxValues, 'value')}`;
    }
  }
  return undefined;
}

function closingQuote(json: string, opening: number): number {
  for (let at = json.indexOf('"', opening + 1); at >= 0; at = json.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (json[at - 1 - backslashes] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return json.length;
}

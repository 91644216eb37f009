import { z } from 'zod';
import { MatchValue } from '../settings.ts';
import type { Selection } from './store.ts';

/** Two slices for each of four groups, and the reads around them. */
const MIN_REQUESTS = 16;
/** The lines of one read are held until all are weighted. */
const MAX_LINES = 200_000;

export interface Budget {
  maxLines: number;
  maxRequests: number;
}

export interface LogSettings extends Budget {
  fields: { service: string; environment?: string | false };
  match: Record<string, string>;
}

/** The keys that every log server's settings have beside `fields`. */
export function logKeys(
  FieldName: z.ZodString,
  defaults: Budget = { maxLines: 20_000, maxRequests: 48 },
): { [Key in 'match' | keyof Budget]: z.ZodType<LogSettings[Key]> } {
  return {
    match: z
      .record(FieldName, MatchValue)
      .default({})
      .describe('Only lines whose fields have these values are read.'),
    maxLines: z
      .int()
      .min(100)
      .max(MAX_LINES)
      .default(defaults.maxLines)
      .describe('Past this many lines, a read takes an even sample.'),
    maxRequests: z
      .int()
      .min(MIN_REQUESTS)
      .max(1000)
      .default(defaults.maxRequests)
      .describe('The most pages of lines that one read asks for.'),
  };
}

/** The fields that must have one value, from the settings and the alert's environment. */
export function equalities(
  { match, fields }: Pick<LogSettings, 'match' | 'fields'>,
  { environment }: Pick<Selection, 'environment'>,
): [field: string, value: string][] {
  const pairs = Object.entries(match);
  return fields.environment && environment !== null ? [...pairs, [fields.environment, environment]] : pairs;
}

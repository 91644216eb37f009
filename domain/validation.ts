import type { z } from 'zod';
import { InputError } from './errors.ts';
import { clip } from './text.ts';

/** A body with ten thousand bad alerts gets a short answer. */
const MAX_ISSUES = 3;

/** Such as `alerts[0].startsAt`. */
export function formatPath(path: readonly PropertyKey[]): string {
  const steps = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${clip(String(key), 60)}`));
  return steps.join('').replace(/^\./, '');
}

export function explainIssues(issues: readonly z.core.$ZodIssue[]): string {
  const told = issues
    .slice(0, MAX_ISSUES)
    .map(({ path, message }) => `${formatPath(path) || 'body'}: ${message}`);
  const untold = issues.length - told.length;
  return [...told, ...(untold > 0 ? [`and ${untold} more`] : [])].join('; ');
}

/** Validates what came from outside, or throws an InputError that names the field. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (!result.success) throw new InputError(explainIssues(result.error.issues));
  return result.data;
}

/** Whether a value that was parsed from JSON or YAML is an object with keys. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

import { z } from 'zod';
import { Timestamp } from '../../domain/timestamp.ts';
import { isRecord } from '../../domain/validation.ts';
import type { Labels } from './labels.ts';

/** Far more than any real alert has. The rest are not looked at. */
export const MAX_PAIRS_READ = 1000;
/** More than a real body within the size limit holds. The rest are counted as unlisted. */
export const MAX_ALERTS = 50_000;

/** Ids and build numbers arrive as numbers too. */
export const Text = z.union([z.string(), z.number()], { error: 'expected text' }).transform(String);

/** A detail that is dropped when it is missing or odd, since the alert matters more. */
export const detail = <Schema extends z.ZodType>(schema: Schema): z.ZodCatch<z.ZodOptional<Schema>> =>
  schema.optional().catch(undefined);

export const SomeText = detail(Text.pipe(z.string().trim().min(1)));
export const SomeTime = detail(Timestamp);

/** An unset variable arrives as "" or null. */
export const optional = <Schema extends z.ZodType>(
  schema: Schema,
): z.ZodOptional<z.ZodType<z.output<Schema> | undefined>> =>
  z.preprocess((value) => (value === '' || value === null ? undefined : value), schema.optional()).optional();

export const Status = z
  .string()
  .trim()
  .toLowerCase()
  .pipe(z.enum(['firing', 'resolved']));

/** The first `max` members of a list. It stops at a bad one, where `z.array` would describe a million. */
export function listOf<Schema extends z.ZodType>(
  schema: Schema,
  max: number,
): z.ZodType<{ members: z.output<Schema>[]; more: number }> {
  return z.custom<unknown[]>(Array.isArray, 'expected a list').transform((list, context) => {
    const members: z.output<Schema>[] = [];
    for (const [index, member] of list.slice(0, max).entries()) {
      const result = schema.safeParse(member);
      if (!result.success) {
        for (const { path, message } of result.error.issues) {
          context.addIssue({ code: 'custom', path: [index, ...path], message });
        }
        return z.NEVER;
      }
      members.push(result.data);
    }
    return { members, more: list.length - members.length };
  });
}

/** A list of details, without its odd members. */
export function someOf<Schema extends z.ZodType>(
  schema: Schema,
  max = MAX_PAIRS_READ,
): z.ZodType<z.output<Schema>[]> {
  return z
    .custom<unknown[]>(Array.isArray)
    .transform((list) =>
      list.slice(0, max).flatMap((member) => {
        const { success, data } = schema.safeParse(member);
        return success ? [data] : [];
      }),
    )
    .catch([]);
}

/** Labels or annotations. Scripts send numbers, booleans and null as values. */
export const Pairs = z
  .custom<Record<string, unknown>>(isRecord, 'expected an object')
  .transform((record, context): Labels => {
    const pairs: [string, string][] = [];
    for (const key of Object.keys(record).slice(0, MAX_PAIRS_READ)) {
      const value = record[key];
      if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
        pairs.push([key, String(value)]);
      } else if (value !== null) {
        context.addIssue({ code: 'custom', path: [key], message: 'expected text' });
        return z.NEVER;
      }
    }
    return Object.fromEntries(pairs);
  });

/** Labels from a sender's fields, without those that it left out. */
export function labelsFrom(fields: Record<string, string | undefined>): Labels {
  return Object.fromEntries(
    Object.entries(fields).filter((pair): pair is [string, string] => Boolean(pair[1])),
  );
}

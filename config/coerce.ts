import type { z } from 'zod';
import { groupBy } from '../domain/group-by.ts';
import { isRecord } from '../domain/validation.ts';

type JsonSchema = z.core.JSONSchema.JSONSchema;

/** `max_services`, `MaxServices` and `max-services` can only mean `maxServices`. */
const fold = (word: string): string => word.toLowerCase().replace(/[-_]/g, '');

export function sameWord(a: string, b: string): boolean {
  return fold(a) === fold(b);
}

/**
 * Bends what a person typed towards what the schema asks for, where only one thing can be meant: the
 * spelling of keys and choices, numbers and booleans that came as text, a key left empty, one item for a list.
 * `written` is the same value with its numbers as they were typed, since 007 is not 7 where text is wanted.
 */
export function coerce(value: unknown, schema: JsonSchema, written: unknown = value): unknown {
  if (schema.oneOf ?? schema.anyOf) {
    const choice = choiceFor(value, schema);
    return choice ? coerce(value, choice, written) : value;
  }
  if (schema.type === 'array' && isSchema(schema.items)) {
    const { items } = schema;
    if (!Array.isArray(value)) return coerce([value], schema, [written]);
    return value.flatMap((item, index) => (item === null ? [] : [coerce(item, items, at(written, index))]));
  }
  if (isRecord(value)) return schema.type === 'object' ? coerceObject(value, schema, written) : value;
  if (typeof value === 'number' && [schema.type].flat().includes('string')) return String(written);
  if (typeof value !== 'string') return value;

  if (schema.type === 'boolean' && /^(?:true|yes|on|1)$/i.test(value)) return true;
  if (schema.type === 'boolean' && /^(?:false|no|off|0)$/i.test(value)) return false;
  if ((schema.type === 'integer' || schema.type === 'number') && /^-?\d+(?:\.\d+)?$/.test(value)) {
    return Number(value);
  }
  const words = schema.enum ?? [schema.const];
  return words.find((word) => typeof word === 'string' && sameWord(word, value)) ?? value;
}

/** A key that is there in two spellings keeps both, so that the schema refuses it and neither value is lost. */
function coerceObject(
  value: Record<string, unknown>,
  schema: JsonSchema,
  written: unknown,
): Record<string, unknown> {
  const properties = new Map(Object.entries(schema.properties ?? {}).map((entry) => [fold(entry[0]), entry]));
  const spellings = groupBy(Object.keys(value), fold);
  return Object.fromEntries(
    Object.entries(value).flatMap(([typed, item]) => {
      const known = spellings.get(fold(typed))?.length === 1 ? properties.get(fold(typed)) : undefined;
      const [key, itemSchema] = known ?? [typed, schema.additionalProperties];
      if (!isSchema(itemSchema)) return [[key, item]];
      return item === null ? [] : [[key, coerce(item, itemSchema, at(written, typed))]];
    }),
  );
}

/** The member of a union that a value is meant for. Those that require one of its keys are the only ones tried. */
function choiceFor(value: unknown, schema: JsonSchema): JsonSchema | undefined {
  const choices = schema.oneOf ?? schema.anyOf ?? [];
  const keys = new Set(isRecord(value) ? Object.keys(value).map(fold) : []);
  const likely = choices.filter(({ required }) => required?.some((key) => keys.has(fold(key))));
  return (likely.length > 0 ? likely : choices).find((choice) => suits(coerce(value, choice), choice));
}

/** Whether a value is meant for this member of a union: by its type, and for an object by its fixed keys. */
function suits(value: unknown, schema: JsonSchema): boolean {
  if (Array.isArray(value)) return schema.type === 'array';
  if (!isRecord(value)) return typeof value === (schema.type === 'integer' ? 'number' : schema.type);
  return (
    schema.type === 'object' &&
    Object.entries(schema.properties ?? {}).every(
      ([key, property]) =>
        !isSchema(property) || property.const === undefined || property.const === value[key],
    )
  );
}

/** The keys that the schema allows in the object at `path` of `value`. */
export function keysAt(value: unknown, schema: JsonSchema, path: readonly PropertyKey[]): string[] {
  const chosen = choiceFor(value, schema) ?? schema;
  const [step, ...rest] = path;
  if (step === undefined) return Object.keys(chosen.properties ?? {});
  const inner = chosen.items ?? chosen.properties?.[String(step)] ?? chosen.additionalProperties;
  return isSchema(inner) ? keysAt(at(value, step), inner, rest) : [];
}

function at(collection: unknown, key: PropertyKey): unknown {
  return (collection as Record<PropertyKey, unknown>)[key];
}

function isSchema(value: unknown): value is JsonSchema {
  return isRecord(value);
}

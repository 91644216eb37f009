import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** The keywords that every server takes. zod checks the others when the reply comes. */
const PORTABLE = new Set(['type', 'enum', 'description', 'maxItems']);

/** The JSON schema that strict mode asks for: closed objects whose keys are all required, optional ones as null. */
export function strictSchemaOf(schema: z.ZodType): JsonSchema {
  return tightened(z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }));
}

function tightened(schema: JsonSchema): JsonSchema {
  const { properties, required = [], items, anyOf = schema.oneOf } = schema;
  const strict: JsonSchema = Object.fromEntries(Object.entries(schema).filter(([key]) => PORTABLE.has(key)));
  if (schema.const !== undefined) strict.enum = [schema.const];
  if (anyOf) strict.anyOf = anyOf.map(tightened);
  if (items) strict.items = tightened(items as JsonSchema);
  if (schema.type !== 'object') return strict;

  const entries = Object.entries(properties ?? {}).map(([key, property]): [string, JsonSchema] => {
    const inner = tightened(property as JsonSchema);
    return [key, required.includes(key) ? inner : { anyOf: [inner, { type: 'null' }] }];
  });
  const keys = entries.map(([key]) => key);
  return { ...strict, properties: Object.fromEntries(entries), required: keys, additionalProperties: false };
}

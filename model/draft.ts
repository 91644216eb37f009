import { z } from 'zod';
import { type Mechanism, MECHANISMS } from './mechanisms.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** The keywords that every server takes. zod checks the others when the reply comes. */
const PORTABLE = new Set(['type', 'enum', 'description', 'maxItems']);

/** The JSON schema that strict mode asks for: closed objects whose keys are all required, optional ones as null. */
export function toStrictSchema(schema: z.ZodType): JsonSchema {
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

export const MAX_BRIEF_CLAIMS = 3;
export const MAX_ANSWER_CLAIMS = 5;
export const MAX_CITATIONS = 4;
export const MAX_COMMENT_LENGTH = 600;
/** More than a server that enforces the schema lets through. */
const MAX_UNENFORCED = 20;

export const ClaimType = z.enum([
  ...(['changed', 'steady', 'healthy', 'before', 'follows_change'] as const),
  ...(['victim_of', 'accounts_for', 'nothing_found', 'quote'] as const),
]);
export type ClaimType = z.infer<typeof ClaimType>;

const MechanismName = z.enum(Object.keys(MECHANISMS) as Mechanism[]);

/** Models write an id as 3, "3" or "[3]". */
const Ids = z
  .array(z.union([z.string(), z.int()]).transform((id) => String(id).replace(/[[\]\s]/g, '')))
  .max(MAX_UNENFORCED);

const TypedClaim = z.object({ type: ClaimType, evidence: Ids });
export type TypedClaim = z.infer<typeof TypedClaim>;

/** A model's answer before any of it is checked. */
export const Draft = z.object({
  claims: z.array(TypedClaim).max(MAX_UNENFORCED),
  lead: z.string().nullish(),
  hypothesis: z.object({ service: z.string(), mechanism: MechanismName, evidence: Ids }).nullish(),
  action: z.object({ name: z.string(), parameters: z.record(z.string(), z.unknown()) }).nullish(),
  comment: z.string().nullish(),
});
export type Draft = z.infer<typeof Draft>;

/** An action as a model knows it: no URL, no credential. */
export interface OfferedAction {
  name: string;
  description: string;
  parameters: z.ZodObject;
}

export interface Choices {
  ids: string[];
  services: string[];
  actions: OfferedAction[];
  isQuestion: boolean;
}

/** Only the ids and names of this incident fit it, since small models fill a free string with anything. */
export function draftSchema({ ids, services, actions, isQuestion }: Choices): JsonSchema {
  const oneOf = (values: string[]): z.ZodType => (values.length > 0 ? z.enum(values) : z.string());
  const evidence = z.array(oneOf(ids)).max(MAX_CITATIONS);
  const claims = z.array(z.object({ type: ClaimType, evidence })).max(MAX_ANSWER_CLAIMS);
  const hypothesis = z.object({ service: oneOf(services), mechanism: MechanismName, evidence }).nullable();
  if (isQuestion) return toStrictSchema(z.object({ claims, hypothesis, comment: z.string().nullable() }));

  const offers = actions.map(({ name, description, parameters }) =>
    z.object({ name: z.literal(name), parameters }).describe(description),
  );
  const action = offers.length > 0 && { action: z.union([z.null(), ...offers]) };
  return toStrictSchema(z.object({ claims, lead: oneOf(services).nullable(), hypothesis, ...action }));
}

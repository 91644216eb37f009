import { z } from 'zod';
import { ROLES } from '../../analysis/logs/reading/formats.ts';
import type { OwnFormat } from '../../analysis/logs/reading/line.ts';

const isExpression = (source: string): boolean => {
  try {
    return Boolean(new RegExp(source));
  } catch {
    return false;
  }
};
const namesOnlyRoles = (source: string): boolean => {
  const groups = [...source.matchAll(/\(\?<(\w+)>/g)].map(([, name]) => name);
  return groups.length > 0 && groups.every((name) => ROLES.some((role) => role === name));
};

/** For a format that Sitrep misreads. */
export const FormatSettings = z.object({
  fields: z
    .partialRecord(z.enum(ROLES), z.string().min(1))
    .optional()
    .describe('The field of JSON or logfmt lines for each role.'),
  pattern: z
    .string()
    .refine(isExpression, 'expected a regular expression')
    .refine(namesOnlyRoles, `expected groups such as (?<level>…), named ${ROLES.join(', ')}`)
    .optional()
    .describe('For plain text: an expression whose groups are named after roles.'),
});

export function ownFormat({ fields, pattern }: z.infer<typeof FormatSettings>): OwnFormat {
  return { fields, pattern: pattern === undefined ? undefined : new RegExp(pattern) };
}

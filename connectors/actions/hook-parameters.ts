import { z } from 'zod';
import { oneLine } from '../../domain/text.ts';

const description = z.string().min(1).optional();

const Pattern = z.string().transform((source, context) => {
  try {
    // Compiled alone first, so that a stray bracket cannot close the group that anchors it.
    return new RegExp(`^(?:${new RegExp(source).source})$`);
  } catch {
    context.addIssue('expected a regular expression');
    return z.NEVER;
  }
});

const Text = z.strictObject({
  type: z.literal('string'),
  description,
  enum: z.array(z.string().min(1)).min(1).optional(),
  pattern: Pattern.optional().describe('The whole value must match.'),
  maxLength: z.int().min(1).max(2000).default(200),
});

const Amount = z
  .strictObject({
    type: z.literal(['number', 'integer']),
    description,
    min: z.number().optional(),
    max: z.number().optional(),
  })
  .refine(({ min = -Infinity, max = Infinity }) => min <= max, 'min is more than max');

const Flag = z.strictObject({ type: z.literal('boolean'), description });

const Parameter = z.discriminatedUnion('type', [Text, Amount, Flag], {
  error: 'expected string, number, integer or boolean',
});

/** A hook's parameters as `sitrep.yaml` declares them. */
export const HookParameters = z
  .record(z.string().regex(/^[a-z]\w{0,39}$/i, 'expected letters, digits and underscores'), Parameter)
  .refine(({ service }) => !service || service.type === 'string', 'service must be a string');

/** What a proposal must give for them: each one, and nothing else. */
export function parametersSchema(parameters: z.output<typeof HookParameters>): z.ZodObject {
  const shape = Object.entries(parameters).map(([name, parameter]): [string, z.ZodType] => {
    const schema = valueSchema(parameter);
    return [name, parameter.description ? schema.describe(parameter.description) : schema];
  });
  return z.strictObject(Object.fromEntries(shape));
}

function valueSchema(parameter: z.output<typeof Parameter>): z.ZodType {
  if (parameter.type === 'boolean') return z.boolean();
  if (parameter.type === 'string') {
    if (parameter.enum) return z.enum(parameter.enum);
    // What an approver reads must be what is sent, so nothing invisible may hide in it.
    const text = z
      .string()
      .min(1)
      .max(parameter.maxLength, { abort: true })
      .refine((value) => oneLine(value) === value, 'expected one line, with no space around it');
    return parameter.pattern ? text.regex(parameter.pattern) : text;
  }
  const any = parameter.type === 'integer' ? z.int() : z.number();
  const floored = parameter.min === undefined ? any : any.min(parameter.min);
  return parameter.max === undefined ? floored : floored.max(parameter.max);
}

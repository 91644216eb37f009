import { z } from 'zod';
import { HttpSettings } from '../http/settings.ts';
import { logKeys } from '../logs/settings.ts';
import { PublicUrl } from '../settings.ts';

const Field = z.string().regex(/^[^*]+$/, 'expected the name of one field');

export const VictoriaLogsSettings = HttpSettings.extend({
  type: z.literal('victorialogs'),
  tenant: z
    .union([z.string(), z.int().transform(String)])
    .pipe(z.string().regex(/^\d+(?::\d+)?$/, 'expected an account, or account:project, as in 12:34'))
    .optional(),
  fields: z
    .strictObject({
      service: Field.default('service'),
      environment: Field.optional().describe("It must equal the alert's environment."),
      level: Field.default('level'),
      message: Field.default('_msg'),
    })
    .prefault({}),
  ...logKeys(Field),
  publicUrl: PublicUrl,
});
export type VictoriaLogsSettings = z.output<typeof VictoriaLogsSettings>;

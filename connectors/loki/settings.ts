import { z } from 'zod';
import { HttpSettings, WebUrl } from '../http/settings.ts';
import { logKeys } from '../logs/settings.ts';
import { Identifier } from '../settings.ts';

export const LokiSettings = HttpSettings.extend({
  type: z.literal('loki'),
  fields: z
    .strictObject({
      service: Identifier.default('service_name').describe('A stream label.'),
      environment: Identifier.optional().describe(
        "A stream label, which must equal the alert's environment.",
      ),
      level: Identifier.optional().describe(
        'A label or structured metadata. Default: told from the words of a line.',
      ),
    })
    .prefault({}),
  ...logKeys(Identifier),
  grafana: z
    .strictObject({ url: WebUrl, datasource: z.string().min(1).describe("The Loki data source's UID.") })
    .optional()
    .describe('With it, evidence links to Explore.'),
});
export type LokiSettings = z.output<typeof LokiSettings>;

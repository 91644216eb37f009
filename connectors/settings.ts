import { z } from 'zod';
import { WebUrl } from './http/settings.ts';

// Pieces that the settings of several sources are made of.

/** The name of a label or a metric, which goes into queries unquoted. */
export const Identifier = z
  .string()
  .regex(/^[a-z_]\w*$/i, 'expected a name made of letters, digits and underscores');

/** What a label or a field must equal. YAML reads `canary: true` as no text. */
export const MatchValue = z.union([z.string(), z.number(), z.boolean()]).transform(String);

export const PublicUrl = z
  .union([WebUrl, z.literal(false)], 'expected a URL, or false')
  .optional()
  .describe(
    "Where a person's browser finds the UI. Default: url, or false with a tenant. false leaves evidence without links.",
  );

/** The settings of any one of several connectors, told apart by `type`, each with the keys that all share. */
export function connectorUnion<Connector extends { settings: z.ZodObject }, Shared extends z.ZodObject>(
  connectors: Connector[],
  shared: Shared,
): { Settings: z.ZodType<{ type: string } & z.output<Shared>>; connectorOf: (type: string) => Connector } {
  const byType = new Map(
    connectors.map((connector) => [(connector.settings.shape.type as z.ZodLiteral<string>).value, connector]),
  );
  const members = connectors.map(({ settings }): z.ZodObject => settings.safeExtend(shared.shape as object));
  const Settings: z.ZodType = z.discriminatedUnion('type', members as [z.ZodObject], {
    error: `expected one of ${[...byType.keys()].join(', ')}`,
  });
  return {
    Settings: Settings as z.ZodType<{ type: string } & z.output<Shared>>,
    connectorOf(type) {
      const connector = byType.get(type);
      if (!connector) throw new Error(`There is no connector of type ${type}`);
      return connector;
    },
  };
}

export const RunbookSettings = z.strictObject({
  path: z.string().min(1).describe('A folder of Markdown files.'),
  url: WebUrl.optional().describe("Where people read that folder. A file's path is added to it."),
});
export type RunbookSettings = z.infer<typeof RunbookSettings>;

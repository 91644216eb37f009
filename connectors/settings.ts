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

import { z } from 'zod';

const MAX_EXPORTED_RUNS = 1000;

/** Which runs to export, and as what. A run is all that a model did on one incident. */
export const ExportRequest = z.strictObject({
  format: z.enum(['chat', 'preference']).default('chat'),
  flagged: z.stringbool().optional().describe('Whether any check flagged the run.'),
  signal: z.string().optional().describe('A type of signal that a check found, such as `retry` or `loops`.'),
  quality: z
    .enum(['excellent', 'good', 'neutral', 'poor', 'severe'])
    .optional()
    .describe('At the last check.'),
  feedback: z.enum(['right', 'wrong', 'none']).optional().describe('The last that was given.'),
  seed: z.coerce.number().int().default(0).describe('The same seed draws the same sample.'),
  limit: z.coerce.number().int().min(1).max(MAX_EXPORTED_RUNS).default(100).describe('In runs.'),
});
export type ExportRequest = z.infer<typeof ExportRequest>;

/** The headers that say how an export came to be as long as it is. */
export const EXPORT_HEADERS = { matched: 'x-sitrep-runs-matched', exported: 'x-sitrep-runs-exported' };

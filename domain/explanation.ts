import { z } from 'zod';

const Cited = z.object({ text: z.string(), evidence: z.array(z.string()) });

export const DropReason = z.enum([
  ...([
    'citation',
    'form',
    'contradicted',
    'order',
    'path',
    'size',
    'service',
    'relevance',
    'unbacked',
  ] as const),
  // Only in what 0.1.0 stored, whose claims were free text.
  ...(['link', 'figure', 'name', 'length'] as const),
]);
export type DropReason = z.infer<typeof DropReason>;

/** What was said is not here, only in the model's step: what failed the checks must not travel with a brief. */
export const Dropped = z.object({ reason: DropReason, why: z.string() });
export type Dropped = z.infer<typeof Dropped>;

export const ModelSuspect = z.object({
  service: z.string(),
  confidence: z.enum(['low', 'medium', 'high']),
  evidence: z.array(z.string()),
});
export type ModelSuspect = z.infer<typeof ModelSuspect>;

/** A guess at the mechanism. Nothing has verified it, and it supports no action. */
export const Hypothesis = Cited.extend({ service: z.string(), mechanism: z.string() });
export type Hypothesis = z.infer<typeof Hypothesis>;

/** What a model adds to a brief. Code wrote every sentence of it. */
export const Explanation = z.object({
  model: z.string(),
  /** Each was tested on the evidence that it cites. */
  claims: z.array(Cited),
  dropped: z.array(Dropped),
  hypothesis: Hypothesis.optional(),
  /** The model's order, only when it puts another service first than code did. */
  suspects: z.array(ModelSuspect).nullable(),
  /** Set when the brief follows the model's order: the revision that holds code's own, and that one's lead. */
  replaces: z.object({ revision: z.number(), lead: z.string().nullable() }).optional(),
  /** The run was flagged and nobody continued it, so this is shown to those who look, and sent to nobody. */
  held: z.boolean(),
});
export type Explanation = z.infer<typeof Explanation>;

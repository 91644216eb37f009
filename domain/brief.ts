import { z } from 'zod';
import { Entity } from './entity.ts';
import { Evidence } from './evidence.ts';
import { Explanation } from './explanation.ts';
import { RunbookLink, SeenBefore } from './memory.ts';
import { Cause } from './observation.ts';
import { Deploy } from './telemetry.ts';
import { IsoTime } from './time.ts';

export const Confidence = z.enum(['low', 'medium', 'high']);
export type Confidence = z.infer<typeof Confidence>;

/** A sentence and the ids of the evidence behind it. */
export const Claim = z.object({ text: z.string(), evidence: z.array(z.string()) });
export type Claim = z.infer<typeof Claim>;

export const Suspect = z.object({
  service: z.string(),
  confidence: Confidence,
  /** Orders the suspects of one brief, and means nothing across briefs. */
  score: z.number(),
  /** Why it is ranked here, in plain words. */
  reason: z.string(),
  evidence: z.array(z.string()),
  /** The deploy that fits, if one does. */
  deploy: Deploy.nullable(),
  // Briefs stored by 0.1.0 lack the rest.
  entity: Entity.optional(),
  /** How much of the symptom is its own, from 0 to 1. Null where the evidence gives no account. */
  share: z.number().nullable().optional(),
  cause: Cause.optional(),
  /** Whether anything is known to connect it with the alert. If not, no change to it is proposed. */
  related: z.boolean().optional(),
  /** The deploy that has replaced `deploy` since, so that there is nothing to roll back. */
  replacedBy: Deploy.optional(),
  /** What its score is made of. docs/analysis.md has the formula. */
  terms: z.record(z.string(), z.number()).optional(),
});
export type Suspect = z.infer<typeof Suspect>;

/** `no_data` means that nothing could be read, which is no sign of health. */
export const Verdict = z.enum(['likely_cause', 'cause_unclear', 'nothing_abnormal', 'no_data']);
export type Verdict = z.infer<typeof Verdict>;

export const Brief = z.object({
  verdict: Verdict,
  /** What is broken, and how badly. */
  headline: Claim,
  onset: IsoTime.nullable(),
  /** Whether the data shows the fault to be over. */
  recovered: z.boolean(),
  /** Best first. */
  suspects: z.array(Suspect),
  /** From the alert's subject to the first suspect, with the share of the symptom that comes along each step. */
  path: z.array(z.object({ from: z.string(), to: z.string(), share: z.number().nullable() })).optional(),
  /** Why the second suspect is not the first. */
  runnerUp: Claim.extend({ service: z.string() }).optional(),
  /** The few facts that a reader needs. */
  findings: z.array(Claim),
  ruledOut: z.array(Claim),
  nextSteps: z.array(z.string()),
  notChecked: z.array(z.object({ what: z.string(), why: z.string() })),
  evidence: z.array(Evidence),
  /** Suggestions, added once the analysis is done, so that they cannot sway it. Best first. */
  seenBefore: z.array(SeenBefore).default([]).optional(),
  runbooks: z.array(RunbookLink).default([]).optional(),
  explanation: Explanation.optional(),
});
export type Brief = z.infer<typeof Brief>;

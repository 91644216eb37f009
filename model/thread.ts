import { z } from 'zod';
import { Claim } from '../domain/brief.ts';
import { Evidence } from '../domain/evidence.ts';
import { Dropped, Hypothesis, ModelSuspect } from '../domain/explanation.ts';
import { Step } from '../domain/step.ts';
import { MODEL_CALL, Usage } from '../domain/usage.ts';

// A thread is the conversation about one finding: its investigation, then people's questions. Each call's step
// holds what that call added, so the thread can always be rebuilt from Postgres, whoever else keeps a copy.

/** The step that says a person continued a flagged run. */
export const GRANT = 'more_budget';

/** An item of the Responses API, as it is sent. */
export const Item = z.looseObject({ type: z.string() });
export type Item = z.infer<typeof Item>;

export const CallStatus = z.enum([
  'completed',
  // The model's doing: not the schema or mostly made up, cut off, or declined.
  'invalid',
  'incomplete',
  'refused',
  // The provider's: down or silent, out of quota, any other 4xx, or a response that ended as failed.
  'unavailable',
  'quota',
  'rejected',
  'failed',
  // Ours: nothing was sent.
  'over_budget',
]);
export type CallStatus = z.infer<typeof CallStatus>;

export const PlannedCall = z.object({
  callId: z.string(),
  /** The key of the step that holds its result. */
  key: z.string(),
  name: z.string(),
  arguments: z.unknown(),
  /** Why it may not run, and what to try instead. */
  refusal: z.string().nullable(),
});
export type PlannedCall = z.infer<typeof PlannedCall>;

/** What is left of a model's answer after the checks. */
export const Checked = z.object({
  claims: z.array(Claim),
  dropped: z.array(Dropped.extend({ text: z.string() })),
  /** The suspect that verified claims put ahead of code's lead. */
  lead: z.string().nullable().default(null),
  /** Only in what 0.1.0 stored: an order that stood beside code's. */
  suspects: z.array(ModelSuspect).nullable(),
  hypothesis: Hypothesis.nullable().default(null),
  /** The model's own words, which only the answer to a question shows. */
  comment: z.string().nullable().default(null),
  suggestion: z.object({ action: z.string(), parameters: z.unknown(), why: Claim }).nullable(),
});
export type Checked = z.infer<typeof Checked>;

export const ModelCall = Step.extend({
  status: CallStatus,
  input: z.object({
    /** The look whose finding it is about. Null for a call outside any thread. */
    thread: z.number().nullable(),
    task: z.string(),
    route: z.enum(['usual', 'larger', 'fallback']),
    model: z.string(),
    instructions: z.string(),
    /** Whether `items` stand in for all that came before. */
    opens: z.boolean(),
    items: z.array(Item),
    /** The evidence that it is the first to show. */
    evidence: z.array(Evidence),
  }),
  output: z.object({
    /** Null when no reply came: the call is then no part of the thread. */
    items: z.array(Item).nullable(),
    plan: z.array(PlannedCall),
    answer: Checked.nullable(),
    usage: Usage,
    /** The response or conversation under which the provider holds the thread up to here. */
    handle: z.string().nullable(),
    /** The provider turned out not to have the thread. */
    forgotten: z.boolean(),
  }),
});
export type ModelCall = z.infer<typeof ModelCall>;

export function callsIn(steps: Step[]): ModelCall[] {
  return steps.filter(({ name }) => name === MODEL_CALL).map((step) => ModelCall.parse(step));
}

export function answered(calls: ModelCall[]): ModelCall[] {
  return calls.filter(({ output }) => output.items !== null);
}

/** All the evidence that a thread has been shown. An id means the same throughout it. */
export function evidenceIn(calls: ModelCall[]): Evidence[] {
  return answered(calls).flatMap(({ input }) => input.evidence);
}

/** The calls from the last that started the thread anew. */
export function sinceOpening(calls: ModelCall[]): ModelCall[] {
  const opening = calls.findLastIndex(({ input }) => input.opens);
  return calls.slice(Math.max(0, opening));
}

/** The thread so far, as `model` should be sent it. */
export function threadHistory(calls: ModelCall[], model: string): Item[] {
  const current = sinceOpening(answered(calls));
  const compacted = current.findLast(({ output }) => output.items?.some(isCompaction));
  const items = current.flatMap(({ input, output }) => [
    ...input.items,
    ...resendable(output.items ?? [], input.model === model),
  ]);
  return compacted?.input.model === model ? items.slice(items.findLastIndex(isCompaction)) : items;
}

function isCompaction({ type }: Item): boolean {
  return type === 'compaction';
}

/** Only its own model can read an encrypted item, and the provider refuses the ids of a reply that lost one. */
function resendable(items: Item[], sameModel: boolean): Item[] {
  const isOpaque = (item: Item): boolean => item.type === 'reasoning' || isCompaction(item);
  const whole = sameModel && items.filter(isOpaque).every((item) => item.encrypted_content);
  return whole ? items : items.filter((item) => !isOpaque(item)).map(({ id, ...item }) => item);
}

import { z } from 'zod';
import { type Feedback, truthFromFeedback } from '../../domain/feedback.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { Redact } from '../../domain/redact.ts';
import { ANSWER_NOW } from '../../model/prompt.ts';
import { parseJson } from '../../model/reply.ts';
import { answered, evidenceIn, type ModelCall } from '../../model/thread.ts';
import { type Message, toPromptMessages, toReplyMessage } from './messages.ts';

/** What an export reads of a reply. Those that 0.1.0 stored have `suspects` in place of `lead`. */
const Draft = z.looseObject({
  claims: z.array(z.looseObject({ evidence: z.array(z.coerce.string()) })),
  lead: z.string().nullish(),
  suspects: z.array(z.looseObject({ service: z.string() })).optional(),
});
type Draft = z.infer<typeof Draft>;

export interface Run {
  calls: ModelCall[];
  feedback: Feedback[];
}

export interface Contrast {
  prompt: Message[];
  preferred: Message;
  rejected: Message;
}

/** An answer that passed every check, with its thread up to and including it. */
interface Sound {
  call: ModelCall;
  thread: ModelCall[];
  reply: Message;
  draft: Draft;
}

/** A conversation for each answer that passed every check and that no person has contradicted. */
export function toConversations(run: Run, redact: Redact): Message[][] {
  const isGoodPlan = ({ status, output: { plan } }: ModelCall): boolean =>
    status === 'completed' && plan.length > 0 && plan.every(({ refusal }) => refusal === null);
  return soundAnswers(run, redact)
    .filter(({ draft }) => !isContradicted(draft, run.feedback))
    .map(({ thread, reply }) => [...toPromptMessages(thread, redact, isGoodPlan), reply]);
}

export function toContrasts(run: Run, redact: Redact): Contrast[] {
  return soundAnswers(run, redact).flatMap((sound) =>
    isContradicted(sound.draft, run.feedback)
      ? correction(sound, run.feedback, redact)
      : repair(sound, redact),
  );
}

function soundAnswers({ calls }: Run, redact: Redact): Sound[] {
  const inThreads = answered(calls).filter(({ input }) => input.thread !== null);
  return [...groupBy(inThreads, ({ input }) => input.thread).values()].flatMap((thread) =>
    thread.flatMap((call, index) => {
      const { answer } = call.output;
      if (call.status !== 'completed' || !answer?.claims.length || answer.dropped.length > 0) return [];
      const reply = toReplyMessage(call, redact);
      const draft = Draft.safeParse(parseJson(reply?.content ?? '')).data;
      return reply && draft ? [{ call, thread: thread.slice(0, index + 1), reply, draft }] : [];
    }),
  );
}

function leadIn({ lead, suspects }: Draft): string | undefined {
  return lead ?? suspects?.[0]?.service;
}

/** Once a brief has been called wrong, only an answer that names the real cause against it still counts. */
function isContradicted(draft: Draft, feedback: Feedback[]): boolean {
  const lead = leadIn(draft);
  const [truth, last] = [truthFromFeedback(feedback), feedback.at(-1)];
  const isTrue = lead !== undefined && lead === truth?.service;
  if (last?.verdict === 'wrong') return !isTrue || last.suspect === lead;
  return lead !== undefined && truth !== undefined && !isTrue;
}

/** The reply that failed its checks, against the next one, if that knew nothing more than why it had failed. */
function repair({ call, thread, reply }: Sound, redact: Redact): Contrast[] {
  const failed = thread.at(-2);
  if (failed?.status !== 'invalid' || failed.input.task !== call.input.task) return [];
  const rejected = toReplyMessage(failed, redact);
  const wasHinted = call.input.items.filter(({ content }) => content !== ANSWER_NOW).length > 1;
  if (!rejected?.content || call.input.evidence.length > 0 || wasHinted) return [];
  return [{ prompt: toPromptMessages(thread.slice(0, -1), redact), preferred: reply, rejected }];
}

/**
 * The answer as given, against the same with the cause that a person named in first place. No word is written
 * for it, so the model must itself have made a claim about that cause.
 */
function correction({ thread, reply, draft }: Sound, feedback: Feedback[], redact: Redact): Contrast[] {
  const cause = truthFromFeedback(feedback)?.service;
  const named = draft.suspects?.find(({ service }) => service === cause);
  if (!cause || cause === leadIn(draft) || (draft.suspects && !named)) return [];
  const own = new Set(evidenceIn(thread).flatMap(({ id, service }) => (service === cause ? id : [])));
  const claims = draft.claims.filter(({ evidence }) => evidence.every((id) => own.has(id)));
  if (claims.length === 0) return [];
  const corrected = {
    claims,
    ...(named ? { suspects: [named] } : { lead: cause, hypothesis: null }),
    ...('action' in draft && { action: null }),
  };
  const preferred: Message = { role: 'assistant', content: JSON.stringify(corrected) };
  return [{ prompt: toPromptMessages(thread, redact), preferred, rejected: reply }];
}

import { z } from 'zod';
import { Claim } from './brief.ts';
import { Evidence } from './evidence.ts';
import { Dropped, Hypothesis } from './explanation.ts';
import { IsoTime } from './time.ts';

export const MAX_QUESTION_LENGTH = 2000;

export const QuestionId = z.string().regex(/^question-[\da-f]{12}$/, 'expected the id of a question');

export const Answer = z.object({
  /** The claims with their citations, then what is unverified, a line each; or else why there is no answer. */
  text: z.string(),
  claims: z.array(Claim),
  dropped: z.array(Dropped),
  hypothesis: Hypothesis.optional(),
  /** The model's own words. Nothing has verified them. */
  comment: z.string().optional(),
  evidence: z.array(Evidence),
  /** Null when no model answered. */
  model: z.string().nullable(),
});
export type Answer = z.infer<typeof Answer>;

export const Question = z.object({
  id: QuestionId,
  text: z.string(),
  by: z.string(),
  askedAt: IsoTime,
  answer: Answer.nullable(),
});
export type Question = z.infer<typeof Question>;

/** What someone who follows a question hears, in this order. Nothing of a model's comes before it is checked. */
export const AnswerEvent = z.discriminatedUnion('event', [
  z.object({ event: z.literal('question'), data: Question }),
  z.object({ event: z.literal('progress'), data: z.object({ text: z.string() }) }),
  z.object({ event: z.literal('claim'), data: Claim }),
  z.object({ event: z.literal('answer'), data: Answer }),
]);
export type AnswerEvent = z.infer<typeof AnswerEvent>;

/** The lines of an answer that no check stands behind, each labelled so. */
export function unverifiedLines({ hypothesis, comment }: Pick<Answer, 'hypothesis' | 'comment'>): string[] {
  return [
    ...(hypothesis ? [`Unverified guess: ${hypothesis.text}`] : []),
    ...(comment ? [`Unverified, in the model's words: ${comment}`] : []),
  ];
}

export function answerKey(questionId: string): string {
  return `${questionId}/answer`;
}

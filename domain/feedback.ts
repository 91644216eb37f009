import { z } from 'zod';
import { IsoTime } from './time.ts';

export const FeedbackVerdict = z.enum(['right', 'wrong']);

/** A form sends the fields that were left empty. */
const typedText = (max: number): z.ZodOptional<z.ZodNullable<z.ZodString>> =>
  z.string().trim().max(max).nullish();

/** What a person says of a brief. */
export const FeedbackInput = z.strictObject({
  verdict: FeedbackVerdict,
  cause: typedText(200).describe('The service that was really at fault.'),
  falseAlarm: z.boolean().optional().describe('Nothing was at fault.'),
  fix: typedText(500).describe('What mended it.'),
  comment: typedText(2000),
  revision: z.int32().positive().optional().describe('The revision that was read. Default: the latest.'),
});
export type FeedbackInput = z.infer<typeof FeedbackInput>;

/** One person's word on one revision of a brief. */
export const Feedback = z.object({
  verdict: FeedbackVerdict,
  /** The likely cause that the revision named, if it named one. */
  suspect: z.string().nullable(),
  /** As given, or the suspect of a brief that was called right. */
  cause: z.string().nullable(),
  falseAlarm: z.boolean(),
  fix: z.string().nullable(),
  comment: z.string().nullable(),
  revision: z.number(),
  by: z.string(),
  at: IsoTime,
});
export type Feedback = z.infer<typeof Feedback>;

/**
 * What people say was at fault, from feedback in the order given: a service, null for a false alarm, or undefined
 * when nobody has said. The last word counts, and a bare "wrong" takes back an earlier word for the same suspect.
 */
export function truthFromFeedback(feedback: Feedback[]): { service: string | null } | undefined {
  let truth: { service: string | null } | undefined;
  for (const { verdict, suspect, cause, falseAlarm } of feedback) {
    if (cause !== null || falseAlarm) truth = { service: cause };
    else if (verdict === 'wrong' && truth?.service === suspect) truth = undefined;
  }
  return truth;
}

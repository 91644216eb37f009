import { z } from 'zod';
import { IsoTime } from './time.ts';

/** One finished piece of work on an incident. Its key makes it happen once, however often it is asked for. */
export const Step = z.object({
  key: z.string(),
  name: z.string(),
  input: z.unknown(),
  status: z.string(),
  summary: z.string(),
  output: z.unknown(),
  startedAt: IsoTime,
  durationMs: z.number(),
});
export type Step = z.infer<typeof Step>;

/** A line of the audit log. */
export const AuditEntry = z.object({
  kind: z.enum(['tool_call', 'model_call', 'proposal', 'decision', 'write', 'access']),
  /** `sitrep`, `model`, or a person's name. */
  actor: z.string(),
  name: z.string(),
  outcome: z.string(),
  detail: z.record(z.string(), z.unknown()),
});
export type AuditEntry = z.infer<typeof AuditEntry>;

/** "Nothing there" (`empty`) and "could not look" (`failed`, `not_configured`) must never look alike. */
export const ReadStatus = z.enum(['found', 'empty', 'partial', 'failed', 'not_configured']);
export type ReadStatus = z.infer<typeof ReadStatus>;

/** The result of a tool. */
export interface Reading<Data> {
  status: ReadStatus;
  /** Null exactly when the status is `failed` or `not_configured`. */
  data: Data | null;
  /** What could not be read and why, a short phrase each: "Loki answered 403". */
  gaps: string[];
}

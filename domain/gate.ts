import { z } from 'zod';
import { Role } from './access.ts';
import { IsoTime } from './time.ts';

// A gate is where a run waits for a person: to approve a change, or to review a run that was flagged.

/** At a review, `approve` continues the run and `reject` finishes it. */
const Decision = z.object({
  verdict: z.enum(['approve', 'reject']),
  by: z.string(),
  /** For a stored token: whoever made it, and whoever made theirs. */
  makers: z.array(z.string()).optional(),
  reason: z.string().nullable(),
  /** For the model, when a flagged run continues. */
  hint: z.string().nullable(),
  /** Of what the person saw. */
  digest: z.string(),
  at: IsoTime,
});

export const GateStatus = z.enum([
  'pending',
  'approved',
  'rejected',
  'expired',
  // No longer called for: the incident closed, or the finding changed.
  'withdrawn',
  // Only actions go on from `approved`.
  'running',
  'done',
  'dry_run',
  'stopped',
  'failed',
  'unknown',
]);
export type GateStatus = z.infer<typeof GateStatus>;

export const UNFINISHED: GateStatus[] = ['pending', 'approved', 'running'];

const Common = z.object({
  /** Such as `rollback-1`; unique within its incident. */
  id: z.string(),
  title: z.string(),
  status: GateStatus,
  digest: z.string(),
  policy: z.object({ role: Role, approvals: z.number() }),
  decisions: z.array(Decision),
  createdAt: IsoTime,
  expiresAt: IsoTime,
});

export const Parameters = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));
export type Parameters = z.infer<typeof Parameters>;

/** A change, worked out to the byte before anyone is asked. */
export const Plan = z.object({
  /** Exactly what will be sent, credentials aside. */
  request: z.object({ method: z.string(), url: z.string(), body: z.json() }),
  undo: z.string(),
  /** What the target looked like, for the check just before acting. Only its connector reads it. */
  guard: z.json(),
});
export type Plan = z.infer<typeof Plan>;

export const Recovery = z.object({ status: z.enum(['cleared', 'not_cleared', 'unknown']), text: z.string() });
export type Recovery = z.infer<typeof Recovery>;

export const Action = Common.extend({
  kind: z.literal('action'),
  /** Its name in the settings. */
  action: z.string(),
  parameters: Parameters,
  ...Plan.shape,
  why: z.string(),
  /** `sitrep`, `model`, or a person's name. */
  proposedBy: z.string(),
  /** The service that it changes, if it changes one. */
  service: z.string().nullable(),
  /** The version that the service was last deployed as when this was proposed, where that is known. */
  deployedVersion: z.string().nullable(),
  dryRun: z.boolean(),
  /** When it was last sent. Until that is settled, it may or may not have happened. */
  sentAt: IsoTime.nullable(),
  result: z.string().nullable(),
  recovery: Recovery.nullable(),
});
export type Action = z.infer<typeof Action>;

export const Review = Common.extend({
  kind: z.literal('review'),
  /** Why the run was flagged, in plain words. */
  reasons: z.array(z.string()),
});
export type Review = z.infer<typeof Review>;

export const Gate = z.discriminatedUnion('kind', [Action, Review]);
export type Gate = z.infer<typeof Gate>;

/** What a workflow knows of a gate, and shows in its `pending` query. */
export const GateView = Common.pick({
  id: true,
  title: true,
  status: true,
  digest: true,
  expiresAt: true,
}).extend({
  kind: z.enum(['action', 'review']),
  /** Enough to decide on from Temporal UI: what will be sent and how to undo it, or why the run was flagged. */
  about: z.array(z.string()),
  approvalsNeeded: z.number(),
  proposedBy: z.string().optional(),
  hint: z.string().nullable(),
});
export type GateView = z.infer<typeof GateView>;

export function toGateView(gate: Gate): GateView {
  const { id, kind, title, status, digest, expiresAt, policy, decisions } = gate;
  const about =
    gate.kind === 'review'
      ? gate.reasons
      : [
          `Why: ${gate.why}`,
          `${gate.dryRun ? 'Dry run of' : 'Sends'}: ${gate.request.method} ${gate.request.url} ${JSON.stringify(gate.request.body)}`,
          `Undo: ${gate.undo}`,
        ];
  const approvalsNeeded = status === 'pending' ? policy.approvals - decisions.length : 0;
  return {
    id,
    kind,
    title,
    status,
    digest,
    expiresAt,
    about,
    approvalsNeeded,
    ...(gate.kind === 'action' && { proposedBy: gate.proposedBy }),
    hint: decisions.at(-1)?.hint ?? null,
  };
}

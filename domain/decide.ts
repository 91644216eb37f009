import { z } from 'zod';
import { hasRole, type Role } from './access.ts';
import type { Gate } from './gate.ts';
import { toIso } from './time.ts';

const VERDICTS = { approve: 'approve', continue: 'approve', reject: 'reject', finish: 'reject' } as const;

/** A decision as it arrives, by signal or through the API. */
export const DecisionRequest = z.object({
  id: z.string().max(200),
  verdict: z.enum(['approve', 'reject', 'continue', 'finish']),
  by: z.string().trim().min(1).max(200),
  /** Needed to approve a change. */
  digest: z.string().max(200).nullish(),
  reason: z.string().max(2000).nullish(),
  hint: z.string().max(2000).nullish(),
});
export type DecisionRequest = z.infer<typeof DecisionRequest>;

export type DecisionResult =
  | { outcome: 'recorded' | 'repeated'; gate: Gate }
  | { outcome: 'forbidden' | 'refused'; gate: Gate; why: string };

/**
 * The rules of a gate. The first decision wins, and a second click changes nothing.
 * `makers` have seen the token that the ballot came with, so any of them may have cast it.
 */
export function decide(
  gate: Gate,
  ballot: DecisionRequest,
  role: Role,
  now: number,
  makers: string[] = [],
): DecisionResult {
  const refuse = (why: string): DecisionResult => ({ outcome: 'refused', gate, why });
  const verdict = VERDICTS[ballot.verdict];

  if (!hasRole({ role }, gate.policy.role)) {
    return { outcome: 'forbidden', gate, why: `This needs the ${gate.policy.role} role` };
  }
  if (gate.kind === 'action' && verdict !== ballot.verdict) return refuse('A change is approved or rejected');
  if (gate.kind === 'action' && verdict === 'approve' && ballot.digest !== gate.digest) {
    return refuse('The digest is not that of this proposal: read it again');
  }
  if (gate.decisions.some((earlier) => earlier.verdict === verdict && samePerson(earlier.by, ballot.by))) {
    return { outcome: 'repeated', gate };
  }
  if (gate.status !== 'pending') {
    const last = gate.decisions.at(-1);
    const isDecided = last && gate.status !== 'expired' && gate.status !== 'withdrawn';
    if (!isDecided) return refuse(`It is ${gate.status}`);
    return refuse(`${last.by} has already ${last.verdict === 'approve' ? 'approved' : 'rejected'} it`);
  }
  if (now >= Date.parse(gate.expiresAt)) return refuse('It is expired');

  const { by, reason = null, hint = null } = ballot;
  const counted = gate.decisions.flatMap((earlier) => [earlier.by, ...(earlier.makers ?? [])]);
  const twice = [by, ...makers].find((name) => counted.some((other) => samePerson(name, other)));
  if (verdict === 'approve' && twice !== undefined) {
    return refuse(`${twice} and the tokens that they made count once: someone else must approve`);
  }

  const decision = { verdict, by, ...(makers.length > 0 && { makers }), reason, hint };
  const decisions = [...gate.decisions, { ...decision, digest: gate.digest, at: toIso(now) }];
  const enough = decisions.length >= gate.policy.approvals;
  const status = verdict === 'reject' ? 'rejected' : enough ? 'approved' : 'pending';
  return { outcome: 'recorded', gate: { ...gate, decisions, status } };
}

function samePerson(a: string, b: string): boolean {
  const fold = (name: string): string => name.normalize('NFKC').trim().toLowerCase();
  return fold(a) === fold(b);
}

import fc from 'fast-check';
import { type DecisionRequest, decide } from '../../../domain/decide.ts';
import type { Gate } from '../../../domain/gate.ts';

const EXPIRY = 1000;
const gate = (policy: Gate['policy']) =>
  ({
    kind: 'action',
    id: 'rollback-1',
    status: 'pending',
    digest: 'd1',
    policy,
    decisions: [],
    expiresAt: new Date(EXPIRY).toISOString(),
  }) as unknown as Gate;
const ballot = (by: string, verdict: DecisionRequest['verdict'] = 'approve', digest = 'd1') => ({
  id: 'rollback-1',
  by,
  verdict,
  digest,
});

test('two approvals mean two people, however a name is spelt', () => {
  const first = decide(gate({ role: 'approver', approvals: 2 }), ballot('Ana'), 'approver', 0).gate;
  expect(decide(first, ballot(' ana'), 'approver', 0)).toMatchObject({
    outcome: 'repeated',
    gate: { status: 'pending' },
  });
  expect(decide(first, ballot('ben'), 'approver', 0).gate.status).toBe('approved');
  expect(decide(first, ballot('Ana', 'reject'), 'approver', 0).gate.status).toBe('rejected');
});

test('a token does not second the approval of whoever made it, but may reject', () => {
  const first = decide(gate({ role: 'approver', approvals: 2 }), ballot('Ana'), 'admin', 0).gate;
  expect(decide(first, ballot('ben'), 'admin', 0, ['ana']).outcome).toBe('refused');
  expect(decide(first, ballot('ben', 'reject'), 'admin', 0, ['ana']).gate.status).toBe('rejected');
  expect(decide(first, ballot('ben'), 'admin', 0, ['cy']).gate.status).toBe('approved');
});

test('"continue" does not approve a change', () => {
  expect(
    decide(gate({ role: 'approver', approvals: 1 }), ballot('ana', 'continue'), 'admin', 0).outcome,
  ).toBe('refused');
});

test('a gate is approved only by enough people with the role, the digest and in time, and a result is final', () => {
  const attempt = fc.record({
    by: fc.constantFrom('ana', 'ANA', 'ben', 'cy'),
    verdict: fc.constantFrom<DecisionRequest['verdict']>('approve', 'approve', 'reject'),
    digest: fc.constantFrom('d1', 'd1', 'other'),
    role: fc.constantFrom('sender' as const, 'viewer' as const, 'approver' as const, 'admin' as const),
    at: fc.constantFrom(0, EXPIRY - 1, EXPIRY),
  });
  const policy = fc.record({
    role: fc.constantFrom('approver' as const, 'admin' as const),
    approvals: fc.constantFrom(1, 2),
  });

  fc.assert(
    fc.property(policy, fc.array(attempt, { maxLength: 12 }), (rules, attempts) => {
      let current = gate(rules);
      const approvers = new Set();
      let expected = 'pending';
      for (const { by, verdict, digest, role, at } of attempts) {
        current = decide(current, ballot(by, verdict, digest), role, at).gate;
        if (expected === 'pending' && at < EXPIRY && (role === 'admin' || role === rules.role)) {
          if (verdict === 'reject') expected = 'rejected';
          else if (digest === 'd1' && approvers.add(by.toLowerCase()).size === rules.approvals)
            expected = 'approved';
        }
        expect(current.status).toBe(expected);
      }
    }),
    { numRuns: 1000 },
  );
});

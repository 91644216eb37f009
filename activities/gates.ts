import type { Database } from '../db/database.ts';
import { changeGates, closeGate, withdrawPending } from '../db/gates.ts';
import { queueSignal } from '../db/outbox.ts';
import type { Principal } from '../domain/access.ts';
import { DecisionRequest, decide, type DecisionResult } from '../domain/decide.ts';
import { InputError } from '../domain/errors.ts';
import { explainIssues } from '../domain/validation.ts';
import { type Gate, type GateView, type Review, toGateView } from '../domain/gate.ts';
import { redactDeep } from '../domain/redact.ts';
import { storable } from '../domain/text.ts';
import { toIso } from '../domain/time.ts';
import type { Dependencies } from './dependencies.ts';

/** Gates need a real database: there is nobody to ask in `sitrep triage`. */
export type GateDependencies = Dependencies & { database: Database };

export interface GateActivities {
  /** `key` names the check that raised the flag. */
  open_review(incidentId: string, key: string, reasons: string[]): Promise<GateView>;
  /** Takes a signal's payload as it came. Null when that is malformed, or names no gate. */
  record_decision(incidentId: string, payload: unknown): Promise<GateView | null>;
  /** Leaves a gate that has been decided meanwhile as it is. */
  close_gate(incidentId: string, id: string, status: 'expired' | 'withdrawn'): Promise<GateView>;
}

export function createGateActivities(dependencies: GateDependencies): GateActivities {
  const { database, config } = dependencies;
  return {
    open_review: (incidentId, key, reasons) =>
      changeGates(database, incidentId, (gates) => {
        const earlier = gates.find(({ digest }) => digest === key);
        if (earlier) return { result: toGateView(earlier) };
        const now = dependencies.now();
        const review: Review = {
          kind: 'review',
          id: nextId('review', gates),
          title: 'This run was flagged: continue it, or finish it with what it has',
          status: 'pending',
          digest: key,
          policy: { role: 'approver', approvals: 1 },
          decisions: [],
          createdAt: toIso(now),
          expiresAt: toIso(now + config.approvals.reviewTimeout),
          reasons,
        };
        const audit = { kind: 'proposal', actor: 'sitrep', name: review.id, outcome: 'flagged' } as const;
        return { save: review, audit: { ...audit, detail: { reasons } }, result: toGateView(review) };
      }),

    async record_decision(incidentId, payload) {
      const { data: request, error } = DecisionRequest.safeParse(payload);
      // Whoever can signal the workflow can do anything to it, so there is no lesser role to give them.
      const ruling =
        request &&
        (await submitDecision(dependencies, incidentId, request, { role: 'admin', via: 'signal' }));
      if (ruling) return toGateView(ruling.gate);
      const why = error ? explainIssues(error.issues) : 'there is no such action or review';
      dependencies.log.warn({ incidentId, why }, 'a decision was ignored');
      return null;
    },

    close_gate: (incidentId, id, status) =>
      changeGates(database, incidentId, (gates) => {
        const gate = gateWithId(gates, id);
        return gate.status === 'pending' ? closeGate(gate, status) : { result: gate };
      }).then(toGateView),
  };
}

/**
 * The one way a decision is made, from anywhere. One that did not come by signal goes on to the workflow as
 * that signal, through the outbox, so that it holds even while Temporal is down.
 */
export function submitDecision(
  { database, config, now }: Pick<GateDependencies, 'database' | 'config' | 'now'>,
  incidentId: string,
  given: DecisionRequest,
  { via, ...voter }: Omit<Principal, 'name'> & { via: 'signal' | 'api' | 'slack' },
): Promise<DecisionResult | undefined> {
  // The name is the point of the record, even when it is an email address.
  const request = { ...redactDeep(given, config.redactor), by: storable(given.by) };
  return changeGates<DecisionResult | undefined>(database, incidentId, async (gates, transaction, status) => {
    const stored = gates.find(({ id }) => id === request.id);
    if (!stored) return { result: undefined };
    // Closing withdraws what is pending, but release 0.1.0 could leave some behind.
    const isLeftOver = status !== 'open' && stored.status === 'pending';
    if (isLeftOver) await withdrawPending(transaction, incidentId);
    const gate = isLeftOver ? { ...stored, status: 'withdrawn' as const } : stored;
    const ruling = decide(gate, request, voter.role, now(), voter.makers);
    if (ruling.outcome === 'repeated') return { result: ruling };

    const { id, by, verdict, ...rest } = request;
    const audit = { kind: 'decision', actor: by, name: id } as const;
    if ('why' in ruling) {
      const detail = { verdict, via, why: ruling.why };
      return { audit: { ...audit, outcome: ruling.outcome, detail }, result: ruling };
    }
    if (via !== 'signal')
      await queueSignal(transaction, incidentId, 'decide', { id, by, verdict, digest: gate.digest });
    return {
      save: ruling.gate,
      audit: { ...audit, outcome: verdict, detail: { ...rest, via } },
      result: ruling,
    };
  });
}

export function gateWithId(gates: Gate[], id: string): Gate {
  const gate = gates.find((candidate) => candidate.id === id);
  if (!gate) throw new InputError(`There is no gate ${id}`);
  return gate;
}

export function nextId(name: string, gates: Gate[]): string {
  let number = 1;
  while (gates.some(({ id }) => id === `${name}-${number}`)) number++;
  return `${name}-${number}`;
}

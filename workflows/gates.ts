import { condition, patched, setHandler } from '@temporalio/workflow';
import type { GateView } from '../domain/gate.ts';
import { decideSignal, pendingQuery } from './messages.ts';
import { retryThroughOutages, step } from './proxies.ts';
import type { Run } from './run.ts';

/** `takeUp` gets an approved change that no task knows of: the answer of the activity that proposed it was lost. */
export function acceptDecisions(run: Run, takeUp: (approved: GateView) => void): void {
  setHandler(pendingQuery, () => run.pending, { description: 'What is waiting for a person.' });

  // One at a time, so that the first decision in the history is the one that wins.
  let previous: Promise<unknown> = Promise.resolve();
  const record = async (ballot: unknown): Promise<void> => {
    const gate = await retryThroughOutages(() =>
      step('Record a decision').record_decision(run.incidentId, ballot),
    );
    if (!gate) return;
    const known = run.gates.get(gate.id);
    if (!known) run.decided.set(gate.id, gate);
    else if (known.status === 'pending') run.gates.set(gate.id, gate);
    if (!known && gate.kind === 'action' && gate.status === 'approved' && patched('take-up-decisions'))
      takeUp(gate);
    run.changed();
  };

  setHandler(
    decideSignal,
    (ballot: unknown) => {
      const recording = previous.then(() => record(ballot));
      previous = recording.catch(() => {});
      run.start(() => recording);
    },
    {
      description:
        '{"id", "verdict": approve | reject | continue | finish, "by", "digest", "reason"?, "hint"?}',
    },
  );
}

/** Waits until a gate is decided, expires or has become moot, and returns it as it then stands. */
export async function passGate(run: Run, opened: GateView, isMoot: () => boolean): Promise<GateView> {
  const { id, expiresAt } = opened;
  const { reopenings } = run;
  const current = (): GateView => run.gates.get(id) ?? opened;
  run.gates.set(id, (opened.status === 'pending' && run.decided.get(id)) || opened);
  run.changed();

  const woken = await condition(
    () => current().status !== 'pending' || !run.isOpen || run.reopenings > reopenings || isMoot(),
    Math.max(1, Date.parse(expiresAt) - Date.now()),
    { summary: `Wait for a person to decide on ${id}` },
  );
  if (current().status === 'pending') {
    const status = woken ? 'withdrawn' : 'expired';
    run.gates.set(
      id,
      await retryThroughOutages(() => step(`Close ${id}: ${status}`).close_gate(run.incidentId, id, status)),
    );
    run.changed();
  }
  return current();
}

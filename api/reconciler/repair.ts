import type { Logger } from 'pino';
import { addTo } from '../../activities/instruments.ts';
import type { Database } from '../../db/database.ts';
import { changeGates, closeGate, type GateChange } from '../../db/gates.ts';
import { queueSignal } from '../../db/outbox.ts';
import { forgetReminders, markSettled, remindWorkflow, restartWorkflow } from '../../db/reconciler.ts';
import type { Gate } from '../../domain/gate.ts';
import { type Breach, type Facts, isSettled, type Repair } from '../../domain/invariants.ts';
import { GRACE_MS } from './survey.ts';

type Ending = Extract<Repair, { do: 'end' }>;

const RESULTS = {
  stopped: 'Nothing was sent: no workflow took it up',
  unknown:
    'Outcome unknown. It was sent, and no workflow saw it through. Please look at the target and record what you find.',
};

/** Does what can be done for one incident. Each write checks that what was seen still holds, so any number may run. */
export async function repair(
  facts: Facts,
  breaches: Breach[],
  { database, log }: { database: Database; log: Logger },
): Promise<void> {
  const record = ({ invariant, incidentId, why }: Breach): void => {
    addTo('sitrep_repairs', 'Broken invariants that the reconciler acted on', 1, { invariant });
    log.warn({ incidentId, invariant, why }, 'repaired an incident');
  };
  if (isSettled(facts)) return markSettled(database, facts);

  for (const breach of breaches) {
    const { repair } = breach;
    if (repair?.do === 'end' && (await endGate(database, facts, repair))) record(breach);
    if (repair?.do !== 'restart') continue;
    const outcome = await restartWorkflow(database, facts, breach.why);
    if (outcome === 'restarted') record(breach);
    if (outcome === 'stalled') log.error({ incidentId: facts.id, why: breach.why }, 'a workflow keeps dying');
    // The new run takes up whatever else is unfinished.
    return;
  }

  const signals = breaches.flatMap(({ repair }) => (repair?.do === 'remind' ? repair.signal : []));
  // A run that was reset may have lost the signal that its incident closed.
  const lingers = facts.run === 'running' && (facts.closedMs ?? 0) > GRACE_MS;
  if (signals.length === 0 && !lingers) {
    if (facts.reminders > 0 && facts.run !== 'unknown') await forgetReminders(database, facts.id);
  } else if (isReminderDue(facts) && (await remindWorkflow(database, facts, [...new Set(signals)]))) {
    breaches.filter(({ repair }) => repair?.do === 'remind').forEach(record);
  }
}

/** Each wait is twice the last, so that what a reminder cannot mend does not fill a history. */
function isReminderDue({ isQueued, reminders, remindedMs }: Facts): boolean {
  return !isQueued && (remindedMs ?? Infinity) >= GRACE_MS * 2 ** reminders;
}

function endGate(database: Database, { id, isStalled }: Facts, ending: Ending): Promise<boolean> {
  return changeGates(database, id, async (gates, transaction) => {
    const gate = gates.find((one) => one.id === ending.gate);
    if (gate?.status !== ending.from) return { result: false };
    // So that the notes show it.
    if (!isStalled) await queueSignal(transaction, id, 'actions_changed');
    return { ...ended(gate, ending.to), result: true };
  });
}

function ended(gate: Gate, status: Ending['to']): GateChange<unknown> {
  if (status === 'withdrawn' || status === 'expired') return closeGate(gate, status);
  const result = RESULTS[status];
  const audit = {
    kind: 'write',
    actor: 'sitrep',
    name: gate.id,
    outcome: status,
    detail: { result, digest: gate.digest },
  } as const;
  return { save: { ...gate, status, ...(gate.kind === 'action' && { result }) }, audit, result };
}

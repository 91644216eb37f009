import { Gate } from '../domain/gate.ts';
import type { IncidentStatus } from '../domain/incident.ts';
import type { AuditEntry } from '../domain/step.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';

export async function listGates(database: Queryable, incidentId: string): Promise<Gate[]> {
  const rows = await database.query<{ gate: unknown }>(
    'SELECT gate FROM gates WHERE incident_id = $1 ORDER BY position',
    [incidentId],
  );
  return rows.map(({ gate }) => Gate.parse(gate));
}

export interface GateChange<Result> {
  /** The gate as it now stands, if it is new or has changed. */
  save?: Gate;
  audit?: AuditEntry;
  result: Result;
}

/**
 * Changes one of an incident's gates and writes its audit line, all or nothing, one change at a time.
 * The incident cannot close meanwhile, so `status` holds.
 */
export function changeGates<Result>(
  database: Database,
  incidentId: string,
  change: (
    gates: Gate[],
    transaction: Queryable,
    status: IncidentStatus | undefined,
  ) => GateChange<Result> | Promise<GateChange<Result>>,
): Promise<Result> {
  return database.transaction(async (transaction) => {
    const [incident] = await transaction.query<{ status: IncidentStatus }>(
      'SELECT status FROM incidents WHERE id = $1 FOR NO KEY UPDATE',
      [incidentId],
    );
    const changed = await change(await listGates(transaction, incidentId), transaction, incident?.status);
    await store(transaction, incidentId, changed);
    return changed.result;
  });
}

/** Ends a gate that nobody decided. */
export function closeGate(gate: Gate, status: 'expired' | 'withdrawn'): GateChange<Gate> {
  const closed = { ...gate, status };
  const audit = { kind: 'decision', actor: 'sitrep', name: gate.id, outcome: status, detail: {} } as const;
  return { save: closed, audit, result: closed };
}

/** For the transaction that closes an incident, and so holds its row. Its workflow may be dead. */
export async function withdrawPending(transaction: Queryable, incidentId: string): Promise<void> {
  for (const gate of await listGates(transaction, incidentId)) {
    if (gate.status === 'pending') await store(transaction, incidentId, closeGate(gate, 'withdrawn'));
  }
}

async function store(
  transaction: Queryable,
  incidentId: string,
  { save, audit }: GateChange<unknown>,
): Promise<void> {
  if (save) {
    await transaction.query(
      `INSERT INTO gates (incident_id, id, status, gate) VALUES ($1, $2, $3, $4)
       ON CONFLICT (incident_id, id) DO UPDATE SET status = excluded.status, gate = excluded.gate`,
      [incidentId, save.id, save.status, save],
    );
  }
  if (audit) await appendAudit(transaction, incidentId, audit);
}

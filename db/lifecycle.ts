import type { Alert } from '../domain/alert.ts';
import { type IncidentState, newIncident } from '../domain/incident.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';
import { withdrawPending } from './gates.ts';
import { STATE_COLUMNS } from './incidents.ts';
import { newId } from './intake.ts';
import { queueNews } from './outbox.ts';

/**
 * Opens an incident that a person asked for, and returns its id. It is a group of its own and joins no storm:
 * in a real alert's incident it would get no brief for its own time, and would keep that incident open.
 */
export function openByHand(database: Database, alert: Alert, by: string): Promise<string> {
  const incident = newIncident(newId(), [alert]);
  const { id, title, summary, service, environment, severity, workflowId, startedAt } = incident;
  return database.transaction(async (transaction) => {
    await transaction.query(
      `WITH opened AS (
         INSERT INTO incidents (id, group_key, version, kept_apart, title, summary, service, environment, severity,
                                workflow_id, started_at)
         VALUES ($1, $2, 1, true, $3, $4, $5, $6, $7, $8, $9)
       ), added AS (
         INSERT INTO alerts (incident_id, group_key, source, fingerprint, status, starts_at, alert)
         VALUES ($1, $2, $10::jsonb->>'source', $10::jsonb->>'fingerprint', 'firing', $9, $10::jsonb)
       )
       INSERT INTO outbox (incident_id, version) VALUES ($1, 1)`,
      [
        id,
        JSON.stringify(['by hand', id]),
        title,
        summary,
        service,
        environment,
        severity,
        workflowId,
        startedAt,
        alert,
      ],
    );
    await appendAudit(transaction, id, {
      kind: 'decision',
      actor: by,
      name: 'incident',
      outcome: 'opened',
      detail: {},
    });
    return id;
  });
}

/** An alert that is still firing opens an incident again when its sender repeats it. */
export function resolveByHand(database: Database, id: string, by: string): Promise<void> {
  return database.transaction(async (transaction) => {
    const resolved = await transaction.query(
      `UPDATE incidents SET status = 'resolved', closed_at = now() WHERE id = $1 AND status = 'open' RETURNING id`,
      [id],
    );
    if (resolved.length === 0) return;
    await queueNews(transaction, id);
    await appendAudit(transaction, id, {
      kind: 'decision',
      actor: by,
      name: 'incident',
      outcome: 'resolved',
      detail: {},
    });
    await withdrawPending(transaction, id);
  });
}

/** Closes an incident of which nothing has been heard for `idleMs`. Returns how it then stands. */
export async function closeIfIdle(
  database: Database,
  id: string,
  idleMs: number,
): Promise<(IncidentState & { quietMs: number }) | undefined> {
  await database.transaction(async (transaction) => {
    const closed = await transaction.query(
      `UPDATE incidents SET status = 'idle', closed_at = now(), version = version + 1
       WHERE id = $1 AND status = 'open' AND last_heard_at <= now() - $2 * interval '1 ms' RETURNING id`,
      [id, idleMs],
    );
    if (closed.length > 0) await withdrawPending(transaction, id);
  });
  const [state] = await database.query<IncidentState & { quietMs: number }>(
    `SELECT ${STATE_COLUMNS}, extract(epoch FROM now() - last_heard_at)::float8 * 1000 AS "quietMs"
     FROM incidents WHERE id = $1`,
    [id],
  );
  return state;
}

/** The open incidents whose first alert began at exactly this time. */
export async function openSince(database: Queryable, startedAt: string): Promise<string[]> {
  const rows = await database.query<{ id: string }>(
    `SELECT id FROM incidents WHERE status = 'open' AND started_at = $1`,
    [startedAt],
  );
  return rows.map(({ id }) => id);
}

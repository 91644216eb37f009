import { UNFINISHED } from '../domain/gate.ts';
import type { Incident } from '../domain/incident.ts';
import type { Queryable } from './database.ts';
import { INCIDENT_COLUMNS } from './incidents.ts';

const BUMP = 'changed AS (UPDATE incidents SET version = version + 1 WHERE id = $1 RETURNING id, version)';
const QUEUE = `INSERT INTO outbox (incident_id, version) SELECT id, version FROM changed
  ON CONFLICT (incident_id) DO UPDATE SET version = excluded.version`;

export interface OutboxEntry extends Incident {
  version: number;
  reopenings: number;
  attempts: number;
  traceparent: string | null;
  /** How many looks the incident has had, in all its runs. */
  looks: number;
  unfinished: { actions: boolean; questions: string[] };
  signals: { id: number; name: string; payload: unknown }[];
}

/** Has an incident's workflow told that something about it is new. */
export async function queueNews(transaction: Queryable, incidentId: string): Promise<void> {
  await transaction.query(`WITH ${BUMP} ${QUEUE}`, [incidentId]);
}

/** Queues a signal for an incident's workflow. Call it in the transaction that stores what the signal tells of. */
export async function queueSignal(
  transaction: Queryable,
  incidentId: string,
  name: string,
  payload: object = {},
): Promise<void> {
  await transaction.query(
    `WITH ${BUMP},
          queued AS (INSERT INTO outbox_signals (incident_id, name, payload) SELECT id, $2, $3 FROM changed)
     ${QUEUE}`,
    [incidentId, name, payload],
  );
}

/** Takes due entries, critical ones first, for `leaseMs`. If the taker dies, they fall due again by themselves. */
export function claimOutbox(database: Queryable, limit: number, leaseMs: number): Promise<OutboxEntry[]> {
  return database.query<OutboxEntry>(
    `WITH due AS MATERIALIZED (
       SELECT incident_id FROM outbox JOIN incidents ON id = incident_id WHERE due_at <= now()
       ORDER BY severity = 'critical' DESC, due_at LIMIT $1 FOR UPDATE OF outbox SKIP LOCKED
     ), claimed AS (
       UPDATE outbox SET due_at = now() + $2 * interval '1 ms', attempts = attempts + 1
       WHERE incident_id IN (SELECT incident_id FROM due)
       RETURNING incident_id, attempts, traceparent
     )
     SELECT ${INCIDENT_COLUMNS}, version, reopenings, attempts, traceparent,
       (SELECT count(*) FROM steps WHERE incident_id = incidents.id AND name = 'create_incident_summary') AS looks,
       json_build_object(
         'actions', EXISTS (SELECT FROM gates WHERE incident_id = incidents.id AND status = ANY($3)),
         'questions', ARRAY(
           SELECT key FROM steps asked WHERE incident_id = incidents.id AND name = 'question' AND NOT EXISTS (
             SELECT FROM steps WHERE incident_id = incidents.id AND name = 'answer' AND input->>'question' = asked.key)
           ORDER BY position)) AS unfinished,
       (SELECT coalesce(json_agg(queued ORDER BY id), '[]') FROM outbox_signals queued
        WHERE incident_id = incidents.id) AS signals
     FROM claimed JOIN incidents ON id = incident_id`,
    [limit, leaseMs, UNFINISHED],
  );
}

/** Removes a delivered entry. If its incident has changed meanwhile, it falls due again at once. */
export async function completeOutbox(database: Queryable, entry: OutboxEntry): Promise<void> {
  const removed = await database.query(
    `WITH sent AS (DELETE FROM outbox_signals WHERE id = ANY($3))
     DELETE FROM outbox WHERE incident_id = $1 AND version <= $2 RETURNING incident_id`,
    [entry.id, entry.version, entry.signals.map(({ id }) => id)],
  );
  if (removed.length === 0) await postponeOutbox(database, entry, 0);
}

export async function postponeOutbox(
  database: Queryable,
  entry: OutboxEntry,
  delayMs: number,
): Promise<void> {
  await database.query(`UPDATE outbox SET due_at = now() + $2 * interval '1 ms' WHERE incident_id = $1`, [
    entry.id,
    delayMs,
  ]);
}

/** How many incidents have no brief yet. */
export async function countBacklog(database: Queryable): Promise<number> {
  const [row] = await database.query<{ count: number }>('SELECT count(*) FROM incidents WHERE NOT has_brief');
  return row?.count ?? 0;
}

export async function outboxLag(database: Queryable): Promise<{ entries: number; oldestSeconds: number }> {
  const [lag] = await database.query<{ entries: number; oldestSeconds: number }>(
    `SELECT count(*) AS entries, coalesce(extract(epoch FROM now() - min(queued_at)), 0)::float8 AS "oldestSeconds"
     FROM outbox`,
  );
  return lag ?? { entries: 0, oldestSeconds: 0 };
}

import type { Queryable } from './database.ts';

/** Small enough that no delete holds its locks for long. */
const RETENTION_BATCH = 200;

const OLD = `now() - $1 * interval '1 ms'`;

/** Closed incidents past their retention, oldest first, with no news on its way to their workflow. */
export async function expiredIncidents(database: Queryable, keepMs: number): Promise<string[]> {
  const rows = await database.query<{ id: string }>(
    `SELECT id FROM incidents WHERE closed_at < ${OLD} AND NOT EXISTS (SELECT FROM outbox WHERE incident_id = id)
     ORDER BY closed_at LIMIT $2`,
    [keepMs, RETENTION_BATCH],
  );
  return rows.map(({ id }) => id);
}

/** With their alerts, steps, briefs and gates. The audit log stays. */
export async function deleteIncidents(database: Queryable, ids: string[]): Promise<void> {
  await database.query(`DELETE FROM incidents WHERE id = ANY($1) AND status <> 'open'`, [ids]);
}

/** One batch each of old deploys, and of alerts that belong to no incident. Returns how many rows went. */
export async function deleteOldLeftovers(database: Queryable, keepMs: number): Promise<number> {
  const gone = await database.query(
    `WITH late AS (
       DELETE FROM alerts WHERE id IN (SELECT id FROM alerts WHERE incident_id IS NULL AND received_at < ${OLD} LIMIT $2)
       RETURNING 1
     ), superseded AS (
       -- A service's latest deploy is kept: it is the "previous version" of its next.
       DELETE FROM deploys WHERE ctid IN (
         SELECT ctid FROM deploys old WHERE time < ${OLD} AND EXISTS (
           SELECT FROM deploys WHERE (service, environment) = (old.service, old.environment) AND time > old.time)
         LIMIT $2)
       RETURNING 1
     ) SELECT FROM late UNION ALL SELECT FROM superseded`,
    [keepMs, RETENTION_BATCH],
  );
  return gone.length;
}

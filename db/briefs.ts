import { Brief } from '../domain/brief.ts';
import type { Queryable } from './database.ts';

/** The revision that stood at a time, or else the first. */
export async function briefAt(
  database: Queryable,
  incidentId: string,
  time: string,
): Promise<Brief | undefined> {
  const [row] = await database.query<{ brief: unknown }>(
    `SELECT brief FROM briefs WHERE incident_id = $1 AND (created_at <= $2 OR revision = 1)
     ORDER BY revision DESC LIMIT 1`,
    [incidentId, time],
  );
  return row && Brief.parse(row.brief);
}

/** Every revision of an incident's brief as it was written, oldest first. */
export async function listRevisions(
  database: Queryable,
  incidentId: string,
): Promise<{ revision: number; brief: Brief }[]> {
  const rows = await database.query<{ revision: number; brief: unknown }>(
    'SELECT revision, brief FROM briefs WHERE incident_id = $1 ORDER BY revision',
    [incidentId],
  );
  return rows.map(({ revision, brief }) => ({ revision, brief: Brief.parse(brief) }));
}

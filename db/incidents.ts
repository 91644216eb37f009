import type { Alert } from '../domain/alert.ts';
import type { Incident, IncidentState } from '../domain/incident.ts';
import type { Queryable } from './database.ts';

export const INCIDENT_COLUMNS = `id, status, title, summary, service, environment, severity,
  workflow_id AS "workflowId", started_at AS "startedAt", opened_at AS "openedAt", closed_at AS "closedAt",
  lead_id AS "leadId"`;

export const STATE_COLUMNS = 'version, status, severity, reopenings';

export async function findIncident(database: Queryable, id: string): Promise<Incident | undefined> {
  return (await database.query<Incident>(`SELECT ${INCIDENT_COLUMNS} FROM incidents WHERE id = $1`, [id]))[0];
}

export async function findState(database: Queryable, id: string): Promise<IncidentState | undefined> {
  return (
    await database.query<IncidentState>(`SELECT ${STATE_COLUMNS} FROM incidents WHERE id = $1`, [id])
  )[0];
}

/** The first `limit` alerts of an incident, and how many it has in all. */
export async function listAlerts(
  database: Queryable,
  incidentId: string,
  limit: number,
): Promise<{ alerts: Alert[]; total: number }> {
  const rows = await database.query<Pick<Alert, 'status' | 'endsAt'> & { alert: Alert; total: number }>(
    `SELECT alert, status, ends_at AS "endsAt", (SELECT count(*) FROM alerts WHERE incident_id = $1) AS total
     FROM alerts WHERE incident_id = $1 ORDER BY starts_at, id LIMIT $2`,
    [incidentId, limit],
  );
  return {
    alerts: rows.map(({ alert, status, endsAt }) => ({ ...alert, status, endsAt })),
    total: rows[0]?.total ?? 0,
  };
}

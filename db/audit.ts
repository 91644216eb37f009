import type { AuditEntry } from '../domain/step.ts';
import type { Queryable } from './database.ts';

export const APPEND_AUDIT = `INSERT INTO audit_log (incident_id, kind, actor, name, outcome, detail)
  VALUES ($1, $2, $3, $4, $5, $6)`;

export function auditValues(
  incidentId: string,
  { kind, actor, name, outcome, detail }: AuditEntry,
): unknown[] {
  return [incidentId, kind, actor, name, outcome, detail];
}

export async function appendAudit(database: Queryable, incidentId: string, entry: AuditEntry): Promise<void> {
  await database.query(APPEND_AUDIT, auditValues(incidentId, entry));
}

export type AuditLine = AuditEntry & { id: number; time: string; incidentId: string };

export const AUDIT_COLUMNS = 'id, time, incident_id AS "incidentId", kind, actor, name, outcome, detail';

/** Oldest first, from after the line with the id `cursor`. */
export function listAudit(
  database: Queryable,
  { incidentId, cursor = 0, limit }: { incidentId?: string; cursor?: number; limit: number },
): Promise<AuditLine[]> {
  return database.query<AuditLine>(
    `SELECT ${AUDIT_COLUMNS} FROM audit_log
     WHERE ($1::text IS NULL OR incident_id = $1) AND id > $2 ORDER BY id LIMIT $3`,
    [incidentId, cursor, limit],
  );
}

import type { Queryable } from './database.ts';
import { WAITING_IDS } from './incident-list.ts';

// A stamp differs whenever what it stands for does. Reading one now and then costs writers nothing, where
// NOTIFY would make their commits take turns, and it works through a connection pooler.

async function toStamp(database: Queryable, facts: string, values: unknown[] = []): Promise<string> {
  const [row] = await database.query<{ stamp: string }>(
    `SELECT left(encode(sha256(convert_to(ROW(${facts})::text, 'UTF8')), 'hex'), 16) AS stamp`,
    values,
  );
  return row?.stamp ?? '';
}

export function listStamp(database: Queryable): Promise<string> {
  return toStamp(
    database,
    `(SELECT max(position) FROM incidents), (SELECT max(closed_at) FROM incidents), (SELECT max(id) FROM audit_log),
     (SELECT ROW(count(*), sum(version), sum(has_brief::int)) FROM incidents WHERE status = 'open'),
     (SELECT count(*) FROM (${WAITING_IDS}) gates)`,
  );
}

/** Every step, proposal, decision and change leaves a line in the audit log, so its length stands for them all. */
export function incidentStamp(database: Queryable, id: string): Promise<string> {
  return toStamp(
    database,
    `(SELECT ROW(version, status, lead_id) FROM incidents WHERE id = $1),
     (SELECT count(*) FROM audit_log WHERE incident_id = $1),
     (SELECT max(revision) FROM briefs WHERE incident_id = $1),
     (SELECT ROW(count(*), count(*) FILTER (WHERE status = 'firing')) FROM alerts WHERE incident_id = $1),
     (SELECT sum(version) FROM incidents WHERE lead_id = $1)`,
    [id],
  );
}

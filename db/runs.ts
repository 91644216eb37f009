import type { ExportRequest } from '../domain/export.ts';
import { MODEL_CALL } from '../domain/usage.ts';
import type { Queryable } from './database.ts';

const CHECKS = `FROM steps WHERE incident_id = run.incident_id AND name = 'check_signals'`;

/** The incidents that a model worked on and that fit, shuffled by the seed. `signals` are full names. */
export async function sampleRuns(
  database: Queryable,
  { flagged, quality, feedback, seed }: ExportRequest,
  signals: string[] | undefined,
): Promise<string[]> {
  const rows = await database.query<{ id: string }>(
    `SELECT incident_id AS id FROM (SELECT DISTINCT incident_id FROM steps WHERE name = $1) run
     WHERE ($2::boolean IS NULL OR $2 = EXISTS (SELECT ${CHECKS} AND status = 'flagged'))
       AND ($3::text[] IS NULL OR EXISTS (
         SELECT ${CHECKS} AND jsonb_path_query_array(output::jsonb, '$.report.*.*.signals[*].signal_type') ?| $3))
       AND ($4::text IS NULL
         OR $4 = (SELECT output->'report'->>'overall_quality' ${CHECKS} ORDER BY position DESC LIMIT 1))
       AND ($5::text IS NULL OR $5 = coalesce(
         (SELECT verdict FROM feedback WHERE incident_id = run.incident_id ORDER BY given_at DESC LIMIT 1), 'none'))
     ORDER BY md5($6::text || ' ' || incident_id)`,
    [MODEL_CALL, flagged, signals, quality, feedback, seed],
  );
  return rows.map(({ id }) => id);
}

import type { Step } from '../domain/step.ts';
import { MODEL_CALL, totalUsage, Usage } from '../domain/usage.ts';
import type { Queryable } from './database.ts';

// Narrow reads of an incident's steps. All of them together hold digests of hundreds of kilobytes.

export const STEP_COLUMNS = `key, name, input, status, summary, output,
  started_at AS "startedAt", duration_ms AS "durationMs"`;

export function listStepsNamed(database: Queryable, incidentId: string, names: string[]): Promise<Step[]> {
  return database.query(
    `SELECT ${STEP_COLUMNS} FROM steps WHERE incident_id = $1 AND name = ANY($2) ORDER BY position`,
    [incidentId, names],
  );
}

/** The steps that a task has finished, without the checks for a stuck run. */
export function listProgress(
  database: Queryable,
  incidentId: string,
  taskId: string,
): Promise<Pick<Step, 'name' | 'summary'>[]> {
  return database.query(
    `SELECT name, summary FROM steps WHERE incident_id = $1 AND starts_with(key, $2)
       AND name NOT IN ('check_signals', 'more_budget') ORDER BY position`,
    [incidentId, `${taskId}/`],
  );
}

export async function usageOfIncident(database: Queryable, incidentId: string): Promise<Usage> {
  // From the audit log, whose lines are small, and which also has a call whose step lost a race.
  const rows = await database.query<{ detail: unknown }>(
    `SELECT detail FROM audit_log WHERE incident_id = $1 AND kind = $2 AND detail ? 'calls'`,
    [incidentId, MODEL_CALL],
  );
  return totalUsage(rows.map(({ detail }) => Usage.parse(detail)));
}

/** A chart that Code Interpreter drew, as PNG. */
export async function findChart(
  database: Queryable,
  incidentId: string,
  id: string,
): Promise<Buffer | undefined> {
  const [chart] = await database.query<{ png: string }>(
    `SELECT chart->>'png' AS png FROM steps, json_array_elements(output->'charts') chart
     WHERE incident_id = $1 AND name = $2 AND key LIKE '%/analysis' AND chart->>'id' = $3 LIMIT 1`,
    [incidentId, MODEL_CALL, id],
  );
  return chart && Buffer.from(chart.png, 'base64');
}

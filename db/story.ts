import { z } from 'zod';
import { Dropped } from '../domain/explanation.ts';
import type { Step } from '../domain/step.ts';
import { MODEL_CALL, Usage } from '../domain/usage.ts';
import { AUDIT_COLUMNS, type AuditLine } from './audit.ts';
import type { Queryable } from './database.ts';

/** More than an incident has, unless something has gone wrong. */
const MAX_DEEDS = 500;

export type StepOutline = Omit<Step, 'output'> & {
  /** These two are a model call's. */
  usage: Usage | null;
  dropped: z.infer<typeof DroppedClaims>;
};

const DroppedClaims = z.array(Dropped.extend({ text: z.string() }));

/** A model call without its transcript. */
const ModelCall = z.object({
  input: z.object({ model: z.string(), task: z.string() }),
  output: z.object({ usage: Usage, answer: z.object({ dropped: DroppedClaims }).nullable() }),
});

/** Steps without their outputs, which run to hundreds of kilobytes. */
export async function listStepOutlines(database: Queryable, incidentId: string): Promise<StepOutline[]> {
  const steps = await database.query<Step>(
    `SELECT key, name, input, status, summary, started_at AS "startedAt", duration_ms AS "durationMs",
            CASE WHEN name = $2 THEN output END AS output
     FROM steps WHERE incident_id = $1 ORDER BY position`,
    [incidentId, MODEL_CALL],
  );
  return steps.map(({ output, ...step }) => {
    if (step.name !== MODEL_CALL) return { ...step, usage: null, dropped: [] };
    const call = ModelCall.parse({ input: step.input, output });
    return {
      ...step,
      input: call.input,
      usage: call.output.usage,
      dropped: call.output.answer?.dropped ?? [],
    };
  });
}

/** The audit log's lines on what was proposed, decided and changed. */
export function listDeeds(database: Queryable, incidentId: string): Promise<AuditLine[]> {
  return database.query<AuditLine>(
    `SELECT ${AUDIT_COLUMNS} FROM audit_log
     WHERE incident_id = $1 AND kind IN ('proposal', 'decision', 'write') ORDER BY id LIMIT $2`,
    [incidentId, MAX_DEEDS],
  );
}

/** When each revision of the brief was written, oldest first. */
export async function listRevisionTimes(database: Queryable, incidentId: string): Promise<string[]> {
  const rows = await database.query<{ created_at: string }>(
    'SELECT created_at FROM briefs WHERE incident_id = $1 ORDER BY revision',
    [incidentId],
  );
  return rows.map((row) => row.created_at);
}

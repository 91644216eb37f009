import { Brief } from '../domain/brief.ts';
import type { Step } from '../domain/step.ts';
import { APPEND_AUDIT, appendAudit, auditValues } from './audit.ts';
import type { Queryable } from './database.ts';
import { findIncident, listAlerts, findState } from './incidents.ts';
import { findCandidates, withCurrentMemories } from './memories.ts';
import { STEP_COLUMNS } from './steps.ts';
import type { BriefRevision, Store } from './store.ts';

export function postgresStore(database: Queryable): Store {
  const store: Store = {
    findIncident: (id) => findIncident(database, id),
    stateOf: (id) => findState(database, id),
    listAlerts: async (id, limit) => (await listAlerts(database, id, limit)).alerts,
    recall: (incident, pattern) => findCandidates(database, incident, pattern),

    async findSteps(incidentId, keys) {
      const steps = await database.query<Step>(
        `SELECT ${STEP_COLUMNS} FROM steps WHERE incident_id = $1 AND key = ANY($2)`,
        [incidentId, keys],
      );
      return new Map(steps.map((step) => [step.key, step]));
    },

    listSteps: (incidentId) =>
      database.query<Step>(`SELECT ${STEP_COLUMNS} FROM steps WHERE incident_id = $1 ORDER BY position`, [
        incidentId,
      ]),

    async countSteps(incidentId, names, afterKey) {
      const [row] = await database.query<{ count: number }>(
        `SELECT count(*) FROM steps WHERE incident_id = $1 AND name = ANY($2)
           AND position > coalesce((SELECT position FROM steps WHERE incident_id = $1 AND key = $3), 0)`,
        [incidentId, names, afterKey],
      );
      return row?.count ?? 0;
    },

    async saveStep(incidentId, step, entry) {
      const saved = await database.query(
        `WITH audited AS (${APPEND_AUDIT})
         INSERT INTO steps (incident_id, key, name, input, status, summary, output, started_at, duration_ms)
         VALUES ($1, $7, $8, $9, $10, $11, $12, $13, $14) ON CONFLICT DO NOTHING RETURNING key`,
        [
          ...auditValues(incidentId, entry),
          step.key,
          step.name,
          JSON.stringify(step.input),
          step.status,
          step.summary,
          JSON.stringify(step.output),
          step.startedAt,
          step.durationMs,
        ],
      );
      if (saved.length > 0) return step;
      return (await store.findSteps(incidentId, [step.key])).get(step.key) ?? step;
    },

    audit: (incidentId, entry) => appendAudit(database, incidentId, entry),

    async latestBrief(incidentId) {
      const [latest] = await database.query<BriefRevision>(
        `SELECT revision, key, brief, created_at AS "createdAt" FROM briefs
         WHERE incident_id = $1 ORDER BY revision DESC LIMIT 1`,
        [incidentId],
      );
      return latest && { ...latest, brief: await withCurrentMemories(database, Brief.parse(latest.brief)) };
    },

    async saveBrief(incidentId, key, brief) {
      // The update changes nothing; it is there so that a repeat returns the stored revision too.
      const [saved] = await database.query<{ revision: number }>(
        `WITH briefed AS (UPDATE incidents SET has_brief = true WHERE id = $1 AND NOT has_brief)
         INSERT INTO briefs (incident_id, key, brief, revision)
         SELECT $1, $2, $3, coalesce(max(revision), 0) + 1 FROM briefs WHERE incident_id = $1
         ON CONFLICT (incident_id, key) DO UPDATE SET key = excluded.key RETURNING revision`,
        [incidentId, key, brief],
      );
      if (!saved) throw new Error('The brief was not stored');
      return saved.revision;
    },
  };
  return store;
}

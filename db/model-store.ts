import type { Brief } from '../domain/brief.ts';
import { toIso } from '../domain/time.ts';
import type { Queryable } from './database.ts';
import type { MemoryStore } from './in-memory-store.ts';

/** Something that a provider holds for an incident, and that Sitrep must see removed. */
export interface Remote {
  incidentId: string;
  /** The key of the step that it was made for. */
  key: string;
  /** `running` is a response in the background that has not been collected. */
  kind: 'running' | 'container' | 'response' | 'conversation';
  /** For a container its name, which is known before it exists. */
  id: string;
  baseUrl: string;
}

/** What the model's activities keep besides steps. */
export interface ModelStore {
  /** In USD, over all incidents. */
  spentSince(time: number): Promise<number>;
  /** Adds the revision after `basedOn`, unless another has come first. */
  reviseBrief(incidentId: string, key: string, brief: Brief, basedOn: number): Promise<boolean>;
  addRemote(remote: Remote): Promise<void>;
  listRemotes(incidentId: string): Promise<Remote[]>;
  removeRemote(remote: Remote): Promise<void>;
}

const REMOTE_COLUMNS = 'incident_id AS "incidentId", key, kind, id, base_url AS "baseUrl"';

export function postgresModelStore(database: Queryable): ModelStore {
  return {
    async spentSince(time) {
      // From the audit log, which outlives a deleted incident.
      const [spent] = await database.query<{ usd: number }>(
        `SELECT coalesce(sum((detail->>'usd')::float8), 0) AS usd FROM audit_log
         WHERE kind = 'model_call' AND time >= $1`,
        [toIso(time)],
      );
      return spent?.usd ?? 0;
    },
    async reviseBrief(incidentId, key, brief, basedOn) {
      const saved = await database.query(
        `INSERT INTO briefs (incident_id, key, brief, revision) VALUES ($1, $2, $3, $4)
         ON CONFLICT DO NOTHING RETURNING revision`,
        [incidentId, key, brief, basedOn + 1],
      );
      return saved.length > 0;
    },
    async addRemote({ incidentId, key, kind, id, baseUrl }) {
      await database.query(
        `INSERT INTO model_remotes (incident_id, key, kind, id, base_url) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT DO NOTHING`,
        [incidentId, key, kind, id, baseUrl],
      );
    },
    listRemotes: (incidentId) =>
      database.query<Remote>(`SELECT ${REMOTE_COLUMNS} FROM model_remotes WHERE incident_id = $1`, [
        incidentId,
      ]),
    async removeRemote({ incidentId, kind, id }) {
      await database.query('DELETE FROM model_remotes WHERE incident_id = $1 AND kind = $2 AND id = $3', [
        incidentId,
        kind,
        id,
      ]);
    },
  };
}

/** What deleted incidents left with these providers, and work there that no activity can still be waiting for. */
export function abandonedRemotes(database: Queryable, baseUrls: string[], limit: number): Promise<Remote[]> {
  return database.query<Remote>(
    `SELECT ${REMOTE_COLUMNS} FROM model_remotes
     WHERE base_url = ANY($1) AND (
       NOT EXISTS (SELECT FROM incidents WHERE incidents.id = incident_id)
       OR kind IN ('running', 'container') AND created_at < now() - interval '1 hour')
     ORDER BY created_at LIMIT $2`,
    [baseUrls, limit],
  );
}

export function memoryModelStore(store: MemoryStore): ModelStore {
  let remotes: Remote[] = [];
  return {
    spentSince: async () => store.auditLog.reduce((usd, { detail }) => usd + Number(detail.usd ?? 0), 0),
    reviseBrief: async (incidentId, key, brief, basedOn) =>
      (await store.latestBrief(incidentId))?.revision === basedOn &&
      (await store.saveBrief(incidentId, key, brief)) > basedOn,
    addRemote: async (remote) => void remotes.push(remote),
    listRemotes: async () => remotes,
    async removeRemote({ kind, id }) {
      remotes = remotes.filter((other) => other.kind !== kind || other.id !== id);
    },
  };
}

import type { Snapshot } from '../domain/invariants.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';
import { queueNews, queueSignal } from './outbox.ts';
import { sameCause } from './storms.ts';

/** In a day, since the workflow was last given up on. */
const MAX_RESTARTS = 5;

const msSince = (time: string): string =>
  `(extract(epoch FROM now() - (${time})::timestamptz) * 1000)::float8`;

/** The next incidents after `position` that are open, or closed and not yet seen to be finished. */
export function listUnsettled(database: Queryable, position: number, limit: number): Promise<Snapshot[]> {
  // An approved review is finished; only an action goes on from there.
  return database.query<Snapshot>(
    `SELECT id, position, version, status, workflow_id AS "workflowId", environment, reminders,
       ${msSince('closed_at')} AS "closedMs", ${msSince('reminded_at')} AS "remindedMs",
       (SELECT true FROM outbox WHERE incident_id = own.id) IS NOT NULL AS "isQueued",
       stalled_version IS NOT DISTINCT FROM version AS "isStalled",
       (SELECT json_build_object('hasSameCause', ${sameCause('own', 'lead')}, 'closedMs', ${msSince('lead.closed_at')})
        FROM incidents lead WHERE lead.id = own.lead_id) AS lead,
       CASE WHEN has_brief AND lead_id IS NULL AND (SELECT true FROM notes WHERE incident_id = own.id LIMIT 1) IS NULL THEN (
         SELECT json_build_object(
           'briefedMs', (SELECT ${msSince('created_at')} FROM briefs WHERE incident_id = own.id AND revision = 1),
           'severities', array_agg(DISTINCT severity),
           'hasPage', bool_or((SELECT true FROM alerts WHERE incident_id = member.id AND source = 'pagerduty' LIMIT 1) IS NOT NULL))
         FROM (SELECT own.id, own.severity UNION ALL SELECT id, severity FROM incidents WHERE lead_id = own.id) member
       ) END AS untold,
       (SELECT coalesce(json_agg(json_build_object(
           'id', id, 'status', status, 'expiredMs', ${msSince(`gate->>'expiresAt'`)},
           'ageMs', ${msSince(`coalesce(gate->>'sentAt', gate->'decisions'->-1->>'at', gate->>'createdAt')`)})), '[]')
        FROM gates WHERE incident_id = own.id
          AND (status IN ('pending', 'running') OR status = 'approved' AND gate->>'kind' = 'action')) AS gates
     FROM incidents own WHERE settled_version < version AND position > $1 ORDER BY position LIMIT $2`,
    [position, limit],
  );
}

export async function markSettled(database: Queryable, { id, version }: Snapshot): Promise<void> {
  await database.query(
    'UPDATE incidents SET settled_version = $2, reminders = 0 WHERE id = $1 AND version = $2',
    [id, version],
  );
}

/**
 * Queues a new run, unless too many have died. Undefined when the incident has changed since it was seen, which is
 * also how a second reconciler finds that the first has been here.
 */
export function restartWorkflow(
  database: Database,
  { id, version, status }: Snapshot,
  why: string,
): Promise<'restarted' | 'stalled' | undefined> {
  return database.transaction(async (transaction) => {
    const unchanged = await transaction.query(
      'SELECT FROM incidents WHERE id = $1 AND version = $2 AND stalled_version IS DISTINCT FROM $2 FOR NO KEY UPDATE',
      [id, version],
    );
    if (unchanged.length === 0) return undefined;
    const latest = await transaction.query<{ outcome: string }>(
      `SELECT outcome FROM audit_log WHERE incident_id = $1 AND name = 'workflow' AND time > now() - interval '1 day'
       ORDER BY id DESC LIMIT $2`,
      [id, MAX_RESTARTS],
    );
    const keepsDying = latest.filter(({ outcome }) => outcome === 'restarted').length === MAX_RESTARTS;
    if (keepsDying)
      await transaction.query('UPDATE incidents SET stalled_version = version WHERE id = $1', [id]);
    // News alone starts no run for a closed incident.
    else
      await (status === 'open'
        ? queueNews(transaction, id)
        : queueSignal(transaction, id, 'actions_changed'));

    const outcome = keepsDying ? 'stalled' : 'restarted';
    await appendAudit(transaction, id, {
      kind: 'decision',
      actor: 'sitrep',
      name: 'workflow',
      outcome,
      detail: { why },
    });
    return outcome;
  });
}

/** Queues the incident's state, and these signals, for its workflow. False when it has changed since it was seen. */
export function remindWorkflow(
  database: Database,
  { id, version }: Snapshot,
  signals: string[],
): Promise<boolean> {
  return database.transaction(async (transaction) => {
    const unchanged = await transaction.query(
      'UPDATE incidents SET reminders = reminders + 1, reminded_at = now() WHERE id = $1 AND version = $2 RETURNING id',
      [id, version],
    );
    if (unchanged.length === 0) return false;
    await queueNews(transaction, id);
    for (const signal of signals) await queueSignal(transaction, id, signal);
    return true;
  });
}

export async function forgetReminders(database: Queryable, id: string): Promise<void> {
  await database.query('UPDATE incidents SET reminders = 0 WHERE id = $1', [id]);
}

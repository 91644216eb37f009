import { type Severity, worstSeverity } from '../domain/alert.ts';
import type { Incident } from '../domain/incident.ts';
import type { StormFinding } from '../domain/storm.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';
import { INCIDENT_COLUMNS } from './incidents.ts';
import { queueNews, queueSignal } from './outbox.ts';

/** SQL for whether two rows of `incidents` can have one cause. */
export function sameCause(a: string, b: string): string {
  return `coalesce(${a}.cause = ${b}.cause AND coalesce(${a}.fault = ${b}.fault, true), false)`;
}

/**
 * Puts an incident under the open one that first had the same cause, in the same environment, with an onset
 * within `windowMs`; or takes it out from under one that no longer fits. Followers that no longer fit it are told to
 * regroup. Returns its lead, if it has one.
 */
export async function joinStorm(
  database: Database,
  id: string,
  { cause, fault, onset }: StormFinding,
  windowMs: number,
): Promise<string | null> {
  const [moved] = await database.transaction(async (transaction) => {
    // Incidents with one cause take turns, or two could each become the lead.
    await transaction.query(`SELECT pg_advisory_xact_lock(hashtext('sitrep storm'), hashtext($1))`, [
      cause ?? id,
    ]);
    return transaction.query<{ before: string | null; after: string | null }>(
      `UPDATE incidents SET cause = $2, fault = $5, onset = $3, lead_id = (
         SELECT lead.id FROM incidents lead
         WHERE lead.cause = $2 AND lead.status = 'open' AND lead.lead_id IS NULL AND lead.id <> $1
           AND lead.environment IS NOT DISTINCT FROM incidents.environment
           AND abs(extract(epoch FROM lead.onset - $3)) * 1000 <= $4
           AND NOT (lead.kept_apart OR incidents.kept_apart)
           AND coalesce(lead.fault = $5, true)
           AND NOT EXISTS (SELECT FROM incidents sibling
                           WHERE sibling.lead_id = lead.id AND sibling.id <> $1 AND sibling.cause = $2 AND sibling.fault <> $5)
           AND NOT EXISTS (SELECT FROM incidents follower
                           WHERE follower.lead_id = $1 AND follower.cause = $2 AND coalesce(follower.fault = $5, true))
         ORDER BY lead.position LIMIT 1)
       FROM incidents old WHERE incidents.id = $1 AND old.id = $1
       RETURNING old.lead_id AS before, incidents.lead_id AS after`,
      [id, cause, onset, windowMs, fault],
    );
  });
  // Apart from the transaction: holding two incidents' rows at once could deadlock with intake.
  for (const lead of new Set([moved?.before, moved?.after])) if (lead) await queueNews(database, lead);
  // Itself too: its new lead may have changed cause at the same moment, under another lock.
  const strays = await database.query<{ id: string }>(
    `SELECT follower.id FROM incidents follower JOIN incidents lead ON lead.id = follower.lead_id
     WHERE (follower.lead_id = $1 OR follower.id = $1) AND follower.status = 'open' AND NOT ${sameCause('follower', 'lead')}`,
    [id],
  );
  for (const stray of strays) await queueSignal(database, stray.id, 'regroup', { afterMs: 0 });
  return moved?.after ?? null;
}

/** Undoes a wrong merge for good. False when the incident follows none. */
export async function splitFromStorm(database: Database, id: string, by: string): Promise<boolean> {
  const lead = await database.transaction(async (transaction) => {
    const [split] = await transaction.query<{ lead: string }>(
      `UPDATE incidents SET lead_id = NULL, kept_apart = true FROM incidents old
       WHERE incidents.id = $1 AND old.id = $1 AND incidents.lead_id IS NOT NULL RETURNING old.lead_id AS lead`,
      [id],
    );
    if (!split) return undefined;
    await queueSignal(transaction, id, 'regroup', { afterMs: 0 });
    await appendAudit(transaction, id, {
      kind: 'decision',
      actor: by,
      name: 'incident',
      outcome: 'split',
      detail: split,
    });
    return split.lead;
  });
  if (lead) await queueNews(database, lead);
  return lead !== undefined;
}

/**
 * Tells the open followers of a lead that has closed to fend for themselves, if they are still open in `graceMs`.
 * One that is more severe than its lead does not wait: the end of a lesser alert says little about it.
 */
export async function releaseFollowers(database: Queryable, leadId: string, graceMs: number): Promise<void> {
  const followers = await database.query<{ id: string; severity: Severity; ofLead: Severity }>(
    `SELECT follower.id, follower.severity, lead.severity AS "ofLead"
     FROM incidents follower JOIN incidents lead ON lead.id = follower.lead_id
     WHERE lead.id = $1 AND follower.status = 'open'`,
    [leadId],
  );
  for (const { id, severity, ofLead } of followers) {
    const afterMs = worstSeverity([severity, ofLead]) === ofLead ? graceMs : 0;
    await queueSignal(database, id, 'regroup', { afterMs });
  }
}

export function listFollowers(database: Queryable, leadId: string): Promise<Incident[]> {
  return database.query<Incident>(
    `SELECT ${INCIDENT_COLUMNS} FROM incidents WHERE lead_id = $1 ORDER BY position LIMIT 1000`,
    [leadId],
  );
}

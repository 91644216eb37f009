import type { AuditEntry } from '../domain/step.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';

export interface NoteId {
  incidentId: string;
  destination: string;
  key: string;
}

export interface NoteRecord {
  key: string;
  /** `sending`: the last write may or may not have arrived. `failed`: it did not. */
  status: 'sending' | 'sent' | 'failed';
  /** How many writes have been begun. */
  writes: number;
  /** What the destination calls the note, once it is known to have arrived. */
  ref: string | null;
  /** That of the last write, as JSON. */
  body: string;
  createdAt: string;
  /** For how much longer the last write may be under way. */
  busyMs: number;
}

/** All times here are by the database's clock, the one clock that all workers share. */
const msUntil = (time: string): string =>
  `greatest(0, ceil(extract(epoch FROM ${time} - now()) * 1000))::float8`;
const inMs = (parameter: string): string => `now() + ${parameter} * interval '1 ms'`;

export async function listNotes(
  database: Queryable,
  incidentId: string,
  destination: string,
): Promise<Map<string, NoteRecord>> {
  const records = await database.query<NoteRecord>(
    `SELECT key, status, writes, ref, body, created_at AS "createdAt", ${msUntil('busy_until')} AS "busyMs"
     FROM notes WHERE incident_id = $1 AND destination = $2`,
    [incidentId, destination],
  );
  return new Map(records.map((record) => [record.key, record]));
}

export async function hasNotes(database: Queryable, incidentId: string): Promise<boolean> {
  return (await database.query('SELECT FROM notes WHERE incident_id = $1 LIMIT 1', [incidentId])).length > 0;
}

/** The note that one of these destinations knows as `ref`. */
export async function findNote(
  database: Queryable,
  destinations: string[],
  ref: string,
): Promise<NoteId | undefined> {
  const [note] = await database.query<NoteId>(
    `SELECT incident_id AS "incidentId", destination, key FROM notes WHERE ref = $1 AND destination = ANY($2)`,
    [ref, destinations],
  );
  return note;
}

/** Records the intent to write. False when the note is no longer as it was `seen`: someone else is at it. */
export function beginWrite(
  database: Database,
  id: NoteId,
  { seen, body, busyMs }: { seen: NoteRecord | undefined; body: string; busyMs: number },
  audit: AuditEntry,
): Promise<boolean> {
  return change(
    database,
    id,
    `INSERT INTO notes (incident_id, destination, key, body, busy_until) VALUES ($1, $2, $3, $4, ${inMs('$5')})
     ON CONFLICT (incident_id, destination, key) DO UPDATE
       SET status = 'sending', writes = notes.writes + 1, body = $4, busy_until = excluded.busy_until
       WHERE notes.writes = $6 AND notes.status = $7`,
    [body, busyMs, seen?.writes, seen?.status],
    audit,
  );
}

/** Records what came of the write with this number, unless that is known already. */
export async function endWrite(
  database: Database,
  id: NoteId,
  {
    write,
    status,
    ref,
    busyMs = 0,
  }: { write: number; status: NoteRecord['status']; ref?: string; busyMs?: number },
  audit: AuditEntry,
): Promise<void> {
  await change(
    database,
    id,
    `UPDATE notes SET status = $5, ref = coalesce($6, ref), busy_until = ${inMs('$7')}
     WHERE (incident_id, destination, key) = ($1, $2, $3) AND writes = $4 AND status = 'sending'`,
    [write, status, ref, busyMs],
    audit,
  );
}

function change(
  database: Database,
  id: NoteId,
  sql: string,
  values: unknown[],
  audit: AuditEntry,
): Promise<boolean> {
  return database.transaction(async (transaction) => {
    const changed = await transaction.query(`${sql} RETURNING key`, [
      id.incidentId,
      id.destination,
      id.key,
      ...values,
    ]);
    if (changed.length > 0) await appendAudit(transaction, id.incidentId, audit);
    return changed.length > 0;
  });
}

/** Joins the queue for a write to a destination. Returns how long it is until that turn. */
export async function takeTurn(database: Queryable, destination: string, gapMs: number): Promise<number> {
  const [turn] = await database.query<{ waitMs: number }>(
    `INSERT INTO note_turns (destination, next_at) VALUES ($1, ${inMs('$2')})
     ON CONFLICT (destination) DO UPDATE
       SET next_at = greatest(note_turns.next_at, note_turns.paused_until, now()) + $2 * interval '1 ms'
     RETURNING ${msUntil(`next_at - $2 * interval '1 ms'`)} AS "waitMs"`,
    [destination, gapMs],
  );
  return turn?.waitMs ?? 0;
}

/** Keeps every incident from a destination for as long as it has asked. */
export async function pause(database: Queryable, destination: string, ms: number): Promise<void> {
  await database.query(
    `UPDATE note_turns SET paused_until = greatest(paused_until, ${inMs('$2')}) WHERE destination = $1`,
    [destination, ms],
  );
}

export async function isPaused(database: Queryable, destination: string): Promise<boolean> {
  const paused = await database.query(
    'SELECT FROM note_turns WHERE destination = $1 AND paused_until > now()',
    [destination],
  );
  return paused.length > 0;
}

/** The PagerDuty incidents whose webhooks are among the alerts of these incidents. */
export function listPages(
  database: Queryable,
  incidentIds: string[],
): Promise<{ id: string; incidentId: string }[]> {
  return database.query(
    `SELECT fingerprint AS id, incident_id AS "incidentId" FROM alerts
     WHERE incident_id = ANY($1) AND source = 'pagerduty' GROUP BY 1, 2 ORDER BY min(alerts.id)`,
    [incidentIds],
  );
}

/** The message that asked a question. */
export interface QuestionPlace {
  incidentId: string;
  destination: string;
  ref: string;
}

/** False when it has been claimed before. */
export async function claimQuestion(
  transaction: Queryable,
  { incidentId, destination, ref }: QuestionPlace,
): Promise<boolean> {
  const claimed = await transaction.query(
    'INSERT INTO note_questions (incident_id, destination, ref) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING RETURNING ref',
    [incidentId, destination, ref],
  );
  return claimed.length > 0;
}

export async function setQuestionId(transaction: Queryable, place: QuestionPlace, id: string): Promise<void> {
  await transaction.query(
    'UPDATE note_questions SET question_id = $4 WHERE (incident_id, destination, ref) = ($1, $2, $3)',
    [place.incidentId, place.destination, place.ref, id],
  );
}

export async function listQuestionIds(
  database: Queryable,
  incidentId: string,
  destination: string,
): Promise<string[]> {
  const rows = await database.query<{ id: string }>(
    'SELECT question_id AS id FROM note_questions WHERE incident_id = $1 AND destination = $2',
    [incidentId, destination],
  );
  return rows.map(({ id }) => id);
}

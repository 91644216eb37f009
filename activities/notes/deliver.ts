import { createHash } from 'node:crypto';
import { NoEffectError } from '../../connectors/actions/action.ts';
import type { Destination } from '../../connectors/notes/destination.ts';
import { appendAudit } from '../../db/audit.ts';
import { beginWrite, endWrite, type NoteId, type NoteRecord, pause } from '../../db/notes.ts';
import { errorMessage, SourceError } from '../../domain/errors.ts';
import type { AuditEntry } from '../../domain/step.ts';
import { HOUR, SECOND } from '../../domain/time.ts';
import type { GateDependencies } from '../gates.ts';
import { addTo } from '../instruments.ts';

/** For a request that its sender gave up on and the destination is still working through. */
const SETTLING_MS = 3 * SECOND;
/** One absurd Retry-After must not silence a destination for days. */
const MAX_PAUSE_MS = HOUR;

export interface Delivery {
  id: NoteId;
  body: unknown;
  /** What was known of the note before `body` was drawn up. No earlier write is still under way. */
  seen: NoteRecord | undefined;
}

/**
 * Takes one step towards having a note at its destination, once. The intent is stored before the request leaves,
 * so whoever finds it there knows that the note may have arrived, and looks before sending.
 * Throws when trying again may help, and returns `refused` when it will not.
 */
export async function deliver(
  { id, body: current, seen }: Delivery,
  destination: Destination,
  dependencies: GateDependencies,
): Promise<'progress' | 'refused'> {
  const { database, config } = dependencies;
  const marker = deliveryMarker(id);
  // One idempotency key always stands for the same bytes.
  const body: unknown = seen && !destination.edit ? JSON.parse(seen.body) : current;
  const why = (error: unknown): object => ({ why: config.redactor(errorMessage(error)) });

  if (seen?.status === 'sending' && seen.ref === null) {
    const { signal } = dependencies.attempt();
    const [found] = await Promise.allSettled([
      destination.lookUp(body, marker, Date.parse(seen.createdAt), signal),
    ]);
    if (found.status === 'rejected') {
      await appendAudit(database, id.incidentId, toAuditEntry(id, 'unknown', why(found.reason)));
      return refusedOrAgain(id, found.reason, dependencies);
    }
    if (found.value !== null) {
      const ending = { write: seen.writes, status: 'sent', ref: found.value } as const;
      await endWrite(database, id, ending, toAuditEntry(id, 'found', { ref: found.value }));
      return 'progress';
    }
  }

  // The clock starts before the claim, so that no request outlives the time that others allow it.
  const deadline = AbortSignal.timeout(destination.timeoutMs);
  const intent = { seen, body: JSON.stringify(body), busyMs: destination.timeoutMs + SETTLING_MS };
  if (!(await beginWrite(database, id, intent, toAuditEntry(id, 'sending', { marker })))) return 'progress';

  const write = (seen?.writes ?? 0) + 1;
  const known = seen?.ref;
  const [sent] = await Promise.allSettled([
    known
      ? destination.edit?.(known, body, deadline).then(() => known)
      : destination.send(body, marker, deadline),
  ]);
  if (sent.status === 'fulfilled') {
    const ref = sent.value;
    await endWrite(
      database,
      id,
      { write, status: 'sent', ref },
      toAuditEntry(id, known ? 'edited' : 'sent', { ref }),
    );
    count(id, 'sent');
    return 'progress';
  }

  const error: unknown = sent.reason;
  const outcome = error instanceof NoEffectError ? 'failed' : 'unknown';
  const ending =
    outcome === 'failed'
      ? ({ status: 'failed' } as const)
      : ({ status: 'sending', busyMs: SETTLING_MS } as const);
  await endWrite(database, id, { write, ...ending }, toAuditEntry(id, outcome, why(error)));
  count(id, outcome);
  return refusedOrAgain(id, error, dependencies);
}

async function refusedOrAgain(
  id: NoteId,
  error: unknown,
  { database, log }: GateDependencies,
): Promise<'refused'> {
  if (!(error instanceof SourceError)) {
    throw new SourceError(`No answer from ${id.destination}: ${errorMessage(error)}`, { transient: true });
  }
  if (!error.transient) {
    log.warn({ ...id, why: error.message }, 'a note was refused');
    return 'refused';
  }
  if (error.retryAfterMs) await pause(database, id.destination, Math.min(error.retryAfterMs, MAX_PAUSE_MS));
  // Without the delay: the next attempt finds the pause, and queues behind it like everyone else.
  throw new SourceError(error.message, { transient: true });
}

function deliveryMarker({ incidentId, destination, key }: NoteId): string {
  return `sitrep-${incidentId}-${createHash('sha256').update(`${destination}/${key}`).digest('hex').slice(0, 12)}`;
}

function toAuditEntry({ destination, key }: NoteId, outcome: string, detail: object): AuditEntry {
  return { kind: 'write', actor: 'sitrep', name: `note:${destination}`, outcome, detail: { key, ...detail } };
}

function count({ destination }: NoteId, outcome: string): void {
  addTo('sitrep_notes', 'Writes of notes, edits included', 1, { destination, outcome });
}

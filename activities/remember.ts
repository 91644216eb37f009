import { drawLesson } from '../analysis/memory/lesson.ts';
import { listRevisions } from '../db/briefs.ts';
import type { Queryable } from '../db/database.ts';
import { listFeedback } from '../db/feedback.ts';
import { listGates } from '../db/gates.ts';
import { findIncident } from '../db/incidents.ts';
import { replaceMemory } from '../db/memories.ts';

/** Writes a closed incident's memory afresh from all that is known of it. Call it, in a transaction, when that grows. */
export async function remember(transaction: Queryable, incidentId: string): Promise<void> {
  await transaction.query('SELECT FROM incidents WHERE id = $1 FOR NO KEY UPDATE', [incidentId]);
  const incident = await findIncident(transaction, incidentId);
  if (!incident || incident.status === 'open') return;
  const lesson = drawLesson({
    incident,
    briefs: (await listRevisions(transaction, incidentId)).map(({ brief }) => brief),
    feedback: await listFeedback(transaction, incidentId),
    actions: (await listGates(transaction, incidentId)).filter((gate) => gate.kind === 'action'),
  });
  await replaceMemory(transaction, incidentId, lesson);
}

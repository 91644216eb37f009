import { condition } from '@temporalio/workflow';
import { proposeRollback } from './actions.ts';
import { readField } from './messages.ts';
import { bookkeeping } from './proxies.ts';
import { reason } from './reasoning.ts';
import type { Run } from './run.ts';

/** What follows from a new finding. In a storm, only the lead incident tells people, asks a model and proposes. */
export function followUp(run: Run): Promise<void> {
  run.needsLead = false;
  return run.exclusively('join', async () => {
    const { incidentId, progress, findingLook } = run;
    progress.leadId = await bookkeeping('Join a lead incident with the same cause', (activities) =>
      activities.join_storm(incidentId),
    );
    run.changed();
    if (progress.leadId === null) run.start(() => reason(run, findingLook));
    run.start(() => proposeRollback(run));
  });
}

/** A person split this incident from its lead, or the lead has closed or found another cause. */
export async function regroup(run: Run, message: unknown): Promise<void> {
  const afterMs = Number(readField(message, 'afterMs'));
  if (
    afterMs > 0 &&
    (await condition(() => !run.isOpen, afterMs, {
      summary: 'The lead has closed: wait for this one to follow',
    }))
  )
    return;
  await followUp(run);
}

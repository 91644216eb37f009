import { patched, sleep } from '@temporalio/workflow';
import { errorMessage } from '../domain/errors.ts';
import type { GateView } from '../domain/gate.ts';
import { passGate } from './gates.ts';
import { BRIEFLY, retryThroughOutages, isActivityFault, step } from './proxies.ts';
import type { Run } from './run.ts';

const RECOVERY_CHECKS = 3;

/** Sees a proposal through, beside the main line, unless that is being done already. */
export function pursue(run: Run, proposal: GateView, isMoot: () => boolean = () => false): void {
  if (!run.gates.has(proposal.id)) run.start(() => carryOut(run, proposal, isMoot));
}

/** Approval, then the change, once, and then whether it helped. */
async function carryOut(run: Run, proposal: GateView, isMoot: () => boolean): Promise<void> {
  const { incidentId } = run;
  const { id, status } = await passGate(run, proposal, isMoot);
  if (status !== 'approved' && status !== 'running') return;

  const { checkAfterMs } = await step(`Make the approved change ${id}`)
    .execute_action(incidentId, id)
    .catch((error: unknown) => {
      if (!isActivityFault(error)) throw error;
      const why = errorMessage(error.cause);
      return retryThroughOutages(() => step(`Give up on ${id}`).give_up_action(incidentId, id, why));
    });
  run.changed();

  for (let check = 1; checkAfterMs !== null && check <= RECOVERY_CHECKS; check++) {
    await sleep(checkAfterMs, { summary: `Give ${id} time to work` });
    const recovery = await step(`Check whether ${id} cleared the symptom`).check_recovery(incidentId, id);
    run.changed();
    if (recovery.status === 'cleared') return;
  }
}

/** Proposes to undo the deploy that the brief implicates. The proposal falls when a later brief no longer does. */
export function proposeRollback(run: Run): Promise<void> {
  return run.exclusively('rollback', async () => {
    const { wants, leadId } = run.progress;
    const proposal =
      wants.rollback && leadId === null
        ? await step('Propose a rollback', BRIEFLY).propose_rollback(run.incidentId)
        : null;
    run.progress.rollbackId = proposal?.id;
    run.rollbackChecks += 1;
    if (proposal) pursue(run, proposal, () => run.progress.rollbackId !== proposal.id);
  });
}

/** For what a person has proposed, and what an earlier run left unfinished. */
export async function pursueUnfinished(run: Run): Promise<void> {
  const unfinished = await retryThroughOutages(() =>
    step('Take up proposals').list_unfinished_actions(run.incidentId),
  );
  for (const proposal of unfinished) {
    // A reset can drop the signal of a decision.
    const missedDecision = run.gates.get(proposal.id)?.status === 'pending' && proposal.status !== 'pending';
    if (missedDecision && patched('take-up-decisions')) run.gates.set(proposal.id, proposal);
    pursue(run, proposal, mootWhenOutdated(run, proposal));
  }
  run.changed();
}

/** What code or the model proposed falls with the finding, whichever run sees it through. A person's does not. */
function mootWhenOutdated(run: Run, { id, proposedBy }: GateView): () => boolean {
  const { rollbackChecks, findingLook } = run;
  if (proposedBy === 'sitrep')
    return () => run.rollbackChecks > rollbackChecks && run.progress.rollbackId !== id;
  return () => proposedBy === 'model' && run.findingLook > findingLook;
}

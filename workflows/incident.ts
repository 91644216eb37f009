import { CancellationScope, condition, continueAsNew, setHandler, workflowInfo } from '@temporalio/workflow';
import type { IncidentStatus } from '../domain/incident.ts';
import { proposeRollback, pursue, pursueUnfinished } from './actions.ts';
import { followUp, regroup } from './follow-up.ts';
import { acceptDecisions } from './gates.ts';
import {
  actionsChangedSignal,
  incidentChangedSignal,
  type IncidentInput,
  lookAgainSignal,
  regroupSignal,
} from './messages.ts';
import { sendNotes } from './notes.ts';
import { triage } from './plan.ts';
import { bookkeeping, retryThroughOutages, planActivities, step } from './proxies.ts';
import { acceptQuestions } from './reasoning.ts';
import { Run } from './run.ts';

/** One incident, from its first alert until all have resolved or gone quiet. */
export async function incident({ unfinished, ...input }: IncidentInput): Promise<IncidentStatus> {
  const run = new Run(input);
  const { progress } = run;
  const isResumed = progress.details === null && progress.looks > 0;
  if (isResumed) await resume(run);
  if (unfinished?.actions && !(isResumed && run.isOpen)) run.start(() => pursueUnfinished(run));
  listen(run, unfinished?.questions);
  sendNotes(run);
  run.changed();

  try {
    // Even an incident that resolved at once gets its brief.
    if (progress.details === null) await look(run);

    do {
      while (run.isOpen || run.lookRequested) {
        if (run.lookRequested) await look(run);
        else if (shouldContinueAsNew(run))
          return await continueAsNew<typeof incident>({ ...input, state: run.state, progress });
        else await watch(run);
      }
      run.start(() =>
        bookkeeping('Close the incident', (activities) => activities.close_incident(run.incidentId)),
      );
      await condition(() => !run.isBusy || run.isOpen || run.lookRequested);
    } while (run.isOpen || run.lookRequested);
    return run.state.status;
  } finally {
    // A cancelled task may have something to clean up.
    if (CancellationScope.current().consideredCancelled) {
      await CancellationScope.nonCancellable(() => condition(() => !run.isBusy));
    }
  }
}

/** One pass of the plan. A changed finding sets off all that follows from a brief. */
async function look(run: Run): Promise<void> {
  const { incidentId, progress } = run;
  const number = progress.looks + 1;
  if (run.lookRequested) progress.budgetFrom = number;
  run.lookRequested = false;
  const { budgetFrom } = progress;
  const summary = await retryThroughOutages(() =>
    triage(planActivities, { incidentId, look: number, budgetFrom }),
  );

  if ((summary.looks ?? 0) > number) {
    // The run was reset, and has been handed the stored result of an old look.
    progress.looks = summary.looks ?? number;
    run.applyState(summary.state);
    await resume(run);
    return run.changed();
  }

  const pause = progress.pausesMs.shift();
  progress.looks = number;
  progress.nextLookAt = pause === undefined ? null : Date.now() + pause;
  progress.wants = summary.wants;
  run.applyState(summary.state);
  // A rollback that was withdrawn when the incident closed, or could not be planned, is tried again.
  if (!summary.revised) return run.start(() => (run.needsLead ? followUp(run) : proposeRollback(run)));

  run.findingLook = number;
  progress.leadId = undefined;
  run.showBrief(summary.details);
  run.start(() => followUp(run));
}

/** Sleeps until something happens, the next look is due, or it is time to ask whether the alerts went quiet. */
async function watch(run: Run): Promise<void> {
  const { incidentId, progress, timing } = run;
  const wakeAt = Math.min(progress.nextLookAt ?? Infinity, progress.idleCheckAt);
  const looksNext = wakeAt === progress.nextLookAt;
  const woken = await condition(
    () => !run.isOpen || run.lookRequested || shouldContinueAsNew(run),
    Math.max(1, Math.ceil(wakeAt - Date.now())),
    { summary: looksNext ? 'Wait, then look again' : 'Wait for the alerts to resolve' },
  );
  if (woken) return;
  if (looksNext) return look(run);

  const current = await retryThroughOutages(() =>
    step('Close if the alerts have gone quiet').close_if_idle(incidentId, timing.idleAfterMs),
  );
  progress.idleCheckAt = Date.now() + timing.idleAfterMs - current.quietMs;
  run.applyState(current);
}

/** Takes up an incident whose last run has ended: it opened again, a person asks something of it, or that run died. */
async function resume(run: Run): Promise<void> {
  const stored = await retryThroughOutages(() =>
    step('Take up the incident again').read_brief(run.incidentId),
  );
  const { findingLook, ...progress } = stored ?? {};
  Object.assign(run.progress, progress);
  if (!run.isOpen) return;
  run.startOver();
  if (findingLook !== undefined) {
    // What follows from the finding may have been cut short. Its finished steps are stored, and cost nothing again.
    run.findingLook = findingLook;
    run.needsLead = true;
  }
  run.start(() => pursueUnfinished(run));
}

function listen(run: Run, unanswered?: string[]): void {
  const description = 'Sitrep sends this itself.';
  setHandler(incidentChangedSignal, (news) => run.applyState(news), { description });
  setHandler(actionsChangedSignal, () => run.start(() => pursueUnfinished(run)), { description });
  setHandler(lookAgainSignal, () => void (run.lookRequested = true), {
    description: 'Run the plan once more.',
  });
  setHandler(regroupSignal, (message) => run.start(() => regroup(run, message)), { description });
  acceptDecisions(run, (approved) => pursue(run, approved));
  acceptQuestions(run, unanswered);
}

/** Tasks cannot be carried over, and each has a deadline of its own. */
function shouldContinueAsNew(run: Run): boolean {
  const { historyLength, continueAsNewSuggested } = workflowInfo();
  return !run.isBusy && (continueAsNewSuggested || historyLength > run.maxHistoryEvents);
}

import { condition, defineSignal, log, setHandler } from '@temporalio/workflow';
import { stepKey } from '../domain/step-key.ts';
import { proposeRollback, pursue } from './actions.ts';
import { investigate, investigateQuestion } from './investigation.ts';
import { readField } from './messages.ts';
import { modelActivities } from './model-proxies.ts';
import { BRIEFLY, step } from './proxies.ts';
import { review } from './review.ts';
import type { Run } from './run.ts';
import { Turns } from './turns.ts';

const questionAskedSignal = defineSignal<[{ id: string }]>('question_asked');

/** What follows a new finding: the check for a stuck run, then the model's investigation. */
export async function reason(run: Run, look: number): Promise<void> {
  const { incidentId } = run;
  const task = { incidentId, look, id: stepKey({ incidentId, look }, 'model') };
  const isMoot = (): boolean => !run.isOpen || run.findingLook > look;
  const model = modelActivities(isMoot);

  const check = stepKey(task, 'signals');
  const { verdict, hint } = await review(run, look, check);
  if (verdict === 'finish' || verdict === 'timed_out') return;
  if (verdict === 'continue') {
    // The first pass is flagged when its sources fail, so to continue is to read them again.
    run.lookRequested = true;
    if (hint !== null) await model.extend_budget(task, check, hint);
  }
  if (!run.progress.wants.model || isMoot()) return;

  const turns = Turns.of(run);
  const conclusion = await turns.investigate(() =>
    investigate(model, task, (key) => turns.review(() => review(run, look, key))).finally(() =>
      model.release_provider(task),
    ),
  );
  if (!conclusion || run.findingLook > look) return;
  run.showBrief(conclusion.details);
  if (conclusion.newLead && !isMoot()) {
    // What was proposed for code's lead falls with it.
    run.progress.wants = {
      ...run.progress.wants,
      rollback: conclusion.newLead.rollback && verdict === 'clear',
    };
    run.start(() => proposeRollback(run));
  }

  if (!conclusion.suggestion || verdict !== 'clear' || isMoot()) return;
  const proposal = await step("Propose the model's action", BRIEFLY).propose_action(
    incidentId,
    conclusion.suggestion,
  );
  if (proposal) pursue(run, proposal, isMoot);
}

export function acceptQuestions(run: Run, unanswered: string[] = []): void {
  for (const id of unanswered) run.start(() => answer(run, id));
  setHandler(
    questionAskedSignal,
    (message: unknown) => {
      const id = readField(message, 'id');
      if (typeof id !== 'string' || !/^question-\w{1,40}$/.test(id))
        return log.warn('Ignored a malformed question');
      if (!unanswered.includes(id)) run.start(() => answer(run, id));
    },
    { description: 'Sitrep sends this itself.' },
  );
}

/** A closed incident takes questions too, so a question is never moot. */
async function answer(run: Run, id: string): Promise<void> {
  await condition(() => run.progress.details !== null);
  const model = modelActivities(() => false);
  const task = { incidentId: run.incidentId, look: run.progress.looks, id };
  await Turns.of(run)
    .answer(() => investigateQuestion(model, task).finally(() => model.write_answer(task)))
    .finally(() => model.release_provider(task));
  run.onNews();

  const check = `${id}/signals`;
  const { verdict, hint } = await review(run, task.look, check);
  if (verdict === 'continue') await model.extend_budget(task, check, hint);
}

import type { Round } from '../activities/model/ask.ts';
import type { Task } from '../activities/model/case-file.ts';
import type { Conclusion } from '../activities/model/conclude.ts';
import type { ModelActivities } from '../activities/model/index.ts';
import type { Reviewed } from './review.ts';

// Temporal hands these proxies; `sitrep triage` and `sitrep eval` hand them the activities themselves.

/** Rounds of plan, read and check until the model has explained the brief. Null leaves the brief from code. */
export async function investigate(
  model: ModelActivities,
  task: Task,
  review: (key: string) => Promise<Reviewed>,
): Promise<Conclusion | null> {
  let flagged = false;
  let slips = 0;
  for (let number = 1; ; number++) {
    const { status, slipped, done } = await round(model, task, number);
    // A first slip is judged after the next round, once the model has been told of it.
    if (slipped && ++slips === 1 && !done) continue;

    const check = `${task.id}/signals-${number}`;
    const { verdict, hint } = await review(check);
    if (verdict === 'timed_out') return null;
    if (verdict === 'continue') await model.extend_budget(task, check, hint);
    flagged ||= verdict !== 'clear';

    const triesAgain = verdict === 'continue' && (hint !== null || status !== 'completed');
    if (verdict === 'finish' || (done && !triesAgain)) {
      const conclusion = await model.write_explanation(task, verdict === 'finish');
      if (!conclusion || !flagged) return conclusion;
      return { ...conclusion, suggestion: null, ...(conclusion.newLead && { newLead: { rollback: false } }) };
    }
  }
}

/** The same rounds for a question. Somebody is waiting, so the check for a stuck run comes after the answer. */
export async function investigateQuestion(model: ModelActivities, task: Task): Promise<void> {
  for (let number = 1; !(await round(model, task, number)).done;) number++;
}

/** One model call, then the reads that it may make. */
async function round(model: ModelActivities, task: Task, number: number): Promise<Round> {
  const key = `${task.id}/round-${number}`;
  const asked = await model.ask_model(task, key);
  // A read that leaves no result is reported to the model as failed.
  for (const call of asked.plan) await Promise.allSettled([model.follow_up(task, key, call)]);
  return asked;
}

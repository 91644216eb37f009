import {
  ActivityCancellationType,
  type ActivityOptions,
  CancellationScope,
  CancelledFailure,
  condition,
} from '@temporalio/workflow';
import type { ModelActivities } from '../activities/model/index.ts';
import { BRIEFLY, retryThroughOutages, step } from './proxies.ts';

/** The activity keeps to the time budget itself, and heartbeats show a dead worker. */
const SLOWLY = {
  ...BRIEFLY,
  startToCloseTimeout: '1 hour',
  cancellationType: ActivityCancellationType.TRY_CANCEL,
} satisfies ActivityOptions;

/** The model's activities. Those that cost time and money are cancelled as soon as the work is moot. */
export function modelActivities(isMoot: () => boolean): ModelActivities {
  return {
    ask_model: (...args) => unless(isMoot, () => step('Ask the model', SLOWLY).ask_model(...args)),
    follow_up: (task, key, call) =>
      unless(isMoot, () => step(`Follow up: ${call.name}`, SLOWLY).follow_up(task, key, call)),
    extend_budget: (...args) => step('Give the run more budget').extend_budget(...args),
    write_explanation: (...args) => step("Add the model's checked claims").write_explanation(...args),
    write_answer: (task) => retryThroughOutages(() => step('Answer the question').write_answer(task)),
    release_provider: (task) =>
      CancellationScope.nonCancellable(() =>
        step('Clear up at the provider', BRIEFLY).release_provider(task),
      ),
  };
}

async function unless<Result>(isMoot: () => boolean, work: () => Promise<Result>): Promise<Result> {
  if (isMoot()) throw new CancelledFailure('The work is moot');
  const scope = new CancellationScope();
  const working = scope.run(work);
  let settled = false;
  void Promise.allSettled([working]).then(() => (settled = true));
  await condition(() => settled || isMoot());
  if (!settled) scope.cancel();
  return working;
}

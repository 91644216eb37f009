import { setTimeout as sleep } from 'node:timers/promises';
import { type Dependencies, onlyAttempt } from '../activities/dependencies.ts';
import type { ModelDependencies } from '../activities/model/case-file.ts';
import { createModelActivities } from '../activities/model/index.ts';
import { releaseRemotes } from '../activities/model/remotes.ts';
import { createSignalActivities } from '../activities/signals.ts';
import type { MemoryStore } from '../db/in-memory-store.ts';
import { memoryModelStore } from '../db/model-store.ts';
import { SourceError } from '../domain/errors.ts';
import { stepKey } from '../domain/step-key.ts';
import { investigate } from '../workflows/investigation.ts';

const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 250;

/** The workflow's investigation without Temporal. Nobody is there to continue a flagged run, so it finishes. */
export async function investigateDirectly(
  incidentId: string,
  given: Dependencies & Pick<ModelDependencies, 'followUpTools'> & { store: MemoryStore },
): Promise<void> {
  let attempt = ATTEMPTS;
  const dependencies = {
    ...given,
    actions: [],
    modelStore: memoryModelStore(given.store),
    attempt: () => ({ ...onlyAttempt(), isLast: attempt >= ATTEMPTS }),
  };
  const retried = async <Result>(work: () => Promise<Result>): Promise<Result> => {
    for (attempt = 1; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof SourceError && error.transient) || attempt >= ATTEMPTS) throw error;
        await sleep(error.retryAfterMs ?? FIRST_PAUSE_MS * attempt);
      }
    }
  };

  const model = createModelActivities(dependencies);
  const signals = createSignalActivities(dependencies);
  const look = { incidentId, look: 1 };
  try {
    await investigate(
      {
        ...model,
        ask_model: (...args) => retried(() => model.ask_model(...args)),
        follow_up: (...args) => retried(() => model.follow_up(...args)),
      },
      { ...look, id: stepKey(look, 'model') },
      async (key) => {
        const { flagged } = await signals.check_signals({ ...look, key });
        return { verdict: flagged ? 'finish' : 'clear', hint: null };
      },
    );
  } finally {
    // The incident ends with this process, so nothing may stay at the provider.
    await releaseRemotes(await dependencies.modelStore.listRemotes(incidentId), dependencies);
  }
}

import { setTimeout as sleep } from 'node:timers/promises';
import { listEndpoints, releaseRemotes } from '../activities/model/remotes.ts';
import { abandonedRemotes, postgresModelStore } from '../db/model-store.ts';
import { errorMessage } from '../domain/errors.ts';
import { MINUTE } from '../domain/time.ts';
import type { WorkerParts } from './parts.ts';

const BATCH = 20;
const SWEEP_EVERY_MS = 5 * MINUTE;

/** Deletes what providers still hold for deleted incidents, and what a run that was terminated left behind. */
export function startModelSweeper({ config, database, log }: WorkerParts): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const baseUrls = listEndpoints({ config }).map(({ baseUrl }) => baseUrl);
  const parts = { config, log, modelStore: postgresModelStore(database) };

  const sweep = async (): Promise<void> => {
    for (let mayBeMore = true; mayBeMore && !stopping.signal.aborted;) {
      const remotes = await abandonedRemotes(database, baseUrls, BATCH);
      mayBeMore = (await releaseRemotes(remotes, parts, stopping.signal)) < remotes.length;
    }
  };

  const running = (async () => {
    while (baseUrls.length > 0 && !stopping.signal.aborted) {
      await sweep().catch((error: unknown) => {
        if (!stopping.signal.aborted)
          log.warn({ why: errorMessage(error) }, "the model's provider could not be swept");
      });
      await sleep(SWEEP_EVERY_MS, undefined, { signal: stopping.signal }).catch(() => {});
    }
  })();

  return {
    async stop() {
      stopping.abort();
      await running;
    },
  };
}

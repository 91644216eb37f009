import { setTimeout as sleep } from 'node:timers/promises';
import { deleteIncidents, deleteOldLeftovers, expiredIncidents } from '../db/retention.ts';
import { errorMessage } from '../domain/errors.ts';
import { HOUR } from '../domain/time.ts';
import type { WorkerParts } from './parts.ts';

/** Between batches, so that a first sweep of a large database leaves room for live work. */
const BREATH_MS = 200;

/** Removes what is past its retention, now and every hour. Several workers may do so at once. */
export function startRetention({ config, database, log }: WorkerParts): { stop(): Promise<void> } {
  const stopping = new AbortController();

  const removeBatch = async (): Promise<boolean> => {
    const ids = await expiredIncidents(database, config.retention);
    await deleteIncidents(database, ids);
    return ids.length + (await deleteOldLeftovers(database, config.retention)) > 0;
  };

  const running = (async () => {
    while (!stopping.signal.aborted) {
      const mayBeMore = await removeBatch().catch((error: unknown) => {
        log.warn({ why: errorMessage(error) }, 'old incidents could not be removed');
        return false;
      });
      await sleep(mayBeMore ? BREATH_MS : HOUR, undefined, { signal: stopping.signal }).catch(() => {});
    }
  })();

  return {
    async stop() {
      stopping.abort();
      await running;
    },
  };
}

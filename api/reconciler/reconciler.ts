import { setTimeout as sleep } from 'node:timers/promises';
import { metrics } from '@opentelemetry/api';
import type { Logger } from 'pino';
import type { Database } from '../../db/database.ts';
import { errorMessage } from '../../domain/errors.ts';
import { type Breach, findBreaches, INVARIANT_NAMES } from '../../domain/invariants.ts';
import { SECOND } from '../../domain/time.ts';
import { repair } from './repair.ts';
import { GRACE_MS, survey, type SurveyParts } from './survey.ts';

/** With these, a sweep of 10,000 open incidents comes round within a minute. */
export const BETWEEN_SWEEPS_MS = 10 * SECOND;
export const BETWEEN_BATCHES_MS = 750;

export type ReconcilerParts = SurveyParts & { database: Database; log: Logger };

/** Checks every unsettled incident against the invariants, and repairs what it can. Returns what was broken. */
export async function sweep(
  parts: ReconcilerParts,
  betweenBatches: () => Promise<unknown> = async () => {},
): Promise<{ breaches: Breach[]; fault: unknown }> {
  const breaches: Breach[] = [];
  let fault: unknown;
  for await (const batch of survey(parts)) {
    fault ??= batch.fault;
    for (const facts of batch.incidents) {
      const found = findBreaches(facts, GRACE_MS);
      breaches.push(...found);
      // One incident that cannot be repaired must not keep the rest waiting.
      await repair(facts, found, parts).catch((error: unknown) => (fault ??= error));
    }
    await betweenBatches();
  }
  return { breaches, fault };
}

export function startReconciler(parts: ReconcilerParts): { stop(): Promise<void> } {
  const stopping = new AbortController();
  const pause = (ms: number): Promise<void> => sleep(ms, undefined, { signal: stopping.signal });
  let breaches: Breach[] = [];

  const running = (async () => {
    let failing = false;
    for (;;) {
      const swept = await pause(BETWEEN_SWEEPS_MS)
        .then(() => sweep(parts, () => pause(BETWEEN_BATCHES_MS)))
        .catch((fault: unknown) => ({ breaches, fault }));
      if (stopping.signal.aborted) return;
      breaches = swept.breaches;
      // Once per outage, not once per sweep.
      if (swept.fault && !failing)
        parts.log.warn({ why: errorMessage(swept.fault) }, 'not every incident could be checked');
      failing = Boolean(swept.fault);
    }
  })();

  metrics
    .getMeter('sitrep')
    .createObservableGauge('sitrep_invariant_breaches', { description: 'What the last sweep found broken' })
    .addCallback((gauge) => {
      for (const name of INVARIANT_NAMES) {
        gauge.observe(breaches.filter(({ invariant }) => invariant === name).length, { invariant: name });
      }
    });

  return {
    async stop() {
      stopping.abort();
      await running;
    },
  };
}

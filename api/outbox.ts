import { setTimeout as sleep } from 'node:timers/promises';
import { context, metrics, propagation } from '@opentelemetry/api';
import type { Logger } from 'pino';
import type { Database } from '../db/database.ts';
import {
  claimOutbox,
  completeOutbox,
  countBacklog,
  type OutboxEntry,
  outboxLag,
  postponeOutbox,
} from '../db/outbox.ts';
import { errorMessage } from '../domain/errors.ts';
import { SECOND } from '../domain/time.ts';
import { CALL_DEADLINE_MS, type Workflows } from './temporal.ts';

const BATCH = 25;
/** Finds what another process left behind, and what has waited out its backoff. */
const POLL_MS = 500;
const LEASE_MS = 2 * CALL_DEADLINE_MS;
const MAX_BACKOFF_MS = 4 * SECOND;

export interface Outbox {
  /** Says that there is a new entry, so that it need not wait for the next poll. */
  wake(): void;
  /** How many incidents had no brief a moment ago. */
  backlog(): number;
  stop(): Promise<void>;
}

/** Hands what intake has committed over to Temporal, at least once, for as long as that takes. */
export function startOutbox(database: Database, workflows: Workflows, log: Logger): Outbox {
  let stopping = false;
  let failing = false;
  let backlog = { count: 0, at: 0 };
  let nap = new AbortController();

  const deliver = async (entry: OutboxEntry): Promise<void> => {
    const trace = propagation.extract(context.active(), { traceparent: entry.traceparent ?? undefined });
    try {
      await context.with(trace, () => workflows.notify(entry));
    } catch (error) {
      await postponeOutbox(database, entry, Math.min(MAX_BACKOFF_MS, 125 * 2 ** entry.attempts));
      throw error;
    }
    await completeOutbox(database, entry);
  };

  /** Whether there was anything to do. */
  const deliverBatch = async (): Promise<boolean> => {
    const entries = await claimOutbox(database, BATCH, LEASE_MS);
    const failure = (await Promise.allSettled(entries.map(deliver))).find(
      ({ status }) => status === 'rejected',
    );
    if (failure?.status === 'rejected') throw failure.reason;
    return entries.length > 0;
  };

  const running = (async () => {
    while (!stopping) {
      nap = new AbortController();
      try {
        if (Date.now() - backlog.at >= POLL_MS)
          backlog = { count: await countBacklog(database), at: Date.now() };
        if (await deliverBatch()) {
          failing = false;
          continue;
        }
      } catch (error) {
        // Once per outage, not once per try.
        if (!failing) log.warn({ why: errorMessage(error) }, 'incidents are waiting in the outbox');
        failing = true;
      }
      await sleep(POLL_MS, undefined, { signal: nap.signal }).catch(() => {});
    }
  })();

  observeLag(database);
  metrics
    .getMeter('sitrep')
    .createObservableGauge('sitrep_backlog', { description: 'Incidents that have no brief yet' })
    .addCallback((gauge) => gauge.observe(backlog.count));
  return {
    wake: () => nap.abort(),
    backlog: () => backlog.count,
    async stop() {
      stopping = true;
      nap.abort();
      await running;
    },
  };
}

function observeLag(database: Database): void {
  const meter = metrics.getMeter('sitrep');
  const entries = meter.createObservableGauge('sitrep_outbox_entries', {
    description: 'Incidents whose workflow has yet to hear of a change',
  });
  const lag = meter.createObservableGauge('sitrep_outbox_lag_seconds', {
    description: 'How long the oldest of those has waited',
  });
  meter.addBatchObservableCallback(
    async (observer) => {
      const waiting = await outboxLag(database);
      observer.observe(entries, waiting.entries);
      observer.observe(lag, waiting.oldestSeconds);
    },
    [entries, lag],
  );
}

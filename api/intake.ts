import type { Config } from '../config/load.ts';
import { type Database, DatabaseUnavailable } from '../db/database.ts';
import { type Arrival, storeArrivals } from '../db/intake.ts';
import type { Alert, Delivery } from '../domain/alert.ts';
import { groupBy } from '../domain/group-by.ts';
import { alertGroupKey } from '../domain/intake.ts';
import { HttpError } from './errors.ts';
import type { Outbox } from './outbox.ts';

/** Keeps one commit short, so that the requests behind it are answered in time. */
const MAX_BATCH_ALERTS = 2000;

/** Resolves, once the delivery is committed, with the incidents that its alerts belong to. */
export type Intake = (delivery: Delivery, traceparent: string | null) => Promise<string[]>;

interface Waiting extends Omit<Arrival, 'alerts'> {
  groups: Map<string, Alert[]>;
  size: number;
  /** Whether it only adds alerts, so that its order among others of its kind cannot matter. */
  onlyAdds: boolean;
  resolve: (incidents: string[]) => void;
  reject: (error: unknown) => void;
}

/** Deliveries that come while one commit is under way share the next. A lone delivery waits for nothing. */
export function createIntake(database: Database, outbox: Outbox, { triage, storms }: Config): Intake {
  const queue: Waiting[] = [];
  let committing = false;

  async function commit(batch: Waiting[]): Promise<void> {
    try {
      const { incidents, isQueued } = await storeArrivals(
        database,
        groupArrivals(batch),
        triage.reopenWithin,
      );
      if (isQueued) outbox.wake();
      for (const { groups, resolve } of batch)
        resolve([...new Set([...groups.values()].flat().flatMap((alert) => incidents.get(alert) ?? []))]);
    } catch (error) {
      // Those who queued behind an outage would each wait for it in turn.
      if (error instanceof DatabaseUnavailable)
        for (const { reject } of [...batch, ...queue.splice(0)]) reject(error);
      else if (batch.length === 1) batch[0]?.reject(error);
      // One delivery that Postgres refuses must not take the others with it.
      else for (const waiting of batch) await commit([waiting]);
    }
  }

  async function drain(): Promise<void> {
    committing = true;
    while (queue.length > 0) await commit(queue.splice(0, batchLength(queue)));
    committing = false;
  }

  return async ({ alerts, unlisted }, traceparent) => {
    if (alerts.length === 0) return [];
    const firing = alerts.filter(({ status }) => status === 'firing');
    if (firing.length > 0 && outbox.backlog() >= storms.maxBacklog) {
      throw new HttpError(
        503,
        `${storms.maxBacklog} incidents are waiting for a brief; send this again later`,
      );
    }
    return new Promise((resolve, reject) => {
      const isCut = unlisted > 0;
      const onlyAdds = !isCut && firing.length === alerts.length;
      queue.push({
        groups: groupBy(alerts, alertGroupKey),
        size: alerts.length,
        isCut,
        onlyAdds,
        traceparent,
        resolve,
        reject,
      });
      if (!committing) void drain();
    });
  };
}

/** Merged with its own "resolved", a firing alert would open no incident, so a batch ends before such a pair. */
function batchLength(queue: Waiting[]): number {
  const onlyAdded = new Map<string, boolean>();
  let size = 0;
  const end = queue.findIndex(({ groups, onlyAdds, size: more }) => {
    const clashes = [...groups.keys()].some(
      (group) => onlyAdded.has(group) && !(onlyAdds && onlyAdded.get(group)),
    );
    if (clashes || size >= MAX_BATCH_ALERTS) return true;
    for (const group of groups.keys()) onlyAdded.set(group, onlyAdds);
    size += more;
    return false;
  });
  return end === -1 ? queue.length : end;
}

function groupArrivals(batch: Waiting[]): Map<string, Arrival> {
  const arrivals = new Map<string, Arrival>();
  for (const { groups, isCut, traceparent } of batch) {
    for (const [group, alerts] of groups) {
      const earlier = arrivals.get(group);
      if (earlier) earlier.alerts = earlier.alerts.concat(alerts);
      else arrivals.set(group, { alerts, isCut, traceparent });
    }
  }
  return arrivals;
}

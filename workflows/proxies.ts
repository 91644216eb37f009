import {
  ActivityFailure,
  type ActivityOptions,
  ApplicationFailure,
  isCancellation,
  log,
  patched,
  proxyActivities,
  proxyLocalActivities,
  sleep,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { PlanActivities, ReadActivities } from '../activities/plan.ts';

/** Gives up within a minute or so, and the incident goes on without it. */
export const BRIEFLY = {
  startToCloseTimeout: '2 minutes',
  // How soon a dead worker is noticed.
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 ms', maximumInterval: '15 seconds', maximumAttempts: 8 },
} satisfies ActivityOptions;

/** For what cannot be done without: waits out an outage of about ten minutes. */
const PATIENTLY = {
  ...BRIEFLY,
  retry: { ...BRIEFLY.retry, maximumAttempts: 45 },
} satisfies ActivityOptions;

const AT_ONCE = { startToCloseTimeout: '3 seconds', retry: { maximumAttempts: 1 } } satisfies ActivityOptions;

/** The summary is the label of the activity's bar in Temporal UI's timeline. */
export function step(summary: string, options: ActivityOptions = PATIENTLY): Activities {
  return proxyActivities<Activities>({ ...options, summary });
}

export const planActivities: PlanActivities = {
  get_alert_context: (look) => step('1. Read the alert, map the services').get_alert_context(look),
  read: ({ tool, label }, task) =>
    // A proxy has every name.
    proxyActivities<ReadActivities>({ ...BRIEFLY, summary: `2. ${label}` })[tool]!(task),
  create_incident_summary: (look) => step('3. Rank suspects, write the brief').create_incident_summary(look),
};

/**
 * For work on Postgres alone that every incident needs. Release 0.1.0 tried it as a local activity first, and only
 * its histories still do. Replay hands over together what arrived one by one beside a local activity, so tasks that
 * overlap one can go on in another order.
 */
export async function bookkeeping<Result>(
  summary: string,
  work: (activities: Activities) => Promise<Result>,
): Promise<Result> {
  if (patched('no-local-activities')) return retryThroughOutages(() => work(step(summary)));
  try {
    return await work(proxyLocalActivities<Activities>({ ...AT_ONCE, summary }));
  } catch (error) {
    if (isCancellation(error)) throw error;
    return retryThroughOutages(() => work(step(summary)));
  }
}

export function isActivityFault(error: unknown): error is ActivityFailure {
  return error instanceof ActivityFailure && !isCancellation(error);
}

/** An outage that outlasts an activity's retries must not end the incident. A permanent fault still throws. */
export async function retryThroughOutages<Result>(work: () => Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!isActivityFault(error)) throw error;
      if (error.cause instanceof ApplicationFailure && error.cause.nonRetryable) throw error;
      log.warn('An activity ran out of retries', { activity: error.activityType });
      await sleep('1 minute', { summary: 'Wait out an outage' });
    }
  }
}

import { type ActivityOptions, sleep } from '@temporalio/workflow';
import { retryThroughOutages, step } from './proxies.ts';
import type { Run } from './run.ts';

/** After this long a destination is left alone until there is news, so that a closed incident's run can end. */
const GIVE_UP_AFTER_MS = 60 * 60_000;

const PERSISTENTLY = {
  scheduleToCloseTimeout: GIVE_UP_AFTER_MS,
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '1 second', maximumInterval: '1 minute' },
} satisfies ActivityOptions;

/** Tells the configured destinations whatever is new. Each has a task of its own, so none waits for another. */
export function sendNotes(run: Run): void {
  const { incidentId, progress } = run;
  let lanes: (() => void)[] | undefined;
  const wakeLanes = oneAtATime(run, async () => {
    lanes ??= (
      await retryThroughOutages(() => step('Find where notes go').list_destinations(incidentId))
    ).map((destination) => oneAtATime(run, () => bringUpToDate(incidentId, destination)));
    for (const wake of lanes) wake();
  });

  run.onNews = () => {
    if (!progress.wants.notes || progress.details === null || progress.leadId === undefined) return;
    // In a storm only the lead speaks. One that spoke before it joined must still say where to look now.
    progress.hasSpoken ||= progress.leadId === null;
    if (progress.hasSpoken) wakeLanes();
  };
}

async function bringUpToDate(incidentId: string, destination: string): Promise<void> {
  const notes = step(`Tell ${destination}`, PERSISTENTLY);
  const giveUpAt = Date.now() + GIVE_UP_AFTER_MS;
  let unfinished = await notes.send_notes(incidentId, destination, null);
  while (unfinished) {
    if (Date.now() > giveUpAt) throw new Error(`${destination} is still not up to date`);
    await sleep(unfinished.waitMs, { summary: `Wait for a turn at ${destination}` });
    unfinished = await notes.send_notes(incidentId, destination, unfinished);
  }
}

/** However often it is asked for while it runs, the work is done once more afterwards. */
function oneAtATime(run: Run, work: () => Promise<void>): () => void {
  let isRunning = false;
  let isAskedAgain = false;
  return function ask(): void {
    isAskedAgain = isRunning;
    if (isRunning) return;
    isRunning = true;
    run.start(() =>
      work().finally(() => {
        isRunning = false;
        if (isAskedAgain) ask();
      }),
    );
  };
}

import { passGate } from './gates.ts';
import { bookkeeping, retryThroughOutages, step } from './proxies.ts';
import type { Run } from './run.ts';

/** `clear`: nothing was flagged. `continue`: a person lets a flagged run go on. `finish`: they do not. */
export interface Reviewed {
  verdict: 'clear' | 'continue' | 'finish' | 'timed_out';
  hint: string | null;
}

/** Looks for signs that the run is failing or looping, and if there are any, stops for a person. */
export async function review(run: Run, look: number, key: string): Promise<Reviewed> {
  const { incidentId, progress } = run;
  const { flagged, reasons } = await bookkeeping('Check for signs of a stuck run', (activities) =>
    activities.check_signals({ incidentId, look, key, since: progress.reviewedUpTo }),
  );
  if (!flagged) return { verdict: 'clear', hint: null };

  progress.reviewedUpTo = key;
  const opened = await retryThroughOutages(() =>
    step('Flag the run for a person').open_review(incidentId, key, reasons),
  );
  const { status, hint } = await passGate(run, opened, () => run.findingLook > look);
  return {
    verdict: status === 'approved' ? 'continue' : status === 'rejected' ? 'finish' : 'timed_out',
    hint,
  };
}

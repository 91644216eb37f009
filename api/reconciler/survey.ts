import type { Config } from '../../config/load.ts';
import { isFor } from '../../connectors/scope.ts';
import type { Queryable } from '../../db/database.ts';
import { listUnsettled } from '../../db/reconciler.ts';
import { worstSeverity } from '../../domain/alert.ts';
import type { Facts, RunStatus, Snapshot } from '../../domain/invariants.ts';
import { SECOND } from '../../domain/time.ts';
import type { Runs } from './runs.ts';

const BATCH = 250;

/** How long a healthy workflow is given to put something right itself. */
export const GRACE_MS = 30 * SECOND;

export interface SurveyParts {
  config: Pick<Config, 'notes'>;
  database: Queryable;
  runs: Runs;
}

export interface Batch {
  incidents: Facts[];
  /** Why Temporal did not answer for all of them. What Postgres alone can show still holds. */
  fault?: unknown;
}

/** Reads, a batch at a time, what the invariants need to know of each incident that may have work left. */
export async function* survey({ config, database, runs }: SurveyParts): AsyncGenerator<Batch> {
  for (let position: number | undefined = 0; position !== undefined;) {
    // Postgres first: with no news queued then, a workflow that is not running now has really ended.
    const snapshots: Snapshot[] = await listUnsettled(database, position, BATCH);
    const statuses = new Map<string, RunStatus>();
    const fault = await askTemporal(snapshots, runs, statuses).catch((error: unknown) => error);
    const incidents = snapshots.map((snapshot) => ({
      ...snapshot,
      run: statuses.get(snapshot.workflowId) ?? 'unknown',
      isWanted: isWanted(snapshot, config),
    }));
    yield { incidents, fault };
    position = snapshots[BATCH - 1]?.position;
  }
}

async function askTemporal(
  snapshots: Snapshot[],
  runs: Runs,
  statuses: Map<string, RunStatus>,
): Promise<void> {
  const asked = snapshots.filter(({ isQueued }) => !isQueued);
  const expected = new Set(
    asked
      .filter(({ status, isStalled }) => status === 'open' && !isStalled)
      .map(({ workflowId }) => workflowId),
  );
  for (const id of await runs.notSeenRunning([...expected])) expected.delete(id);
  for (const id of expected) statuses.set(id, 'running');
  for (const { workflowId } of asked) {
    if (!expected.has(workflowId)) statuses.set(workflowId, await runs.status(workflowId));
  }
}

function isWanted({ untold, environment }: Snapshot, { notes }: SurveyParts['config']): boolean {
  if (!untold) return false;
  const worst = worstSeverity(untold.severities);
  return notes.some(
    (settings) =>
      isFor(settings, environment) &&
      worstSeverity([worst, settings.minSeverity]) === worst &&
      // Its notes go on a page, so without one it has nowhere to write.
      (settings.type !== 'pagerduty' || untold.hasPage),
  );
}

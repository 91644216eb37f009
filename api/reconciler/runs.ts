import { type Client, WorkflowNotFoundError } from '@temporalio/client';
import type { RunStatus } from '../../domain/invariants.ts';
import { SECOND } from '../../domain/time.ts';

const DEADLINE_MS = 5 * SECOND;

const STATUSES = new Map<string, RunStatus>([
  ['COMPLETED', 'completed'],
  ['FAILED', 'failed'],
  ['CANCELLED', 'cancelled'],
  ['TERMINATED', 'terminated'],
  ['TIMED_OUT', 'timed_out'],
]);

export interface Runs {
  /** Those that Temporal's search index does not show as running. It lags, so `status` has the last word. */
  notSeenRunning(workflowIds: string[]): Promise<string[]>;
  status(workflowId: string): Promise<RunStatus>;
}

export function runsIn(client: Client): Runs {
  const promptly = <Result>(call: () => Promise<Result>): Promise<Result> =>
    client.withDeadline(Date.now() + DEADLINE_MS, call);

  return {
    notSeenRunning: (workflowIds) =>
      promptly(async () => {
        if (workflowIds.length === 0) return [];
        const query = `ExecutionStatus = "Running" AND WorkflowId IN (${workflowIds.map((id) => JSON.stringify(id)).join(',')})`;
        // When all is well, one number is all that a batch costs.
        if ((await client.workflow.count(query)).count === workflowIds.length) return [];
        const running = new Set<string>();
        for await (const { workflowId } of client.workflow.list({ query })) running.add(workflowId);
        return workflowIds.filter((id) => !running.has(id));
      }),

    status: (workflowId) =>
      promptly(() => client.workflow.getHandle(workflowId).describe()).then(
        ({ status }) => STATUSES.get(status.name) ?? 'running',
        (error: unknown) => {
          if (error instanceof WorkflowNotFoundError) return 'missing';
          throw error;
        },
      ),
  };
}

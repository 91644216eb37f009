import type { WorkflowHandle } from '@temporalio/client';

const LAST_EVENTS = 15;

/** Where a workflow stands, for a report: its servers are gone by the time anybody reads it. */
export async function whereabouts(handle: WorkflowHandle): Promise<string> {
  const { status, raw } = await handle.describe();
  const events = (await handle.fetchHistory()).events ?? [];
  const signals = events.flatMap(({ workflowExecutionSignaledEventAttributes: signal }) =>
    signal ? `${signal.signalName} ${signal.input?.payloads?.[0]?.data?.toString()}` : [],
  );
  const { pendingActivities, pendingWorkflowTask } = raw;
  const last = events.slice(-LAST_EVENTS);
  return JSON.stringify({
    status: status.name,
    now: Date.now(),
    signals,
    pendingActivities,
    pendingWorkflowTask,
    last,
  });
}

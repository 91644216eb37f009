import { resolve } from 'node:path';
import { resources, tracing } from '@opentelemetry/sdk-node';
import { OpenTelemetryPlugin } from '@temporalio/interceptors-opentelemetry-v2';
import type { temporal } from '@temporalio/proto';
import { DefaultLogger, Runtime } from '@temporalio/worker';
import { UntimedWorker } from '../../workers/worker.ts';

export interface SavedHistory {
  workflowId: string;
  history: temporal.api.history.v1.IHistory;
}

/** Call it once in a test file, before any worker is made there. */
export const quietenTemporal = () =>
  void Runtime.install({
    logger: new DefaultLogger('ERROR', () => {}),
    telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
    shutdownSignals: [],
  });

/** What a worker needs to run the built workflows. */
export const builtWorkflows = (codePath = process.env.TEST_WORKFLOW_BUNDLE ?? 'dist/workflow-bundle.js') => ({
  workflowBundle: { codePath: resolve(codePath) },
  plugins: [
    new OpenTelemetryPlugin({
      resource: resources.emptyResource(),
      spanProcessor: new tracing.NoopSpanProcessor(),
    }),
  ],
});

/** Replays histories against the built workflows, and says which did not. */
export async function replayFailures(histories: SavedHistory[], codePath?: string) {
  const failures: string[] = [];
  let replayed = 0;
  for await (const { workflowId, error } of UntimedWorker.runReplayHistories(
    builtWorkflows(codePath),
    histories,
  )) {
    replayed++;
    if (error) failures.push(`${workflowId} does not replay: ${error.message}`);
  }
  if (replayed !== histories.length)
    failures.push(`only ${replayed} of ${histories.length} histories were replayed`);
  return failures;
}

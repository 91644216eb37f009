import { Worker } from '@temporalio/worker';

/**
 * A worker that puts no time limit on a workflow's turn. The SDK's limit of 5 s can be reached on a starved machine,
 * and Node then aborts the whole process. Keeping any limit also costs a new thread for each call into a workflow.
 * The SDK has no public option for this, so `test/integration/untimed-worker.test.ts` fails if the override stops working.
 */
export class UntimedWorker extends Worker {
  protected static override createWorkflowCreator(
    ...[bundle, options, logger]: Parameters<typeof Worker.createWorkflowCreator>
  ): ReturnType<typeof Worker.createWorkflowCreator> {
    return super.createWorkflowCreator(
      bundle,
      Object.assign({}, options, { isolateExecutionTimeoutMs: undefined }),
      logger,
    );
  }
}

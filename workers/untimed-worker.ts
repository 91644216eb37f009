import { type CompiledWorkerOptions, type Logger, Worker } from '@temporalio/worker';
import type { WorkflowCreator } from '@temporalio/worker/lib/workflow/interface.js';
import type { WorkflowBundleWithSourceMapAndFilename } from '@temporalio/worker/lib/workflow/workflow-worker-thread/input.js';

/**
 * A worker that puts no time limit on a workflow's turn. The SDK's limit of 5 s can be reached on a starved machine,
 * and Node then aborts the whole process. Keeping any limit also costs a new thread for each call into a workflow.
 */
export class UntimedWorker extends Worker {
  protected static override createWorkflowCreator(
    bundle: WorkflowBundleWithSourceMapAndFilename,
    options: CompiledWorkerOptions,
    logger: Logger,
  ): Promise<WorkflowCreator> {
    return super.createWorkflowCreator(
      bundle,
      Object.assign({}, options, { isolateExecutionTimeoutMs: undefined }),
      logger,
    );
  }
}

import { setFlagsFromString } from 'node:v8';
import { NativeConnection, Runtime, Worker } from '@temporalio/worker';
import type { Logger } from 'pino';
import { createActivities } from '../activities/index.ts';
import { evidenceKinds } from '../analysis/kinds.ts';
import { temporalConnection } from '../config/temporal.ts';
import { postgresStore } from '../db/postgres-store.ts';
import { errorMessage } from '../domain/errors.ts';
import { currentAttempt, superviseActivities } from './activity-context.ts';
import { BUNDLE_PATH } from './bundle.ts';
import { startModelSweeper } from './model-sweeper.ts';
import type { WorkerParts } from './parts.ts';
import { startRetention } from './retention.ts';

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

export interface RunningWorker {
  /** Settles when the worker has stopped, and rejects if that was a fault. */
  stopped: Promise<void>;
  /** Takes no new work, and lets running activities finish for a few seconds. */
  stop(): Promise<void>;
}

export async function startWorker(parts: WorkerParts): Promise<RunningWorker> {
  const { config, database, log, telemetry } = parts;
  // On a large machine V8 lets a heap grow to four times what is live before it collects.
  setFlagsFromString('--heap-growing-percent=50');
  installRuntime(log);
  const options = await temporalConnection(config);
  const connection = await NativeConnection.connect(options).catch((error: unknown) => {
    throw new Error(`Temporal at ${options.address} cannot be reached: ${errorMessage(error)}`);
  });
  const dependencies = { ...parts, store: postgresStore(database), now: Date.now, attempt: currentAttempt };
  const worker = await UntimedWorker.create({
    connection,
    namespace: config.temporal.namespace,
    taskQueue: config.temporal.taskQueue,
    workflowBundle: { codePath: BUNDLE_PATH },
    activities: createActivities(dependencies),
    interceptors: { activity: [superviseActivities(config.redactor)] },
    plugins: [telemetry.plugin],
    // How long a workflow waits for the worker that has it cached, which may be dead.
    stickyQueueScheduleToStartTimeout: '3 seconds',
    // Bounds memory however many incidents are open; the others are replayed when they wake.
    maxCachedWorkflows: 200,
    // A read holds its telemetry while it runs, and more at once than this only queue for the one thread.
    maxConcurrentActivityTaskExecutions: 40,
    // A run that does not replay would hang for good. Failed, it is started afresh from Postgres by the reconciler.
    workflowFailureErrorTypes: { '*': ['NondeterminismError'] },
    // A look's reads come back with the answer to its workflow task, and skip a trip through the queue.
    maxEagerActivityReservationsPerWorkflowTask: evidenceKinds.length,
    shutdownGraceTime: '10 seconds',
  });

  const retention = startRetention(parts);
  const sweeper = startModelSweeper(parts);
  const stopped = worker
    .run()
    .finally(() => Promise.all([retention.stop(), sweeper.stop(), connection.close()]));
  return {
    stopped,
    async stop() {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await stopped;
    },
  };
}

/** The SDK logs through us, and leaves signals to the command, which has other things to stop in order. */
function installRuntime(log: Logger): void {
  const forward =
    (level: 'debug' | 'warn' | 'error') =>
    (message: string, { taskToken, ...fields }: Record<string, unknown> = {}): void =>
      log[level]({ ...fields, component: 'temporal' }, message);
  const [debug, warn, error] = [forward('debug'), forward('warn'), forward('error')];
  Runtime.install({
    shutdownSignals: [],
    telemetryOptions: { logging: { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } },
    logger: {
      ...{ trace: debug, debug, info: debug, warn, error },
      log: (level, message, fields) =>
        (level === 'ERROR' ? error : level === 'WARN' ? warn : debug)(message, fields),
    },
  });
}

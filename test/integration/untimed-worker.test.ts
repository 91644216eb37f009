// Pins the one use of a part of Temporal's SDK that is not public.
import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { Client } from '@temporalio/client';
import { DefaultLogger, NativeConnection, Runtime } from '@temporalio/worker';
import { UntimedWorker } from '../../workers/worker.ts';

test("a workflow task may outlast the SDK's own time limit", async () => {
  Runtime.install({ logger: new DefaultLogger('ERROR'), shutdownSignals: [] });
  const connection = await NativeConnection.connect({ address: process.env.TEST_TEMPORAL_ADDRESS });
  const taskQueue = randomUUID();
  const workflowsPath = resolve('test/fixtures/slow-workflow.js');
  const worker = await UntimedWorker.create({ connection, taskQueue, workflowsPath });
  const options = {
    taskQueue,
    workflowId: taskQueue,
    workflowTaskTimeout: 45_000,
    workflowRunTimeout: 45_000,
  };
  const result = worker.runUntil(new Client({ connection }).workflow.execute('slow', options));
  await expect(result.finally(() => connection.close())).resolves.toBe('timed-out');
});

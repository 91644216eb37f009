import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { HOUR } from '../../domain/time.ts';
import { UntimedWorker } from '../../workers/worker.ts';
import { builtWorkflows, quietenTemporal, replayFailures } from '../support/replay.ts';

beforeAll(quietenTemporal);

test('an incident that is resolved from the start replays, when closing it fails just after it joined a storm', async () => {
  const connection = await NativeConnection.connect({ address: process.env.TEST_TEMPORAL_ADDRESS });
  const taskQueue = randomUUID();
  const read = async () => ({ status: 'found', summary: '' });
  let closings = 0;
  const worker = await UntimedWorker.create({
    ...builtWorkflows(),
    connection,
    taskQueue,
    activities: {
      ...{ get_alert_context: read, fetch_recent_deploys: read, query_logs: read, query_metrics: read },
      create_incident_summary: async () => ({ revised: true, details: 'brief', wants: { notes: true } }),
      join_storm: async () => null,
      async close_incident() {
        await sleep(20);
        if (++closings === 1) throw new Error('Postgres is unavailable');
      },
      check_signals: async () => ({ flagged: false, reasons: [] }),
      list_destinations: async () => [],
    },
  });
  const input = {
    ...{ incidentId: 'resolved', looks: 0, timing: { lookAgainAfterMs: [], idleAfterMs: HOUR } },
    state: { version: 2, status: 'resolved', severity: 'warning' },
  };

  const history = await worker
    .runUntil(async () => {
      const handle = await new Client({ connection }).workflow.start('incident', {
        workflowId: taskQueue,
        taskQueue,
        args: [input],
      });
      await handle.result();
      return handle.fetchHistory();
    })
    .finally(() => connection.close());
  expect(closings).toBe(2);
  expect(await replayFailures([{ workflowId: taskQueue, history }])).toEqual([]);
});

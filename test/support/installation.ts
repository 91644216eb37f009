import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { Client, Connection } from '@temporalio/client';
import { temporal as proto } from '@temporalio/proto';
import { freePort } from '../../cli/stack/index.ts';
import { openDatabase } from '../../db/database.ts';
import {
  apiAt,
  runSitrep,
  scratchDir,
  type SitrepProcess,
  spawnSitrep,
  TOKEN,
  writeConfig,
} from './sitrep.ts';

/** A migrated database of its own, on the run's Postgres unless another is given. */
export async function freshDatabase(serverUrl = process.env.TEST_DATABASE_URL!) {
  const url = new URL(serverUrl);
  url.pathname = `/test_${randomBytes(6).toString('hex')}`;
  const server = openDatabase(serverUrl, 1);
  await server.query(`CREATE DATABASE ${url.pathname.slice(1)}`).finally(() => server.close());
  const migrated = await runSitrep(['migrate'], { DATABASE_URL: url.href });
  if (migrated.code !== 0) throw new Error(migrated.stderr);
  return { url: url.href, database: openDatabase(url.href, 8) };
}

/**
 * The production shape: `sitrep api` and `sitrep worker` as processes, with a database and a task queue of their
 * own. Nothing runs until it is asked for, and `close` ends whatever does.
 */
export async function createInstallation(
  settings: object = {},
  options: {
    postgresUrl?: string;
    temporalAddress?: string;
    env?: Record<string, string>;
    main?: string;
    startMs?: number;
  } = {},
) {
  const { temporalAddress = process.env.TEST_TEMPORAL_ADDRESS! } = options;
  const dir = scratchDir();
  const { url, database } = await freshDatabase(options.postgresUrl);
  const taskQueue = `test-${randomBytes(6).toString('hex')}`;
  const env = {
    SITREP_CONFIG: writeConfig(dir, settings),
    SITREP_TOKEN: TOKEN,
    DATABASE_URL: url,
    TEMPORAL_ADDRESS: temporalAddress,
    TEMPORAL_TASK_QUEUE: taskQueue,
    TEMPORAL_UI_URL: process.env.TEST_TEMPORAL_UI,
    ...options.env,
  };
  const processes: SitrepProcess[] = [];
  const connection = Connection.lazy({ address: temporalAddress });
  const temporal = new Client({ connection });

  async function start(args: string[], readyLine: string, moreEnv = {}) {
    const started = spawnSitrep(args, { ...env, ...moreEnv }, options.main);
    processes.push(started);
    await started.until('it was up', () => started.output.stderr.includes(readyLine), options.startMs);
    return started;
  }

  return {
    dir,
    env,
    database,
    temporal,
    taskQueue,
    async startApi(port?: number) {
      port ??= await freePort();
      const started = await start(['api', '--port', String(port)], 'the API is listening');
      return { ...started, ...apiAt(`http://127.0.0.1:${port}`), port };
    },
    startWorker: (moreEnv?: Record<string, string>) => start(['worker'], 'the worker is polling', moreEnv),
    /** The activities that a workflow's latest run scheduled or ran locally, in order. */
    async activitiesOf(workflowId: string) {
      const { events } = await temporal.workflow.getHandle(workflowId).fetchHistory();
      return (events ?? []).flatMap((event) => {
        const local = event.markerRecordedEventAttributes?.details?.data?.payloads?.[0].data;
        if (local) return JSON.parse(Buffer.from(local).toString()).activity_type;
        return event.activityTaskScheduledEventAttributes?.activityType?.name ?? [];
      });
    },
    /** A workflow's latest history with its payloads readable, for searching. */
    async historyText(workflowId: string) {
      const history = await temporal.workflow.getHandle(workflowId).fetchHistory();
      return proto.api.history.v1.History.encode(history).finish().toString();
    },
    /** All that the processes have logged. */
    logs: () => processes.map(({ output }) => output.stderr).join(''),
    async close() {
      await Promise.all(processes.map((running) => running.stop('SIGKILL')));
      await Promise.all([database.close(), connection.close()]);
      rmSync(dir, { recursive: true, force: true });
    },
  };
}
export type Installation = Awaited<ReturnType<typeof createInstallation>>;

import { readFileSync } from 'node:fs';
import { startChosenTemporal } from '../../bench/service/temporal-server.ts';
import { freePort, startPostgres } from '../../cli/stack/index.ts';
import { runningPid } from '../../cli/stack/process-id.ts';
import { createInstallation } from '../support/installation.ts';
import { until } from '../support/until.ts';
import { installTraps } from './traps.ts';

/** On a busy machine a process can take minutes to start. */
const START_MS = 300_000;

/** Two API processes and two workers on a Postgres and a Temporal of their own, any of which can be killed. */
export async function startCluster(
  dataDir: string,
  settings: object,
  env: Record<string, string>,
  main?: string,
) {
  const quiet = { dataDir, progress: () => {}, headless: true };
  const ports = { postgres: await freePort(), temporal: await freePort() };
  const start = {
    postgres: () => startPostgres({ ...quiet, port: ports.postgres }),
    temporal: () => startChosenTemporal({ ...quiet, port: ports.temporal }),
  };
  const [postgres, temporal] = await Promise.all([start.postgres(), start.temporal()]);
  const servers: Record<keyof typeof start, { stop(): Promise<void> }> = { postgres, temporal };
  const installation = await createInstallation(settings, {
    postgresUrl: postgres.url,
    temporalAddress: temporal.address,
    env,
    main,
    startMs: START_MS,
  });
  await installTraps(installation.database);
  const [apis, workers] = await Promise.all([
    Promise.all([installation.startApi(), installation.startApi()]),
    Promise.all([installation.startWorker(), installation.startWorker()]),
  ]);

  return {
    apis,
    workers,
    temporal: installation.temporal,
    database: installation.database,
    env: installation.env,
    taskQueue: installation.taskQueue,
    logs: installation.logs,
    async restartApi(index: number, signal: NodeJS.Signals) {
      await apis[index].stop(signal);
      // A client may have been given the port for a moment.
      apis[index] = await until('the API to start', () => installation.startApi(apis[index].port), START_MS);
    },
    async restartWorker(index: number, signal: NodeJS.Signals) {
      await workers[index].stop(signal);
      // As a supervisor would: a worker exits if Temporal is too slow to answer as it starts.
      workers[index] = await until('a worker to start', () => installation.startWorker(), START_MS);
    },
    async crashServer(name: keyof typeof start) {
      process.kill(runningPid(readFileSync(`${dataDir}/${name}/server.id`, 'utf8'))!, 'SIGKILL');
      await servers[name].stop();
      servers[name] = await until<{ stop(): Promise<void> }>(`${name} to start`, start[name], START_MS);
    },
    async close() {
      await installation.close();
      await Promise.all(Object.values(servers).map((server) => server.stop()));
    },
  };
}
export type Cluster = Awaited<ReturnType<typeof startCluster>>;

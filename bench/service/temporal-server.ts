import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import { msToTs } from '@temporalio/common';
import { packageRoot } from '../../cli/package.ts';
import { serve } from '../../cli/stack/child.ts';
import { freePort, startPostgres, startTemporal } from '../../cli/stack/index.ts';
import { LOOPBACK } from '../../cli/stack/ports.ts';
import type { Temporal, TemporalOptions } from '../../cli/stack/temporal.ts';
import { DAY, SECOND } from '../../domain/time.ts';
import { waitFor } from './measure.ts';

/** The folder with `server` and `sql`, as `go install` names Temporal's server and its schema tool. */
const PROGRAMS = process.env.TEMPORAL_SERVER_BIN;
const STORES = ['temporal', 'visibility'];
const SERVICES = ['frontend', 'history', 'matching', 'worker'];
const HISTORY_SHARDS = 16;
/** Where, below the data folder, Temporal's own Postgres lives. */
export const TEMPORAL_DATABASE = 'temporal-database';

const databasePorts = new Map<string, number>();

/** The embedded server, or with `TEMPORAL_SERVER_BIN` the server proper, on a Postgres of its own. */
export async function startChosenTemporal(options: TemporalOptions): Promise<Temporal> {
  if (!PROGRAMS) return startTemporal(options);
  const folder = join(options.dataDir, 'temporal');
  const isNew = !existsSync(folder);
  // A restart keeps its ports, as a host would, so that the services find each other again.
  const databasePort = databasePorts.get(folder) ?? (await freePort());
  databasePorts.set(folder, databasePort);
  mkdirSync(folder, { recursive: true });
  const postgres = await startPostgres({
    dataDir: join(options.dataDir, TEMPORAL_DATABASE),
    port: databasePort,
    progress: options.progress,
  });
  const database = new URL(postgres.url);
  const port = options.port ?? (await freePort());
  const address = `${LOOPBACK}:${port}`;
  try {
    if (isNew) {
      for (const store of STORES) createStore(join(PROGRAMS, 'sql'), database, store);
      writeFileSync(join(folder, 'config.yaml'), JSON.stringify(await serverConfig(database, port)));
    }
    const args = ['--config-file', 'config.yaml', '--allow-no-auth', 'start'];
    const file = join(PROGRAMS, 'server');
    const server = await serve(
      { name: 'Temporal', file, args, env: {}, folder, cwd: folder, signal: undefined },
      (log) => log.includes('Starting to serve on frontend listener'),
    );
    if (isNew) await createNamespace(address);
    return { ...server, address, uiUrl: undefined, stop: () => server.stop().finally(() => postgres.stop()) };
  } catch (error) {
    await postgres.stop();
    throw error;
  }
}

function createStore(tool: string, { hostname, port, username, password }: URL, store: string): void {
  const env = {
    SQL_PLUGIN: 'postgres12',
    SQL_HOST: hostname,
    SQL_PORT: port,
    SQL_USER: username,
    SQL_PASSWORD: password,
  };
  for (const step of [
    'create',
    'setup-schema -v 0.0',
    `update-schema --schema-name postgresql/v12/${store}`,
  ]) {
    execFileSync(tool, ['--db', store, ...step.split(' ')], { env, stdio: 'pipe' });
  }
}

async function serverConfig({ host, username, password }: URL, port: number): Promise<object> {
  const store = (databaseName: string, maxConns: number): object => ({
    sql: {
      ...{ pluginName: 'postgres12', connectAddr: host, connectProtocol: 'tcp', user: username, password },
      ...{ databaseName, maxConns, maxIdleConns: maxConns },
    },
  });
  const services: Record<string, object> = {};
  for (const name of SERVICES) {
    const grpcPort = name === 'frontend' ? port : await freePort();
    services[name] = { rpc: { grpcPort, membershipPort: await membershipPort(), bindOnLocalHost: true } };
  }
  const cluster = { enabled: true, initialFailoverVersion: 1, rpcAddress: `${LOOPBACK}:${port}` };
  return {
    log: { stdout: true, level: 'info' },
    persistence: {
      defaultStore: 'temporal',
      visibilityStore: 'visibility',
      numHistoryShards: HISTORY_SHARDS,
      datastores: { temporal: store('temporal', 12), visibility: store('visibility', 4) },
    },
    global: { membership: { broadcastAddress: LOOPBACK } },
    services,
    clusterMetadata: {
      failoverVersionIncrement: 10,
      masterClusterName: 'active',
      currentClusterName: 'active',
      clusterInformation: { active: cluster },
    },
    dynamicConfigClient: {
      filepath: join(packageRoot, 'examples/compose/temporal.yaml'),
      pollInterval: '1m',
    },
  };
}

/** Temporal keeps this port in a `smallint`, and the system's own choices are higher than that holds. */
async function membershipPort(): Promise<number> {
  for (;;) {
    const port = await freePort(20_000 + Math.floor(Math.random() * 10_000));
    if (port < 2 ** 15) return port;
  }
}

/** Returns once workflows can be started in it, which is some seconds after it is made. */
async function createNamespace(address: string): Promise<void> {
  const connection = Connection.lazy({ address });
  const namespace = 'default';
  const service = connection.workflowService;
  const succeeds = (call: Promise<unknown>): Promise<boolean> => call.then(Boolean, () => false);
  const workflowExecutionRetentionPeriod = msToTs(DAY);
  await waitFor(
    () => succeeds(service.registerNamespace({ namespace, workflowExecutionRetentionPeriod })),
    SECOND,
  );
  await waitFor(() => succeeds(service.describeTaskQueue({ namespace, taskQueue: { name: 'any' } })), SECOND);
  await connection.close();
}

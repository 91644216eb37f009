import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { Pool } from 'undici';
import { z } from 'zod';
import { packageRoot } from '../../cli/package.ts';
import { readText } from '../../cli/stack/child.ts';
import { freePort, startPostgres } from '../../cli/stack/index.ts';
import { type Database, openDatabase } from '../../db/database.ts';
import { migrate } from '../../db/schema.ts';
import { CONNECTIONS, type Cpu, cpuUsed, waitFor } from './measure.ts';
import { startChosenTemporal, TEMPORAL_DATABASE } from './temporal-server.ts';

export const SAMPLE = join(packageRoot, 'examples/incidents/bad-deploy');
const TOKEN = 'a-token-for-the-benchmark';
const Accepted = z.object({ incidents: z.array(z.string()) });

/** Posts a webhook body, and gives the incidents that were acknowledged. */
export type Post = (body: unknown) => Promise<string[]>;

/** Servers of its own, on which Sitrep's processes and their baselines run alike. */
export interface Rig {
  database: Database;
  temporal: Client;
  cpu: () => Cpu;
  postgresLog(): string;
  startApi(): Promise<Post>;
  startBareRoute(): Promise<Post>;
  startWorker(): Promise<ChildProcess>;
  startEmptyWorker(): Promise<ChildProcess>;
}

export async function withRig<Result>(
  settingsIn: (dir: string) => Promise<object> | object,
  work: (rig: Rig) => Promise<Result>,
): Promise<Result> {
  const dir = mkdtempSync(join(tmpdir(), 'sitrep-bench-'));
  const dataDir = join(dir, 'data');
  const postgres = await startPostgres({ dataDir, port: await freePort(), progress() {} });
  const temporal = await startChosenTemporal({
    dataDir,
    port: await freePort(),
    headless: true,
    progress() {},
  });
  const serverPid = (folder: string): number => Number.parseInt(readText(join(dataDir, folder, 'server.id')));
  const parts = new Map([
    [serverPid('postgres'), 'Postgres'],
    [serverPid('temporal'), 'Temporal'],
    [serverPid(`${TEMPORAL_DATABASE}/postgres`), "Temporal's Postgres"],
  ]);
  parts.delete(NaN);
  const database = openDatabase(postgres.url, 2);
  const connection = Connection.lazy({ address: temporal.address });
  const children: ChildProcess[] = [];
  const pools: Pool[] = [];
  const env = {
    SITREP_CONFIG: join(dir, 'sitrep.yaml'),
    SITREP_TOKEN: TOKEN,
    DATABASE_URL: postgres.url,
    TEMPORAL_ADDRESS: temporal.address,
  };

  const start = async (script: string, ...args: string[]): Promise<ChildProcess> => {
    const child = spawn(process.execPath, [join(packageRoot, 'dist', script), ...args], { env });
    children.push(child);
    parts.set(child.pid!, args[0] === 'worker' ? 'workers' : 'the API');
    let log = '';
    child.stderr.on('data', (text: Buffer) => void (log.length < 10_000 && (log += text.toString())));
    await waitFor(() => {
      if (child.exitCode !== null) throw new Error(log);
      return /is (?:listening|polling)/.test(log);
    });
    return child;
  };
  const serve = async (script: string, role: string): Promise<Post> => {
    const port = await freePort();
    await start(script, role, '--port', String(port));
    const pool = new Pool(`http://127.0.0.1:${port}`, { connections: CONNECTIONS });
    pools.push(pool);
    const headers = { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' };
    return async (body) => {
      const answer = await pool.request({
        method: 'POST',
        path: '/webhooks/alertmanager',
        headers,
        body: JSON.stringify(body),
      });
      const text = await answer.body.text();
      if (answer.statusCode !== 202) throw new Error(`${answer.statusCode}: ${text}`);
      return Accepted.parse(JSON.parse(text)).incidents;
    };
  };

  try {
    await migrate(postgres.url);
    writeFileSync(env.SITREP_CONFIG, JSON.stringify(await settingsIn(dir)));
    return await work({
      database,
      temporal: new Client({ connection }),
      cpu: () => cpuUsed(parts),
      postgresLog: () => readText(join(dataDir, 'postgres/server.log')),
      startApi: () => serve('cli/main.js', 'api'),
      startBareRoute: () => serve('bench/service/baselines.js', 'route'),
      startWorker: () => start('cli/main.js', 'worker'),
      startEmptyWorker: () => start('bench/service/baselines.js', 'worker'),
    });
  } finally {
    await Promise.all(pools.map((pool) => pool.destroy()));
    await Promise.all(children.map(async (child) => child.kill('SIGKILL') && once(child, 'exit')));
    await Promise.all([database.close(), connection.close()]);
    await Promise.all([postgres.stop(), temporal.stop()]);
    rmSync(dir, { recursive: true, force: true });
  }
}

export async function countRows({ database }: Rig, rows: string): Promise<number> {
  return (await database.query<{ count: number }>(`SELECT count(*) FROM ${rows}`))[0]?.count ?? 0;
}

export function alertBody(labels: Record<string, string>, startsAt: string, status = 'firing'): unknown {
  const annotations = { summary: 'More than 5% of requests fail' };
  return {
    version: '4',
    status,
    alerts: [{ status, labels: { alertname: 'HighErrorRate', ...labels }, annotations, startsAt }],
  };
}

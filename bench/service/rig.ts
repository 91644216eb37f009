import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { Pool } from 'undici';
import { z } from 'zod';
import { packageRoot } from '../../cli/package.ts';
import { freePort, startStack } from '../../cli/stack/index.ts';
import { type Database, openDatabase } from '../../db/database.ts';
import { migrate } from '../../db/schema.ts';
import { MINUTE } from '../../domain/time.ts';

export const SAMPLE = join(packageRoot, 'examples/incidents/bad-deploy');
const CONNECTIONS = 50;
const TOKEN = 'a-token-for-the-benchmark';
const Accepted = z.object({ incidents: z.array(z.string()) });

/** Posts a webhook body, and gives the incidents that were acknowledged. */
export type Post = (body: unknown) => Promise<string[]>;

/** Embedded servers of its own, on which Sitrep's processes and their baselines run alike. */
export interface Rig {
  database: Database;
  temporal: Client;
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
  const stack = await startStack({ dataDir: join(dir, 'data'), progress: () => {} });
  const database = openDatabase(stack.databaseUrl, 2);
  const connection = Connection.lazy({ address: stack.temporalAddress });
  const children: ChildProcess[] = [];
  const pools: Pool[] = [];
  const env = {
    SITREP_CONFIG: join(dir, 'sitrep.yaml'),
    SITREP_TOKEN: TOKEN,
    DATABASE_URL: stack.databaseUrl,
    TEMPORAL_ADDRESS: stack.temporalAddress,
  };

  const start = async (script: string, ...args: string[]): Promise<ChildProcess> => {
    const child = spawn(process.execPath, [join(packageRoot, 'dist', script), ...args], { env });
    children.push(child);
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
    await migrate(stack.databaseUrl);
    writeFileSync(env.SITREP_CONFIG, JSON.stringify(await settingsIn(dir)));
    return await work({
      database,
      temporal: new Client({ connection }),
      startApi: () => serve('cli/main.js', 'api'),
      startBareRoute: () => serve('bench/service/baselines.js', 'route'),
      startWorker: () => start('cli/main.js', 'worker'),
      startEmptyWorker: () => start('bench/service/baselines.js', 'worker'),
    });
  } finally {
    await Promise.all(pools.map((pool) => pool.destroy()));
    await Promise.all(children.map(async (child) => child.kill('SIGKILL') && once(child, 'exit')));
    await Promise.all([database.close(), connection.close()]);
    await stack.stop();
    rmSync(dir, { recursive: true, force: true });
  }
}

export async function waitFor(
  isDone: () => boolean | Promise<boolean>,
  everyMs = 50,
  timeoutMs = 5 * MINUTE,
): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  while (!(await isDone())) {
    if (Date.now() > deadline) throw new Error('The benchmark waited too long');
    await sleep(everyMs);
  }
}

export async function countOf({ database }: Rig, rows: string): Promise<number> {
  return (await database.query<{ count: number }>(`SELECT count(*) FROM ${rows}`))[0]?.count ?? 0;
}

/** Runs `work` for each of 0 to `total` - 1, `CONNECTIONS` at a time, and gives how many finished a second. */
export async function ratePerSecond(
  total: number,
  work: (index: number) => Promise<unknown>,
): Promise<number> {
  let next = 0;
  const began = performance.now();
  await Promise.all(
    Array.from({ length: CONNECTIONS }, async () => {
      while (next < total) await work(next++);
    }),
  );
  return total / ((performance.now() - began) / 1000);
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)] ?? NaN;
}

export function alertBody(labels: Record<string, string>, startsAt: string, status = 'firing'): unknown {
  const annotations = { summary: 'More than 5% of requests fail' };
  return {
    version: '4',
    status,
    alerts: [{ status, labels: { alertname: 'HighErrorRate', ...labels }, annotations, startsAt }],
  };
}

import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chown, lchown, mkdir, readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { complete, endOrphan, readText, serve, type Command } from './child.ts';
import { inOwnFolder } from './folder.ts';
import { LOOPBACK, onFreePorts } from './ports.ts';
import { findPostgres, type Account, type PostgresInstall } from './postgres-install.ts';
import type { Server, StartOptions } from './server.ts';

const USUAL_PORT = 5432;
const USER = 'sitrep';

interface PostgresOptions extends StartOptions {
  /** Exactly this port. By default 5432 if it is free, otherwise any. */
  port?: number;
}

export interface Postgres extends Server {
  /** Holds the password. */
  url: string;
}

interface Cluster extends PostgresInstall {
  folder: string;
  signal: AbortSignal | undefined;
}

export function startPostgres({ dataDir, port, progress, signal }: PostgresOptions): Promise<Postgres> {
  return inOwnFolder(dataDir, 'postgres', async (folder) => {
    await endOrphan(folder, progress);
    const cluster = { ...(await findPostgres(progress)), folder, signal };
    const data = join(folder, 'data');
    if (!existsSync(data)) {
      progress('Creating the database');
      await create(cluster, data);
    }
    if (cluster.account) await handOver(data, cluster.account);
    const password = (await readFile(join(folder, 'password'), 'utf8')).trim();

    progress('Starting Postgres');
    return onFreePorts(async (pick) => {
      const chosen = port ?? (await pick(USUAL_PORT));
      const server = await listen(cluster, data, chosen);
      return { ...server, url: `postgres://${USER}:${password}@${LOOPBACK}:${chosen}/postgres` };
    });
  });
}

/** Works beside `data` and renames at the end, so an interrupted run is never taken for a database. */
async function create(cluster: Cluster, data: string): Promise<void> {
  const { account, folder } = cluster;
  const partial = `${data}.partial`;
  const passwordFile = join(folder, 'password');
  await rm(partial, { recursive: true, force: true, maxRetries: 5 });
  await mkdir(partial, { mode: 0o700 });
  await writeFile(passwordFile, `${randomBytes(24).toString('hex')}\n`, { mode: 0o600, flush: true });
  if (account) for (const path of [partial, passwordFile]) await chown(path, account.uid, account.gid);
  const initdb = command(cluster, 'initdb', partial, [
    ...[`--username=${USER}`, '--auth=scram-sha-256', '--pwfile=/dev/stdin'],
    ...['--encoding=UTF8', '--locale=C', '--locale-provider=builtin', '--builtin-locale=C.UTF-8'],
  ]);
  await complete({ ...initdb, inputFile: passwordFile });
  await rename(partial, data);
}

async function listen(cluster: Cluster, data: string, port: number): Promise<Server> {
  // We know that the last server has gone. Postgres would go by its pid, which may be in use again.
  const pidFile = join(data, 'postmaster.pid');
  await rm(pidFile, { force: true });
  const settings = [
    `port=${port}`,
    `listen_addresses=${LOOPBACK}`,
    'unix_socket_directories=',
    'timezone=UTC',
  ];
  const args = settings.flatMap((setting) => ['-c', setting]);
  // The file's last line is the server's status, which is also what pg_ctl waits on.
  return serve(command(cluster, 'postgres', data, args), () => /^ready\s*$/m.test(readText(pidFile)));
}

function command(
  { bin, account, folder, signal }: Cluster,
  program: string,
  data: string,
  args: string[],
): Command {
  // The child enters `data` while still root. Through /proc it then needs no access to the folders above.
  const path = account && process.platform === 'linux' ? '/proc/self/cwd' : data;
  return {
    name: 'Postgres',
    file: join(bin, program),
    args: ['-D', path, ...args],
    cwd: data,
    env: { LC_ALL: 'C', TZ: 'UTC' },
    ...account,
    folder,
    signal,
  };
}

/** Postgres must own its files, and a folder that was copied or restored by root belongs to root. */
async function handOver(data: string, { uid, gid }: Account): Promise<void> {
  if ((await stat(data)).uid === uid) return;
  for (const entry of await readdir(data, { recursive: true })) await lchown(join(data, entry), uid, gid);
  await chown(data, uid, gid);
}

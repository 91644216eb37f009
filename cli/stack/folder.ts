import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { processId, runningPid } from './process-id.ts';
import type { Server } from './server.ts';

/** Two starts at the same instant see each other and both step back. Random pauses let one through. */
const CLAIM_ATTEMPTS = 5;
const MAX_PAUSE_MS = 100;

/** Starts a server in `dataDir/name`, which is ours alone until its `stop` is called. */
export async function inOwnFolder<T extends Server>(
  dataDir: string,
  name: string,
  start: (folder: string) => Promise<T>,
): Promise<T> {
  const release = await claim(dataDir, name);
  try {
    const server = await start(resolve(dataDir, name));
    let stopped: Promise<void> | undefined;
    return { ...server, stop: () => (stopped ??= server.stop().finally(release)) };
  } catch (error) {
    release();
    throw error;
  }
}

/** A claim is an empty file named after its process, so one left by a crash is known to be stale. */
async function claim(dataDir: string, name: string): Promise<() => void> {
  const self = process.platform !== 'win32' && processId(process.pid);
  if (!self) throw new Error('The embedded servers need Linux or macOS. On Windows, use WSL.');
  const owners = resolve(dataDir, name, 'owners');
  const release = (): void => rmSync(join(owners, self), { force: true });
  const inUse = (pid: number): InputError =>
    new InputError(
      `The data folder ${dataDir} is in use by another Sitrep (process ${pid}). ` +
        'Stop that one, or choose another folder with --data.',
    );
  try {
    mkdirSync(owners, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new InputError(`Cannot use ${dataDir} as the data folder: ${errorMessage(error)}`);
  }
  if (readdirSync(owners).includes(self)) throw inUse(process.pid);

  for (let attempt = 1; ; attempt++) {
    writeFileSync(join(owners, self), '');
    const others = readdirSync(owners).filter((id) => id !== self);
    const rival = others.map(runningPid).find(Boolean);
    if (!rival) {
      for (const stale of others) rmSync(join(owners, stale), { force: true });
      return release;
    }
    release();
    if (attempt === CLAIM_ATTEMPTS) throw inUse(rival);
    await sleep(Math.random() * MAX_PAUSE_MS);
  }
}

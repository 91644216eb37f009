import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InputError } from '../../domain/errors.ts';
import { endOrphan, serve } from './child.ts';
import { inOwnFolder } from './folder.ts';
import { LOOPBACK, onFreePorts } from './ports.ts';
import type { Server, StartOptions } from './server.ts';
import { findTemporalCli } from './temporal-cli.ts';
import { mayOpen, recordVersion, serverVersion, writtenBy } from './temporal-version.ts';

const USUAL_PORT = 7233;
const USUAL_UI_PORT = 8233;
/** Without the user's own CLI settings, which stop it if `HOME` is somebody else's. */
const START_DEV = ['server', 'start-dev', '--env-file', '/dev/null'];
const NO_NEWS_FLAG = '--ui-disable-news-fetch';
const TUNING = [
  // Twice the throughput, and still synced on every commit.
  ['--sqlite-pragma', 'journal_mode=WAL'],
  // The default of 20 polls a second adds a pause to every step of a workflow.
  ['--dynamic-config-value', 'history.transferProcessorMaxPollRPS=1000'],
  // Priority holds only within a partition, and by default a queue has four.
  ['--dynamic-config-value', 'matching.numTaskqueueWritePartitions=1'],
  ['--dynamic-config-value', 'matching.numTaskqueueReadPartitions=1'],
].flat();

export interface TemporalOptions extends StartOptions {
  /** Exactly this port. By default 7233 if it is free, otherwise any. */
  port?: number;
  /** Exactly this port. By default 8233 if it is free, otherwise any. */
  uiPort?: number;
  /** Without the UI. */
  headless?: boolean;
}

export interface Temporal extends Server {
  address: string;
  /** Undefined when headless. */
  uiUrl: string | undefined;
}

export function startTemporal(options: TemporalOptions): Promise<Temporal> {
  const { dataDir, headless, progress, signal } = options;
  return inOwnFolder(dataDir, 'temporal', async (folder) => {
    await endOrphan(folder, progress);
    const file = await cliForFolder(folder, options);
    const uiFlags = headless ? ['--headless'] : await quietUiFlags(file);

    progress('Starting Temporal');
    return onFreePorts(async (pick) => {
      const port = options.port ?? (await pick(USUAL_PORT));
      const uiPort = headless ? undefined : (options.uiPort ?? (await pick(USUAL_UI_PORT)));
      const server = await withDatabase(folder, (database) => {
        // The server finds free ports for its inner services, its HTTP API and its metrics by itself.
        const args = [
          ...START_DEV,
          ...['--ip', LOOPBACK, '--port', String(port), '--db-filename', database],
          ...(uiPort ? ['--ui-port', String(uiPort)] : []),
          ...uiFlags,
          ...TUNING,
        ];
        const command = { name: 'Temporal', file, args, cwd: folder, env: ownEnvironment(), folder, signal };
        // It prints its addresses once it is serving.
        return serve(command, (log) => new RegExp(`Server: +\\S+:${port}$`, 'm').test(log));
      });
      return {
        ...server,
        address: `${LOOPBACK}:${port}`,
        uiUrl: uiPort ? `http://${LOOPBACK}:${uiPort}` : undefined,
      };
    });
  });
}

async function cliForFolder(folder: string, { dataDir, progress, signal }: StartOptions): Promise<string> {
  const written = writtenBy(folder);
  const cli = await findTemporalCli({ progress, signal, oldestServer: written });
  const version = await serverVersion(cli);
  if (!mayOpen(version, written)) {
    throw new InputError(
      `The data folder ${dataDir} was written by Temporal Server ${written}, and ${cli} ` +
        `${version ? `has the older ${version}` : 'does not say which it has'}. Nothing was changed. ` +
        'Set TEMPORAL_CLI to a Temporal CLI that is at least as new, or choose another folder with --data.',
    );
  }
  if (version) await recordVersion(folder, version);
  return cli;
}

/** The server makes its tables only in a new file, so a file from an interrupted first start has to go. */
async function withDatabase(folder: string, start: (database: string) => Promise<Server>): Promise<Server> {
  const data = join(folder, 'data');
  const unfinished = join(folder, 'first-start-unfinished');
  if (!existsSync(data) || existsSync(unfinished)) {
    await writeFile(unfinished, '');
    await rm(data, { recursive: true, force: true });
    await mkdir(data);
  }
  // Relative, because the server puts it in a URL, where "?", "#" and "%" in a folder's name would be misread.
  const server = await start('data/temporal.db');
  await rm(unfinished, { force: true });
  return server;
}

/** An older CLI refuses the flag, and conda-forge's even this request for help. */
async function quietUiFlags(cli: string): Promise<string[]> {
  const help = await promisify(execFile)(cli, [...START_DEV, '--help']).catch(() => undefined);
  return help?.stdout.includes(NO_NEWS_FLAG) ? [NO_NEWS_FLAG] : [];
}

/** These variables are meant for Sitrep, and the server would act on them too. */
function ownEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(TEMPORAL|OTEL)_/.test(name)));
}

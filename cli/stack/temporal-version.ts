import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readText } from './child.ts';

// Temporal's development server does not check who wrote its database, and may damage what a newer one stored.

const VERSION_FILE = 'server-version';
/** As in `temporal --version`, and in the first line of a server's log. conda-forge's build has no version of its own. */
const SERVER_VERSION = /\(Server (\d+\.\d+\.\d+)/;

/** The version of the server within a Temporal CLI, if it tells. */
export async function serverVersion(cli: string): Promise<string | undefined> {
  const printed = await promisify(execFile)(cli, ['--version']).catch(() => undefined);
  return SERVER_VERSION.exec(printed?.stdout ?? '')?.[1];
}

/** The newest server that has opened the data in `folder`. Sitrep 0.1.0 left only that server's log to tell by. */
export function writtenBy(folder: string): string | undefined {
  if (!existsSync(join(folder, 'data'))) return undefined;
  return (
    readText(join(folder, VERSION_FILE)).trim() ||
    SERVER_VERSION.exec(readText(join(folder, 'server.log')))?.[1]
  );
}

export async function recordVersion(folder: string, version: string): Promise<void> {
  const file = join(folder, VERSION_FILE);
  await writeFile(`${file}.new`, `${version}\n`);
  await rename(`${file}.new`, file);
}

/** Any server may open a folder that none has written. One that hides its version may open no other. */
export function mayOpen(server: string | undefined, written: string | undefined): boolean {
  if (written === undefined) return true;
  return server !== undefined && server.localeCompare(written, 'en', { numeric: true }) >= 0;
}

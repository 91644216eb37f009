import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { glob } from 'tinyglobby';
import { InputError, errorMessage } from '../../domain/errors.ts';
import type { Runbook } from '../../domain/runbook.ts';
import { count } from '../../domain/text.ts';
import { fileError } from '../files/bytes.ts';
import { MIB, readText, sizeInWords } from '../files/text.ts';
import { parseRunbook } from './parse.ts';

const MAX_FILES = 2000;
const MAX_FILE_BYTES = MIB;
const MAX_FOLDER_BYTES = 16 * MIB;
const MAX_DEPTH = 8;

export interface Shelf {
  runbooks: Runbook[];
  /** Why some files were left out. */
  problems: string[];
}

/** A reader of the folder that parses again only the files that have changed since it last read. */
export function runbookReader(dir: string): () => Promise<Shelf> {
  let known = new Map<string, Runbook>();
  return async () => {
    const files = await listFiles(dir);
    const read = new Map<string, Runbook>();
    const problems: string[] = [];
    for (const { path, version } of files) {
      try {
        read.set(
          version,
          known.get(version) ?? parseRunbook(path, await readText(join(dir, path), MAX_FILE_BYTES)),
        );
      } catch (error) {
        problems.push(errorMessage(error));
      }
    }
    known = read;
    return { runbooks: [...read.values()], problems };
  };
}

async function listFiles(dir: string): Promise<{ path: string; version: string }[]> {
  const folder = await stat(dir).catch((error: unknown) => Promise.reject(fileError(dir, error)));
  if (!folder.isDirectory()) throw new InputError(`${dir}: this is a file; runbooks.path is a folder`);
  const paths = await glob('**/*.{md,markdown}', {
    cwd: dir,
    deep: MAX_DEPTH,
    caseSensitiveMatch: false,
    ignore: ['**/node_modules/**'],
  });
  if (paths.length > MAX_FILES)
    throw new InputError(`${dir}: more than the limit of ${count(MAX_FILES, 'runbook')}`);
  const files = await Promise.all(
    paths.sort().map(async (path) => {
      // A file that has just gone is reported when it is read.
      const { size = 0, ctimeMs = 0 } = (await stat(join(dir, path)).catch(() => undefined)) ?? {};
      return { path, size, version: `${size} ${ctimeMs} ${path}` };
    }),
  );
  if (files.reduce((sum, { size }) => sum + Math.min(size, MAX_FILE_BYTES), 0) > MAX_FOLDER_BYTES) {
    throw new InputError(`${dir}: more than the limit of ${sizeInWords(MAX_FOLDER_BYTES)} of runbooks`);
  }
  return files;
}

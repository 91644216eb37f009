import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { evidenceKinds } from '../../analysis/kinds.ts';
import { InputError } from '../../domain/errors.ts';
import { fileError } from '../files/bytes.ts';
import { formatFor } from './formats.ts';

/** The files beside those of the kinds of evidence. */
export const FILES = {
  alert: 'alert.json',
  series: 'series.json',
  topology: 'topology.json',
  truth: 'truth.json',
} as const;

/** The paths of the files that a recording has: by key in `FILES`, by a kind's name, and by that name and `Read`. */
export type RecordingFiles = Partial<Record<string, string>>;

/** Names match in any letter case. After `gunzip --keep` the plain file wins: it is the one that people edit. */
export function findFiles(dir: string): RecordingFiles {
  const names = new Map(listFolder(dir).map((name) => [name.toLowerCase(), name]));
  const files: RecordingFiles = {};
  const parts = [
    ...Object.entries(FILES),
    ...evidenceKinds.flatMap((kind) => [
      ...formatFor(kind).files.map((file) => [kind.name, file] as const),
      [`${kind.name}Read`, `${kind.name}.read.json`] as const,
    ]),
  ];
  for (const [part, usual] of parts) {
    const name = names.get(usual) ?? names.get(`${usual}.gz`);
    if (name) files[part] ??= join(dir, name);
  }
  return files;
}

/** What people and their systems leave in a folder, and nobody expects to be telemetry. */
const NOT_DATA =
  /^[.~]|^(?:readme|licen[cs]e|notes?|thumbs\.db|desktop\.ini|__macosx)\b|\.(?:md|ya?ml|png|jpe?g|pdf)$|~$/i;

export function unreadFiles(dir: string, files: RecordingFiles): string[] {
  const plain = (name: string): string => name.toLowerCase().replace(/\.gz$/, '');
  const read = new Set(Object.values(files).map((path = '') => plain(basename(path))));
  return listFolder(dir).filter((name) => !read.has(plain(name)) && !NOT_DATA.test(name));
}

export function listFolder(dir: string): string[] {
  try {
    return readdirSync(dir);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') throw new InputError(`${dir}: no such folder`);
    if (code === 'ENOTDIR')
      throw new InputError(`${dir}: this is a file; a recording is a folder with an ${FILES.alert}`);
    throw fileError(dir, error);
  }
}

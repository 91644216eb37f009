import { stat } from 'node:fs/promises';
import type { z } from 'zod';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { formatPath } from '../../domain/validation.ts';
import { jsonExcess } from '../../domain/json-size.ts';
import { count } from '../../domain/text.ts';
import { fileError, displayPath, readBytes } from './bytes.ts';
import { decode } from './encoding.ts';

export const MIB = 1024 * 1024;
const MAX_JSON_BYTES = 32 * MIB;
const MAX_PROBLEMS_SHOWN = 5;

/** A whole text file, however it was saved, with LF line endings. `maxBytes` counts after unzipping. */
export async function readText(path: string, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of readBytes(path)) {
    bytes += chunk.length;
    if (bytes > maxBytes) throw tooLarge(path, maxBytes);
    chunks.push(chunk);
  }
  return decode(Buffer.concat(chunks))
    .replace(/^\ufeff+/, '')
    .replace(/\r\r?\n|\r/g, '\n');
}

/** A JSON file that fits a schema. Errors name the file, and the line or the key. */
export async function readJson<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  maxBytes = MAX_JSON_BYTES,
): Promise<z.output<Schema>> {
  const result = schema.safeParse(parseJson(displayPath(path), await readText(path, maxBytes)));
  if (result.success) return result.data;
  const problems = result.error.issues
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map((issue) => [displayPath(path), formatPath(issue.path), issue.message].filter(Boolean).join(': '));
  throw new InputError(problems.join('\n'));
}

/** For a file that is streamed, so that one plainly past its limit is refused before any of it is read. */
export async function refuseLarger(path: string, maxBytes: number): Promise<void> {
  const { size } = await stat(path).catch((error: unknown) => Promise.reject(fileError(path, error)));
  if (size > maxBytes) throw tooLarge(path, maxBytes);
}

function tooLarge(path: string, maxBytes: number): InputError {
  return new InputError(`${displayPath(path)}: larger than the limit of ${sizeInWords(maxBytes)}`);
}

export function sizeInWords(bytes: number): string {
  return bytes % MIB === 0 ? count(bytes / MIB, 'MiB', 'MiB') : count(bytes, 'byte');
}

function parseJson(name: string, text: string): unknown {
  if (text.trim() === '') throw new InputError(`${name}: the file is empty`);
  const excess = jsonExcess(text);
  if (excess) throw new InputError(`${name}: ${excess}`);
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, problem = errorMessage(error), position] =
      /^(.*?)(?: in JSON)? at position (\d+)/.exec(errorMessage(error)) ?? [];
    const line = position === undefined ? '' : `, line ${text.slice(0, Number(position)).split('\n').length}`;
    throw new InputError(`${name}${line}: not valid JSON: ${problem.replace(/\s+/g, ' ')}`);
  }
}

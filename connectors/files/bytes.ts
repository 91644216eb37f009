import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { refuseForeignFormat, sniffUtf16 } from './encoding.ts';

const CHUNK_BYTES = 512 * 1024;
/** Enough to tell UTF-16 without a byte-order mark from other text. */
export const HEAD_BYTES = 512;

const REASONS = new Map([
  ['ENOENT', 'no such file'],
  ['ENOTDIR', 'no such file'],
  ['EISDIR', 'this is a folder, not a file'],
  ['EACCES', 'permission denied'],
  ['Z_BUF_ERROR', 'the gzip data ends early; the file is incomplete'],
  ['Z_DATA_ERROR', 'the gzip data is damaged'],
]);

export interface ByteRange {
  start: number;
  /** The last byte. Default: the file's. */
  end?: number;
}

/** How messages name a file. */
export function displayPath(path: string): string {
  return path === '-' ? 'standard input' : path;
}

export function isGzip(head: Buffer): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/** A failure of the file system or of a file's content, in words that name the file. */
export function fileError(path: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  const reason = REASONS.get((error as NodeJS.ErrnoException).code ?? '') ?? errorMessage(error);
  return new InputError(`${displayPath(path)}: ${reason}`, { cause: error });
}

/** A text file's bytes, unzipped and with UTF-16 turned into UTF-8. `range` suits only files that are neither. */
export async function* readBytes(path: string, range?: ByteRange): AsyncGenerator<Buffer> {
  try {
    const stream: AsyncIterable<Buffer> =
      path === '-' ? process.stdin : createReadStream(path, { highWaterMark: CHUNK_BYTES, ...range });
    if (range) {
      yield* stream;
      return;
    }

    let { head, chunks } = await peek(stream);
    if (isGzip(head)) ({ head, chunks } = await peek(gunzip(chunks)));
    const utf16 = sniffUtf16(head);
    const decoder = utf16 && new TextDecoder(utf16);
    for await (const chunk of chunks) {
      // Inside the loop, so that a refusal closes the file.
      if (chunk === head) refuseForeignFormat(displayPath(path), head);
      yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
    }
  } catch (error) {
    throw fileError(path, error);
  }
}

function gunzip(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  // Errors reach whoever iterates the result, so the callback has nothing to do.
  return pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

/** The first bytes of a stream, and the whole stream again. */
async function peek(source: AsyncIterable<Buffer>): Promise<{ head: Buffer; chunks: AsyncIterable<Buffer> }> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < HEAD_BYTES) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return { head, chunks: chunks() };
}

import { type ByteRange, readBytes } from './bytes.ts';
import { decode } from './encoding.ts';

const LF = 0x0a;
const CR = 0x0d;
const BYTE_ORDER_MARK = 0xfeff;

const MAX_LINE_BYTES = 1024 * 1024;
/** A cut line stays past its limit even without a byte-order mark, a CR and half a character. */
const OVERHANG_BYTES = 8;
/** Of UTF-8, for each unit of a string's length. */
const MAX_BYTES_A_UNIT = 3;

interface LineOptions {
  /** Longer lines are cut just past this, so that a file with no line break cannot fill memory. Default 1 MiB. */
  maxLineBytes?: number;
  /** Only the whole lines among these bytes, of a file that is neither gzipped nor UTF-16. */
  range?: ByteRange;
}

/**
 * A file's physical lines, blank ones too, without their endings. They come in batches, because awaiting each of a
 * million lines costs more than reading them. `-` is standard input.
 */
export async function* readLines(path: string, options: LineOptions = {}): AsyncGenerator<string[]> {
  for await (const block of readLineBlocks(path, options)) {
    yield decode(block.subarray(0, -1)).split('\n').map(tidy);
  }
}

/** The same lines, left as bytes and each ending in a line feed, for a reader that decodes only a few of them. */
export async function* readLineBlocks(
  path: string,
  { maxLineBytes = MAX_LINE_BYTES, range }: LineOptions = {},
): AsyncGenerator<Buffer> {
  const unfinished = new UnfinishedLine(maxLineBytes + OVERHANG_BYTES);
  let ending: number | undefined;
  let startsMidLine = Boolean(range?.start);

  for await (const chunk of readBytes(path, range)) {
    ending ??= lineEnding(chunk);
    if (ending === CR) for (let at = chunk.indexOf(CR); at >= 0; at = chunk.indexOf(CR, at)) chunk[at] = LF;
    const [first, last] = [chunk.indexOf(LF), chunk.lastIndexOf(LF)];
    if (first < 0) {
      unfinished.add(chunk);
      continue;
    }
    unfinished.add(chunk.subarray(0, first));
    const firstLine = Buffer.concat([unfinished.finish(), Buffer.of(LF)]);
    // Apart from the rest, so that the chunk is not copied.
    if (!startsMidLine) yield firstLine;
    if (last > first) yield chunk.subarray(first + 1, last + 1);
    unfinished.add(chunk.subarray(last + 1));
    startsMidLine = false;
  }

  const rest = unfinished.finish();
  const isLine = rest.length > OVERHANG_BYTES || tidy(decode(rest)) !== '';
  if (isLine && !startsMidLine && range?.end === undefined) yield Buffer.concat([rest, Buffer.of(LF)]);
}

/** Whether a line that was read with this `maxLineBytes` is longer, and so may have been cut. */
export function isPastLimit(line: string, maxLineBytes: number): boolean {
  return line.length * MAX_BYTES_A_UNIT > maxLineBytes && Buffer.byteLength(line) > maxLineBytes;
}

/** A lone CR ends lines only in a file without LF. Elsewhere it is a progress bar redrawing itself. */
function lineEnding(chunk: Buffer): number | undefined {
  if (chunk.includes(LF)) return LF;
  return chunk.subarray(0, -1).includes(CR) ? CR : undefined;
}

/** Files that were joined with `cat` have byte-order marks in the middle too. */
function tidy(line: string): string {
  let end = line.length;
  while (end > 0 && line.charCodeAt(end - 1) === CR) end--;
  return line.slice(end > 0 && line.charCodeAt(0) === BYTE_ORDER_MARK ? 1 : 0, end);
}

/** The pieces of a line that spans chunks. */
class UnfinishedLine {
  readonly #maxBytes: number;
  #pieces: Buffer[] = [];
  #bytes = 0;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  add(piece: Buffer): void {
    if (this.#bytes > this.#maxBytes) return;
    this.#pieces.push(piece);
    this.#bytes += piece.length;
  }

  finish(): Buffer {
    const bytes = Buffer.concat(this.#pieces);
    this.#pieces = [];
    this.#bytes = 0;
    let end = Math.min(bytes.length, this.#maxBytes);
    // Half a character at the cut would be read as a legacy code page.
    for (let back = 0; back < 3 && ((bytes[end] ?? 0) & 0xc0) === 0x80; back++) end--;
    return bytes.subarray(0, end);
  }
}

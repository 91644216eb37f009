import { InputError, errorMessage } from '../../domain/errors.ts';
import { decode } from '../files/encoding.ts';
import { MIB, sizeInWords } from '../files/text.ts';

/** etcd holds no object over 1.5 MiB. Indented, that is a few times as much. */
const MAX_ITEM_BYTES = 8 * MIB;
const MAX_DEPTH = 200;
const [QUOTE, BACKSLASH, NEWLINE] = [0x22, 0x5c, 0x0a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const OPENS_ITEMS = /"items"\s*:\s*\[$/;

/**
 * Cuts JSON into the members of its lists as it streams by, so that a dump is never in memory whole. It takes
 * any number of values in a row, each a list with `items`, a bare array or a single object.
 */
export class JsonItems {
  readonly #takeItem: (item: unknown, envelope: string) => void;
  readonly #takeValue: (value: unknown) => void;
  readonly #isRemark: (line: string) => boolean;
  /** The top-level value so far without its items, and the item so far. */
  #envelope: Buffer[] = [];
  #item: Buffer[] | undefined;
  #head = '';
  #held = 0;
  #depth = 0;
  /** The depth inside the array of items, while it is open. */
  #itemsDepth = 0;
  #inString = false;
  #escaped = false;
  #line = 1;
  #startLine = 1;

  /** `takeItem` is also given the text before the items. `takeValue` gets each top-level value, with no items. */
  constructor(
    takeItem: (item: unknown, envelope: string) => void,
    takeValue: (value: unknown) => void,
    isRemark: (line: string) => boolean,
  ) {
    this.#isRemark = isRemark;
    this.#takeItem = takeItem;
    this.#takeValue = takeValue;
  }

  add(chunk: Buffer): void {
    let from = 0;
    for (let at = 0; at < chunk.length; at++) {
      if (this.#inString) {
        at = this.#skipString(chunk, at);
        continue;
      }
      const byte = chunk[at] ?? 0;
      if (byte <= 0x20) {
        if (byte === NEWLINE) this.#line++;
      } else if (this.#depth === 0 && byte !== OPEN_OBJECT && byte !== OPEN_LIST)
        at = this.#skipRemark(chunk, at);
      else if (byte === QUOTE) this.#inString = true;
      else if (byte === OPEN_OBJECT || byte === OPEN_LIST) from = this.#open(chunk, from, at);
      else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) from = this.#close(chunk, from, at);
    }
    this.#hold(chunk.subarray(from));
  }

  end(): void {
    if (this.#depth > 0) throw this.#invalid('it ends early; the file is incomplete', this.#line);
  }

  /** The last position of a byte-order mark, of which joined files have several, or of a line that may be skipped. */
  #skipRemark(chunk: Buffer, at: number): number {
    if (chunk.toString('utf8', at, at + 3) === '\ufeff') return at + 2;
    const end = (chunk.indexOf(NEWLINE, at) + 1 || chunk.length + 1) - 1;
    if (!this.#isRemark(chunk.toString('utf8', at, end)))
      throw this.#invalid('text outside any list or object', this.#line);
    return end - 1;
  }

  /** The position of the closing quote, or the chunk's end. */
  #skipString(chunk: Buffer, start: number): number {
    let at = this.#escaped ? start + 1 : start;
    while (at < chunk.length && chunk[at] !== QUOTE) at += chunk[at] === BACKSLASH ? 2 : 1;
    this.#escaped = at > chunk.length;
    this.#inString = at >= chunk.length;
    return at;
  }

  /** These two return where the bytes that are not yet held begin. */
  #open(chunk: Buffer, from: number, at: number): number {
    const depth = this.#depth++;
    if (depth > MAX_DEPTH) throw this.#invalid(`nested more than ${MAX_DEPTH} deep`, this.#line);
    if (depth === 0 || depth === this.#itemsDepth) {
      [from, this.#held, this.#startLine] = [at, 0, this.#line];
      if (depth > 0) this.#item = [];
    }
    if (this.#itemsDepth > 0 || depth > 1 || chunk[at] !== OPEN_LIST) return from;
    this.#hold(chunk.subarray(from, at + 1));
    const before = Buffer.concat(this.#envelope.slice(-50)).toString();
    if (depth === 0 || OPENS_ITEMS.test(before.slice(-200)))
      [this.#itemsDepth, this.#head] = [depth + 1, before.slice(0, 500)];
    return at + 1;
  }

  #close(chunk: Buffer, from: number, at: number): number {
    const depth = --this.#depth;
    if (this.#item && depth === this.#itemsDepth) {
      this.#hold(chunk.subarray(from, at + 1));
      const item = this.#parse(this.#item);
      this.#item = undefined;
      this.#takeItem(item, this.#head);
      return at + 1;
    }
    if (depth < this.#itemsDepth) [this.#itemsDepth, from] = [0, at];
    if (depth > 0) return from;
    this.#takeValue(this.#parse([...this.#envelope, chunk.subarray(from, at + 1)]));
    this.#envelope = [];
    return at + 1;
  }

  /** What lies between items, or between values, is dropped. */
  #hold(bytes: Buffer): void {
    const parts = this.#item ?? (this.#itemsDepth === 0 && this.#depth > 0 ? this.#envelope : undefined);
    parts?.push(bytes);
    if (parts && (this.#held += bytes.length) > MAX_ITEM_BYTES) {
      throw new InputError(
        `line ${this.#startLine}: an object is larger than the limit of ${sizeInWords(MAX_ITEM_BYTES)}`,
      );
    }
  }

  #parse(parts: Buffer[]): unknown {
    const text = decode(parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts));
    try {
      return JSON.parse(text);
    } catch (error) {
      const [, problem = 'unexpected text', position] =
        /^(.*?)(?: in JSON)? at position (\d+)/.exec(errorMessage(error)) ?? [];
      throw this.#invalid(
        problem,
        this.#startLine + text.slice(0, Number(position ?? 0)).split('\n').length - 1,
      );
    }
  }

  #invalid(problem: string, line: number): InputError {
    return new InputError(`line ${line}: not valid JSON: ${problem}`);
  }
}

/** Characters that end a word. tokens.ts splits by the same list. */
export const SEPARATORS = ' \t\r=,:;()[]{}<>"\'`|&?!';
/** What a line says comes early; the rest is payload, which only costs time. */
export const MAX_READ = 1000;
export const UNKNOWN = -1;

export type LineKey = [hash: number, check: number];

const LF = 0x0a;
const SLOT_BITS = 17;
/** Two hashes and a shape. */
const SLOT_SIZE = 3;

const DIGIT = 1;
const SEPARATOR = 2;
// Bytes beyond ASCII count as separators, which are always hashed: Chinese puts no space around a number.
const CLASSES = new Uint8Array(256).fill(DIGIT, 0x30, 0x3a).fill(SEPARATOR, 0x80);
for (const separator of `${SEPARATORS}\n`) CLASSES[separator.charCodeAt(0)] = SEPARATOR;

/**
 * Remembers the shape of a line by a hash that passes over its numbers and ids. It reads bytes, once, and
 * allocates nothing, so nearly every line is placed without being decoded or split. Its size is fixed: a
 * newcomer takes the slot of an older line.
 */
export class ShapeCache {
  readonly #slots = new Int32Array(SLOT_SIZE << SLOT_BITS);
  #hash = 0;
  #check = 0;

  /** Reads the line that begins at `start`, and returns the index of its line feed, which must be there. */
  read(bytes: Uint8Array, start: number): number {
    // A local table, and `| 0` to spare the overflow checks, make this loop a third faster.
    const classes = CLASSES;
    let hash = 0;
    let check = 0;
    for (let at = start | 0; ; at = (at + 1) | 0) {
      const first = bytes[at] as number;
      let byte = first;
      let word = 0;
      let digits = 0;
      for (let kind = classes[byte] as number; kind !== SEPARATOR; kind = classes[byte] as number) {
        digits = (digits + kind) | 0;
        word = Math.imul(word ^ byte, 0x01000193);
        at = (at + 1) | 0;
        byte = bytes[at] as number;
      }
      // 500 to 539 may be an HTTP status, which makes a line an error.
      const mayBeStatus =
        first === 0x35 && digits === 3 && bytes[at - 3] === 0x35 && (bytes[at - 2] as number) < 0x34;
      word = (isNumberOrId(first, digits) && !mayBeStatus ? 1 : word) ^ (byte << 16);
      hash = Math.imul(hash ^ (hash >>> 15) ^ word, 0x9e3779b1);
      check = (Math.imul(check, 0x85ebca6b) + word) | 0;
      if (byte === LF || at - start >= MAX_READ) {
        this.#hash = hash;
        this.#check = check;
        return byte === LF ? at : bytes.indexOf(LF, at);
      }
    }
  }

  /** The shape of the line that was read last, or UNKNOWN. */
  recall(): number {
    const slots = this.#slots;
    for (let at = cacheSlot(this.#hash), ways = 2; ways > 0; at += SLOT_SIZE, ways--)
      if (slots[at] === this.#hash && slots[at + 1] === this.#check) return (slots[at + 2] as number) - 1;
    return UNKNOWN;
  }

  /** Names the line that was read last, so that it can be remembered after others have been read. */
  key(): LineKey {
    return [this.#hash, this.#check];
  }

  remember(shape: number, [hash, check] = this.key()): void {
    const at = cacheSlot(hash);
    // The line that was here moves one on, or two common lines could push each other out all day.
    if (this.#slots[at] !== hash) this.#slots.copyWithin(at + SLOT_SIZE, at, at + SLOT_SIZE);
    this.#slots.set([hash, check, shape + 1], at);
  }
}

function cacheSlot(hash: number): number {
  return ((hash >>> (32 - SLOT_BITS)) & ~1) * SLOT_SIZE;
}

/** A word with digits is a value, unless it is a name with one digit in it, such as `utf8` or `s3-proxy`. */
export function isNumberOrId(firstCode: number, digits: number): boolean {
  return digits > 1 || (digits === 1 && firstCode < 0x41);
}

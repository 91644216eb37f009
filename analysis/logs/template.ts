import { isNumberOrId, SEPARATORS } from './shape-cache.ts';
import { countDigits, WILDCARD } from './tokens.ts';

/** Stands for what differs. No line holds it, as it is replaced on the way in. */
const BLANK = '\0';
const MAX_LENGTH = 400;
const MAX_PIECES = 160;
/** A time, a word with whatever joins ids and addresses together, or any one other character. */
const PIECE = /\d+(?::\d\d){2}[\d.,]*|[\w\u00c0-\u2e7f]+(?:[.@+%-]+[\w\u00c0-\u2e7f]+)*|\s+|[^]/gu;
const IS_WORD = /^[\p{L}\p{N}_]/u;
const ROW_OF_BLANKS = /\0(?:[\s:,./|=&;-]{0,3}\0)+/g;
const WORD = new RegExp(`[^${SEPARATORS.replace(']', '\\]')}\\u2e80-\\uffff]+`, 'g');

/** What a set of lines have in common. Whatever is the same in all of them stays, be it a number or half a path. */
export class Template {
  #text: string;
  /** The text between the blanks. */
  #parts: string[];
  /** Whether some line went on past what is compared. */
  #cut: boolean;

  constructor(line: string) {
    this.#text = leadingText(line);
    this.#parts = [this.#text];
    this.#cut = this.#text.length < line.length;
  }

  static of([first, ...rest]: [Template, ...Template[]]): Template {
    const all = new Template('');
    all.#set(rest.reduce((text, other) => common(text, other.#text), first.#text));
    all.#cut = first.#cut || rest.some((other) => other.#cut);
    return all;
  }

  add(line: string): void {
    if (this.#fits(line)) return;
    const start = leadingText(line);
    this.#cut ||= start.length < line.length;
    this.#set(common(this.#text, start));
  }

  /** For a line that is only known to differ in nothing but its numbers and ids. */
  forgetNumbers(): void {
    const varies = (word: string): boolean =>
      word.includes(BLANK) || isNumberOrId(word.charCodeAt(0), countDigits(word));
    this.#set(this.#text.replace(WORD, (word) => (varies(word) ? BLANK : word)));
  }

  toString(): string {
    const text = this.#text
      .replace(ROW_OF_BLANKS, BLANK)
      .replaceAll(BLANK, WILDCARD)
      .replace(/\s+/g, ' ')
      .trim();
    return this.#cut && !text.endsWith(WILDCARD) ? `${text} …` : text;
  }

  #set(text: string): void {
    this.#text = text;
    this.#parts = text.split(BLANK);
  }

  /** Nearly every line leaves here, at the cost of a few searches. */
  #fits(line: string): boolean {
    const parts = this.#parts;
    const [first = '', last = ''] = [parts[0], parts.at(-1)];
    if (!line.startsWith(first)) return false;
    if (parts.length === 1) return this.#cut || line.length === first.length;
    let at = first.length;
    for (let part = 1; part < parts.length - 1; part++) {
      const text = parts[part] ?? '';
      at = line.indexOf(text, at);
      if (at < 0) return false;
      at += text.length;
    }
    return this.#cut ? line.includes(last, at) : line.endsWith(last) && line.length - last.length >= at;
  }
}

/** A template as it would be had its numbers and ids varied, for comparing one incident's with another's. */
export function withoutNumbers(template: string): string {
  const general = new Template(template);
  general.forgetNumbers();
  return general.toString();
}

/** Also a copy: a slice would keep alive the whole buffer that the line was cut from. */
function leadingText(line: string): string {
  const pieces = line.slice(0, MAX_LENGTH).replaceAll(BLANK, '\ufffd').match(PIECE) ?? [];
  return pieces
    .slice(0, line.length > MAX_LENGTH ? Math.min(MAX_PIECES, pieces.length - 1 || 1) : MAX_PIECES)
    .join('');
}

/** The longest run of pieces that both have in the same order, with a blank wherever either has more. */
function common(one: string, other: string): string {
  if (one === other) return one;
  const a: string[] = one.match(PIECE) ?? [];
  const b: string[] = other.match(PIECE) ?? [];
  // Most lines differ in a few pieces, and the rest need no table.
  const shortest = Math.min(a.length, b.length);
  let head = 0;
  while (head < shortest && a[head] === b[head]) head++;
  let tail = 0;
  while (head + tail < shortest && a.at(-1 - tail) === b.at(-1 - tail)) tail++;
  const middle = aligned(a.slice(head, a.length - tail), b.slice(head, b.length - tail));
  return (a.slice(0, head).join('') + middle + a.slice(a.length - tail).join('')).replace(/\0+/g, BLANK);
}

function aligned(a: string[], b: string[]): string {
  const width = b.length + 1;
  const best = alignmentScores(a, b);
  let kept = '';
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    const at = i * width + j;
    const piece = a[i] ?? BLANK;
    if (piece !== BLANK && piece === b[j] && best[at] === (best[at + width + 1] as number) + worth(piece)) {
      kept += piece;
      i++;
      j++;
      continue;
    }
    kept += BLANK;
    if (j === b.length || (i < a.length && (best[at + width] as number) >= (best[at + 1] as number))) i++;
    else j++;
  }
  return kept;
}

/** For each pair of places, the worth of what can be kept from there on. */
function alignmentScores(a: string[], b: string[]): Uint16Array {
  const width = b.length + 1;
  const best = new Uint16Array((a.length + 1) * width);
  for (let i = a.length - 1; i >= 0; i--) {
    const piece = a[i] as string;
    const gain = worth(piece);
    for (let j = b.length - 1, at = i * width + j; j >= 0; j--, at--) {
      const matched = piece === b[j] ? (best[at + width + 1] as number) + gain : 0;
      best[at] = Math.max(matched, best[at + width] as number, best[at + 1] as number);
    }
  }
  return best;
}

/** A number is worth least, so that one which recurs in another place by chance does not pull the rest out of line. */
function worth(piece: string): number {
  if (piece === BLANK) return 0;
  return /^\d/.test(piece) ? 1 : IS_WORD.test(piece) ? 4 : 2;
}

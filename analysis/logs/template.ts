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
    this.#text = startOf(line);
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
    const start = startOf(line);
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
function startOf(line: string): string {
  const pieces = line.slice(0, MAX_LENGTH).replaceAll(BLANK, '\ufffd').match(PIECE) ?? [];
  return pieces
    .slice(0, line.length > MAX_LENGTH ? Math.min(MAX_PIECES, pieces.length - 1 || 1) : MAX_PIECES)
    .join('');
}

/** The longest run of pieces that both have in the same order, with a blank wherever either has more. */
function common(one: string, other: string): string {
  if (one === other) return one;
  const [a, b] = [one.match(PIECE) ?? [], other.match(PIECE) ?? []];
  const width = b.length + 1;
  const best = new Uint16Array((a.length + 1) * width);
  const at = (i: number, j: number): number => best[i * width + j] ?? 0;
  // A number is worth least, so that one which recurs in another place by chance does not pull the rest out of line.
  const worth = a.map((piece) => (piece === BLANK ? 0 : /^\d/.test(piece) ? 1 : IS_WORD.test(piece) ? 4 : 2));
  const matched = (i: number, j: number): number =>
    a[i] === b[j] && worth[i] ? at(i + 1, j + 1) + (worth[i] ?? 0) : 0;
  for (let i = a.length - 1; i >= 0; i--) {
    for (let j = b.length - 1; j >= 0; j--)
      best[i * width + j] = Math.max(matched(i, j), at(i + 1, j), at(i, j + 1));
  }

  const kept: string[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    if (i < a.length && j < b.length && at(i, j) > 0 && matched(i, j) === at(i, j)) {
      kept.push(a[i] ?? '');
      i++;
      j++;
      continue;
    }
    if (kept.at(-1) !== BLANK) kept.push(BLANK);
    if (j === b.length || (i < a.length && at(i + 1, j) >= at(i, j + 1))) i++;
    else j++;
  }
  return kept.join('');
}

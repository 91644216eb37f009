import { eachToken } from './text.ts';

/** The distinct trigrams of a text, each packed into an integer: sets of strings would take most of the time. */
export type Trigrams = number[];

const SPACE = 32;
const ASCII = 128;
/** Not a power of two, whose multiples would crowd into the same few lines of the processor's cache. */
const BASE = ASCII + 3;
const HASH_BITS = 21;
/** Scratch space for telling which trigrams were met. All zero between calls. */
const marks = new Uint8Array(BASE ** 3);

/** Of the text's tokens joined by single spaces. None if it has fewer than `minTokens`. */
export function toTrigrams(text: string, minTokens: number): Trigrams {
  const trigrams: Trigrams = [];
  let first = -1;
  let second = -1;
  let tokens = 0;
  eachToken(text, (start, end) => {
    for (let at = tokens++ === 0 ? start : start - 1; at < end; at++) {
      const third = at < start ? SPACE : text.charCodeAt(at);
      if (first >= 0) {
        const trigram = pack(first, second, third);
        if (marks[trigram] === 0) trigrams.push(trigram);
        marks[trigram] = 1;
      }
      first = second;
      second = third;
    }
  });
  mark(trigrams, 0);
  return tokens < minTokens ? [] : trigrams;
}

export function jaccard(a: Trigrams, b: Trigrams): number {
  mark(a, 1);
  let shared = 0;
  for (const trigram of b) shared += marks[trigram] ?? 0;
  mark(a, 0);
  return shared === 0 ? 0 : shared / (a.length + b.length - shared);
}

/** Exact for ASCII. Other trigrams are hashed, and two of them collide once in two million. */
function pack(first: number, second: number, third: number): number {
  if ((first | second | third) < ASCII) return (first * BASE + second) * BASE + third;
  return Math.imul(Math.imul((first << 16) | second, 0x9e3779b1) ^ third, 0x85ebca6b) >>> (32 - HASH_BITS);
}

function mark(trigrams: Trigrams, value: 0 | 1): void {
  for (const trigram of trigrams) marks[trigram] = value;
}

import { splitBy } from '../../domain/group-by.ts';
import { type Token, WILDCARD } from './tokens.ts';

/** Different words in one place before it counts as a blank. Fewer are more often different events. */
const WORDS_FOR_A_BLANK = 4;
/** The share of their tokens that lines must have in common before any place counts as a blank. */
const MIN_SHARED = 0.5;

/** Never folded into a blank, or a failure would hide among the successes that read like it. */
const TROUBLE = /error|fail|fatal|warn|exception|timeout|denied|refused|unavailable/i;
/** `Started`, `PENDING`, `POST`: in running text, these name an event more often than a thing. */
const EVENT_WORD = /^(?:[A-Z_]+|[A-Za-z]{2,}(?:ed|ing))\.*$/;
const INTRODUCES_VALUE = /[=:"'] ?$/;
/** What follows one of these, as in "for user ana" or "queue=mail", is a name even if only two are seen. */
const NOUN =
  /^(?:r?user(?:_?name)?|account|tenant|customer|r?host(?:_?name)?|node|pod|container|namespace|bucket|queue|topic|table|database|volume|interface)$/i;
const PREPOSITION = /^(?:for|by|as|from|to|of|on|in)$/;
/** Different quotations in one place before they count as a blank. */
const QUOTATIONS_FOR_A_BLANK = 3;
const MIN_WORDS_AROUND_A_QUOTATION = 3;

interface Shaped {
  tokens: Token[];
}

interface Column {
  at: number;
  keys: Set<string>;
  /** Whether it follows `=`, `:` or a quote. */
  labelled: boolean;
}

/**
 * Sorts distinct lines into patterns. Lines of one length are split by the place where they vary least,
 * again and again, until all that still varies looks like blanks. The order of the lines does not matter.
 */
export function groupShapes<Shape extends Shaped>(shapes: Shape[]): Shape[][] {
  const groups: Shape[][] = [];
  const pending = splitBy(shapes, ({ tokens }) => tokens.length);
  for (let group = pending.pop(); group; group = pending.pop()) {
    const column = placeToSplit(group);
    if (column) pending.push(...splitAt(column, group));
    else groups.push(group);
  }
  return groups;
}

/** Joins patterns that differ only between quotes, where any number of words may stand: a search, a title, a user agent. */
export function joinQuotations<Shape extends Shaped>(patterns: Shape[][][]): Shape[][] {
  return splitBy(patterns, (groups) => frameAround(groups[0] ?? []) ?? groups).flatMap((alike) => {
    // As with one word, a place that holds a value in some lines is a blank in all.
    const holdsValue =
      alike.length > 1 && alike.some(([group = []]) => sharedWords(group) === frameAround(group));
    return holdsValue || alike.length >= QUOTATIONS_FOR_A_BLANK
      ? [alike.flat(2)]
      : alike.map((groups) => groups.flat());
  });
}

/** The words outside quotes. Undefined where what is quoted may be the event itself: an error, a message, a request. */
function frameAround(group: Shaped[]): string | undefined {
  const keys = sharedKeys(group);
  const frame: string[] = [];
  let isQuoted = false;
  for (const [at, { gap }] of group[0]?.tokens.entries() ?? []) {
    const key = keys[at] ?? '';
    const quotes = gap.split('"').length - 1;
    isQuoted = isQuoted !== (quotes % 2 === 1);
    const opens = isQuoted && quotes > 0;
    if (isTrouble(key) || (opens && (at === 0 || gap.includes('=') || EVENT_WORD.test(key))))
      return undefined;
    const word = isQuoted ? WILDCARD : key;
    if (word !== WILDCARD || frame.at(-1) !== WILDCARD) frame.push(word);
  }
  return frame.filter((key) => key !== WILDCARD).length >= MIN_WORDS_AROUND_A_QUOTATION
    ? frame.join(' ')
    : undefined;
}

/** For each place, the key that the whole group shares, or WILDCARD. */
export function sharedKeys(group: Shaped[]): string[] {
  return (group[0]?.tokens ?? []).map(({ key }, at) =>
    group.every(({ tokens }) => tokens[at]?.key === key) ? key : WILDCARD,
  );
}

/** The same on one line. A blank next to a value is one run of values, so groups of different lengths can agree. */
export function sharedWords(group: Shaped[]): string {
  return sharedKeys(group)
    .filter((key, at, keys) => key !== WILDCARD || keys[at - 1] !== WILDCARD)
    .join(' ');
}

export function isTrouble(word: string): boolean {
  return TROUBLE.test(word);
}

/** Words of trouble leave first, so that the words that stay can still make a blank. */
function splitAt<Shape extends Shaped>({ at, keys }: Column, group: Shape[]): Shape[][] {
  const hasTrouble = [...keys].some(isTrouble);
  return splitBy(group, ({ tokens }) => {
    const key = tokens[at]?.key ?? '';
    return !hasTrouble || isTrouble(key) ? key : '';
  });
}

function placeToSplit(group: Shaped[]): Column | undefined {
  if (group.length === 1) return undefined;
  const columns = (group[0]?.tokens ?? []).map((_, at): Column => ({
    at,
    keys: new Set(group.map(({ tokens }) => tokens[at]?.key ?? '')),
    labelled: group.every(({ tokens }) => INTRODUCES_VALUE.test(tokens[at]?.gap ?? '')),
  }));
  const varying = columns.filter(({ keys }) => keys.size > 1);
  const fixedWords = columns.filter(({ keys }) => keys.size === 1 && !keys.has(WILDCARD)).length;
  const alike = fixedWords >= 2 && varying.length <= columns.length * (1 - MIN_SHARED);
  const telling = alike ? varying.filter((column) => !isBlank(column, columns)) : varying;
  return telling.sort((a, b) => a.keys.size - b.keys.size)[0];
}

function isBlank({ at, keys, labelled }: Column, columns: Column[]): boolean {
  const words = [...keys].filter((key) => key !== WILDCARD);
  // Words that change together with their neighbour are another phrase, not another value.
  const inPhrase = [columns[at - 1], columns[at + 1]].some((next) => next && next.keys.size > 1);
  if (inPhrase && !labelled) return false;
  if (words.some(isTrouble)) return false;
  if (keys.has(WILDCARD)) return true;
  const [noun = '', before = ''] = [columns[at - 1], columns[at - 2]].map((column) =>
    [...(column?.keys ?? [])].join(' '),
  );
  if (
    NOUN.test(noun) &&
    (labelled || PREPOSITION.test(before)) &&
    !words.some((word) => EVENT_WORD.test(word))
  )
    return true;
  const names = labelled ? words : words.filter((word) => !EVENT_WORD.test(word));
  return names.length >= WORDS_FOR_A_BLANK;
}

import { SEPARATORS } from './shape-cache.ts';

export const WILDCARD = '<*>';

/** One word of a line, or one run of values. */
export interface Token {
  /** What lines are compared by: the word, or WILDCARD for values. */
  key: string;
  /** The spaces and punctuation before it. */
  gap: string;
}

const MAX_TOKENS = 48;

/** Scripts that put no space around a number. */
const UNSPACED = '\\u2e80-\\uffff';
const WORD = new RegExp(`[${UNSPACED}]+|[^\\s\\0${SEPARATORS.replace(']', '\\]')}${UNSPACED}]+`, 'g');
const HAS_LETTER_OR_DIGIT = /[a-zA-Z\d\u00c0-\uffff]/;

/** Words that are values by their look, though they may be the same on every line. */
const VALUE = new RegExp(
  [
    /\d/, // a number, an id, or a name with a digit
    /^[.~]*[/\\]|[/\\].*[/\\.]/, // a path
    /.@./, // an address
    /^[a-z][a-z.-]*\.[a-z]{2,3}\.?$/, // a host or a file
    /^[a-z-]+(?:\.[a-z-]+){2,}$/, // a longer host, or a package
    /^[\w.-]+\.(?:internal|local|localdomain|consul)\.?$/,
    /^(?:[a-f]{8,}|[A-F]{8,})$/, // hexadecimal that happens to have no digit
    /^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)$/,
  ]
    .map(({ source }) => source)
    .join('|'),
);
/** Part of the value before it: "5 KB" and "2 MB" fill the same blank. */
const UNIT =
  /^(?:[kmgt]i?b|b|bytes?|[nuµm]?s|secs?|seconds?|mins?|minutes?|hours?|am|pm|utc|gmt|[ecmp][sd]t|ces?t)\.?$/i;
/** A word and what follows it: `db.internal:5432`. */
const HOST_AND_PORT = /^[a-z-]+\.[a-z.-]+:\d\d/;
/** A byte of a hardware or IPv6 address. */
const HEX_GROUP = /^[a-f]{1,4}$/i;
/** A printed object or list, whose length follows the data: `Order(id=…`, `{"id":…`, `items=[…`. */
const PAYLOAD = /(?<==)[[{]|(?<=\w)\((?=\w{1,40}=[^,()]{0,80}, )|\{(?="?\w{1,40}"?[=:])|\[(?=\{)/g;

/** Each is one value, however many parts it has or lacks. */
const WHOLE_VALUE = new RegExp(
  [
    /\b[a-z][a-z\d+]{1,15}:\/\/[^\s"'<>]*(?<![,;:.)\]])/, // a URL
    /(?<=\/[^\s"'?]{0,300})\?[\w%[][^\s"']*(?<![,;:.)\]])/, // a path's query
    /(?<=[\s"'=])\/(?=[\s"',?]|$)/, // the root
    /(?<=\w=)(?=[\s,;]|$)|(?<=\s\()(?=\))|(?<=[\s=]")-?(?="(?:[\s,]|$))/, // nothing at all
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

/** Splits a line into the words that may be fixed and the values that surely are not. */
export function tokenise(line: string): Token[] {
  const text = withoutPayloads(line.replace(WHOLE_VALUE, '0'));
  const tokens: Token[] = [];
  let end = 0;
  WORD.lastIndex = 0;
  for (let match = WORD.exec(text); match; match = WORD.exec(text)) {
    const { 0: word, index } = match;
    if (!HAS_LETTER_OR_DIGIT.test(word)) continue;
    const gap = text.slice(end, index);
    const inRun = tokens.at(-1)?.key === WILDCARD;
    const beforeColon = text[index + word.length] === ':';
    const inAddress = (beforeColon || gap === ':') && HEX_GROUP.test(word);
    const isHost = beforeColon && HOST_AND_PORT.test(text.slice(index, index + word.length + 3));
    const value = inAddress || isHost || VALUE.test(word) || (inRun && UNIT.test(word));
    if (!value || !inRun) {
      if (tokens.length === MAX_TOKENS) break;
      tokens.push({ key: value ? WILDCARD : word, gap });
    }
    end = index + word.length;
  }
  return tokens;
}

export function countDigits(word: string): number {
  let digits = 0;
  for (let at = 0; at < word.length; at++) {
    const code = word.charCodeAt(at);
    if (code >= 0x30 && code <= 0x39) digits++;
  }
  return digits;
}

/** Puts one number in place of each payload's content. */
function withoutPayloads(line: string): string {
  let kept = '';
  let from = 0;
  for (const { index } of line.matchAll(PAYLOAD)) {
    if (index < from || index === 0) continue;
    kept += `${line.slice(from, index + 1)}0`;
    from = closingBracket(line, index);
  }
  return kept + line.slice(from);
}

function closingBracket(line: string, open: number): number {
  let depth = 0;
  for (let at = open; at < line.length; at++) {
    const character = line.charAt(at);
    if ('([{'.includes(character)) depth++;
    else if (')]}'.includes(character) && --depth === 0) return at;
  }
  return line.length;
}

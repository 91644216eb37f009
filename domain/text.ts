// eslint-disable-next-line no-control-regex -- these are what it removes
const CONTROLS = /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]+/g;
const LONE_SURROGATE = /[\ud800-\udfff]/gu;

/** Text that Postgres accepts: it refuses U+0000 and half a surrogate pair. */
export function storable(text: string): string {
  return text.replaceAll('\u0000', '\ufffd').replace(LONE_SURROGATE, '\ufffd');
}

/** One line that cannot move a terminal's cursor or reorder the text around it. */
export function oneLine(text: string): string {
  return text.replace(CONTROLS, ' ').trim();
}

/** At most `max` characters, ending in an ellipsis when cut. */
export function clip(text: string, max: number): string {
  if (text.length <= max) return text;
  return `${text.slice(0, max - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** "1 alert", "1,240 lines". */
export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${amount.toLocaleString('en-US')} ${amount === 1 ? noun : plural}`;
}

/** The escape itself, or as JSON, a shell, Ruby, `cat -v` and rsyslog spell it. */
// eslint-disable-next-line no-control-regex -- these are what it removes
const COLOUR = /(?:\u001b|\\{1,4}(?:u001[bB]|x1[bB]|033|e)|#033|\^\[)\[[\d;:]{0,40}[mK]/g;

/** Terminal colours are glued to the words that they colour, and hide them from every rule. */
export function withoutColours(text: string): string {
  return text.includes('[') ? text.replace(COLOUR, '') : text;
}

/** The candidate that `word` is most likely a slip for, if any is near enough. */
export function closest(word: string, candidates: Iterable<string>, maxEdits = Infinity): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(Math.floor(word.length / 3) + 1, maxEdits) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

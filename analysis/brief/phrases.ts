import { clip, oneLine } from '../../domain/text.ts';

const MAX_NAME = 60;
const MAX_LISTED = 3;

/** A name from outside, short enough for a sentence. */
export function named(name: string): string {
  return clip(oneLine(name), MAX_NAME);
}

/** "a", "a and b", "a, b and 4 more". */
export function listed(names: string[]): string {
  const shown =
    names.length > MAX_LISTED
      ? [...names.slice(0, MAX_LISTED - 1), `${names.length - MAX_LISTED + 1} more`]
      : names;
  const words = shown.map(named);
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} and ${words.at(-1)}` : (words[0] ?? '');
}

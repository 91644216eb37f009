import { createRequire } from 'node:module';
import type * as O200k from 'gpt-tokenizer/encoding/o200k_base';

/** The time that merging takes grows with the square of a word's length, so text is counted in pieces. */
const PIECE = 4000;
/** In a log line, `<|endoftext|>` is text like any other. */
const AS_TEXT = { disallowedSpecial: new Set<string>() };

let tokenizer: typeof O200k | undefined;

/** By OpenAI's o200k tokenizer. It stops counting at `atMost`. What is encrypted is not read as text, and is left out. */
export function countTokens(value: unknown, atMost = Infinity): number {
  // Its vocabulary takes 70 MB, which a process with no model must not pay for.
  tokenizer ??= createRequire(import.meta.url)('gpt-tokenizer/encoding/o200k_base') as typeof O200k;
  const text =
    typeof value === 'string'
      ? value
      : JSON.stringify(value, (key, part: unknown) => (key === 'encrypted_content' ? undefined : part));
  let tokens = 0;
  for (let at = 0; at < text.length && tokens < atMost; at += PIECE)
    tokens += tokenizer.countTokens(text.slice(at, at + PIECE), AS_TEXT);
  return Math.min(tokens, atMost);
}

import { clip } from '../domain/text.ts';
import type { Outcome } from './outcome.ts';
import { findPhrase, normaliseText } from './phrases.ts';
import { type Leaf, LEAVES } from './signal.ts';
import { BY_SPECIFICITY, ERROR_WORD, EXHAUSTIONS, FAILURES, type Fault } from './vocabulary/results.ts';

export interface ToolFault {
  leaf: Leaf;
  confidence: number;
  matched: string;
  snippet: string;
}

const SNIPPET_LENGTH = 160;
/** For a result that failed without saying how. */
const GUESSED = 0.5;
const UNCONFIRMED_QUERY = 0.6;
/** In a text with no status, these make what follows a topic and not an event. */
const MENTIONED =
  /\b(?:if|when|about|how to|handles?|handling|titled?|mentions?|mentioning|contains?|fixed|resolved)(?: [\w.-]{1,20}){0,4} $/;

/** The one fault that a result reports. Data that merely mentions a fault reports none. */
export function classifyFault(outcome: Outcome): ToolFault | undefined {
  if (!('text' in outcome)) return undefined;
  const { kind, text, status, side } = outcome;
  const words = wordsOfResult(text);
  const faults = side === undefined ? BY_SPECIFICITY : BY_SPECIFICITY.filter(isOn(side));
  const told = byWording(faults, 'telling', words, text, kind === 'unsure' ? MENTIONED : undefined);
  if (kind === 'unsure') return told ?? byStatus(faults, status, text);

  // "429: try again later" is a rate limit, though its words alone would make it any fault of the server.
  const specific = told?.leaf === 'api_error' ? undefined : told;
  const blamesServer = side === 'environment' || (side === undefined && (status ?? 0) >= 500);
  return (
    specific ??
    byStatus(faults, status, text) ??
    told ??
    byWording(blamesServer ? faults.filter(isOn('environment')) : faults, 'hinting', words, text) ??
    finding({ leaf: blamesServer ? 'api_error' : 'invalid_args', confidence: GUESSED }, 'error', text)
  );
}

/** As the reference: wording anywhere in the result, whatever its status, and one fault of each category. */
export function faultsByWording(result: string): ToolFault[] {
  const words = wordsOfResult(result);
  return [FAILURES, EXHAUSTIONS].flatMap((faults) => byWording(faults, 'telling', words, result) ?? []);
}

function isOn(side: 'agent' | 'environment'): (fault: Fault) => boolean {
  return ({ leaf }) => (LEAVES[leaf] === 'failure') === (side === 'agent');
}

/** `RateLimitError` and `rate_limit_error` both read "rate limit error". */
function wordsOfResult(text: string): string {
  return normaliseText(
    text
      .replace(/(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\w)\.(?=\w)/g, ' ')
      .replaceAll('’', "'")
      .toLowerCase(),
  );
}

function byWording(
  faults: Fault[],
  kind: 'telling' | 'hinting',
  words: string,
  text: string,
  unless?: RegExp,
): ToolFault | undefined {
  for (const fault of faults) {
    const matched = findPhrase(fault[kind], words, unless);
    if (matched !== undefined) return finding(fault, matched, text);
  }
  return undefined;
}

function byStatus(faults: Fault[], status: number | undefined, text: string): ToolFault | undefined {
  const fault = faults.find(({ statuses }) => status !== undefined && statuses.includes(status));
  return fault && finding(fault, `status ${status}`, text);
}

function finding(
  { leaf, confidence }: Pick<Fault, 'leaf' | 'confidence'>,
  matched: string,
  text: string,
): ToolFault {
  const isUnconfirmed = leaf === 'bad_query' && !ERROR_WORD.test(text);
  return {
    leaf,
    confidence: isUnconfirmed ? UNCONFIRMED_QUERY : confidence,
    matched,
    snippet: excerpt(text, matched) || matched,
  };
}

/** A short message whole; of a long one, the part around the match. */
function excerpt(text: string, matched: string): string {
  if (text.length <= SNIPPET_LENGTH) return text;
  const start = Math.max(0, text.toLowerCase().indexOf(matched) - SNIPPET_LENGTH / 2);
  return clip(start > 0 ? `…${text.slice(start).replace(/^[\udc00-\udfff]/, '')}` : text, SNIPPET_LENGTH);
}

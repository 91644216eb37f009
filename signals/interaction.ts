import { clip } from '../domain/text.ts';
import type { Message } from './input.ts';
import { findPhrase, normaliseText } from './phrases.ts';
import type { Leaf, Mode, Signal } from './signal.ts';
import { eachToken, shorten } from './text.ts';
import * as vocabulary from './vocabulary/user.ts';

const RESTATEMENT = { rowsBack: 3, minWords: 4, maxNew: 0.5, minShared: 0.75, confidence: 0.8 };
const SHOUTING = { minLetters: 10, upperRatio: 0.8 };
const SNIPPET_LENGTH = 50;

/** Code, and quotations after other words, are not the user's own voice. */
const QUOTED = /```[^`]{0,2000}```|`[^`\n]{1,300}`|"(?<=\S ")[^"\n]{1,300}"/g;
/** A quick test that spares most messages the count of their letters. */
const CAPITALS = /[A-ZÀ-ÞΑ-ΩА-Я]{2}(?:[^a-z]{8}|[^a-z]{0,8}$)/;
const SQL =
  /\b(?:SELECT\b[^;]{1,300}?\bFROM|INSERT INTO|UPDATE \S{1,60} SET|DELETE FROM|(?:CREATE|ALTER|DROP|TRUNCATE) (?:TABLE|INDEX|VIEW))\b[^;]*/g;
const OFFERS_A_PERSON =
  /\b(?:transfer|connect|escalat)\w{0,3}\b[^.?!]{0,60}\b(?:human|agent|representative|supervisor|specialist)/;
const UNCERTAIN = new RegExp(`${vocabulary.HYPOTHETICAL.source}|${vocabulary.ASKED.source}`);

/** What users say about the agent: misalignment, disengagement and satisfaction. */
export function interactionSignals(messages: Message[], mode: Mode): Signal[] {
  const signals: (Signal | undefined)[] = [];
  let previous: Message | undefined;
  let reply: Message | undefined;
  for (const message of messages) {
    if (message.role === 'assistant') {
      reply = message;
      continue;
    }
    const words = normaliseText(message.normalised.replace(QUOTED, ' . '));
    const takesOffer =
      !mode.compat &&
      vocabulary.CONFIRMING_OPENING.test(message.text) &&
      OFFERS_A_PERSON.test(reply?.normalised ?? '');
    signals.push(
      misalignment(message, words) ?? restatement(message, previous),
      shouting(message, mode),
      punctuation(message),
      ...disengagement(message, words, takesOffer),
      satisfaction(message, words),
    );
    previous = message;
  }
  return signals.filter((signal) => signal !== undefined);
}

function said(leaf: Leaf, { index }: Message, phrase: string | undefined): Signal | undefined {
  if (phrase === undefined) return undefined;
  return { leaf, index, snippet: spoken(phrase), confidence: 1, metadata: { pattern_type: leaf } };
}

function stance({ index }: Message, snippet: string, metadata: Signal['metadata']): Signal {
  return { leaf: 'negative_stance', index, snippet, confidence: 1, metadata };
}

function spoken(phrase: string): string {
  return phrase.replace(/ [.?]/g, ',').replace(/,$/, '').trim();
}

function misalignment(message: Message, words: string): Signal | undefined {
  const find = (phrases: RegExp): string | undefined => findPhrase(phrases, words, vocabulary.HYPOTHETICAL);
  return (
    said('correction', message, find(vocabulary.CORRECTION)) ??
    said('rephrase', message, find(vocabulary.REPHRASE)) ??
    said('clarification', message, find(vocabulary.CLARIFICATION))
  );
}

function restatement(message: Message, previous: Message | undefined): Signal | undefined {
  if (!previous || message.index - previous.index > RESTATEMENT.rowsBack) return undefined;
  if (vocabulary.CONFIRMING_OPENING.test(message.text)) return undefined;
  const [now, before] = [contentWords(message), contentWords(previous)];
  const smaller = Math.min(now.size, before.size);
  const shared = [...now].filter((word) => before.has(word)).length;
  if (smaller < RESTATEMENT.minWords || shared < smaller * RESTATEMENT.minShared) return undefined;
  if (now.size - shared > now.size * RESTATEMENT.maxNew) return undefined;
  return {
    leaf: 'rephrase',
    index: message.index,
    snippet: '[restates the previous message]',
    confidence: RESTATEMENT.confidence,
    metadata: { pattern_type: 'semantic_rephrase', compared_to: previous.index },
  };
}

function contentWords({ normalised }: Message): Set<string> {
  const content = new Set<string>();
  eachToken(normalised, (start, end) => {
    const token = normalised.slice(start, end);
    if (!vocabulary.STOP_WORDS.has(token)) content.add(token);
  });
  return content;
}

function shouting(message: Message, { compat }: Mode): Signal | undefined {
  const text = shorten(message.text);
  if (!CAPITALS.test(text)) return undefined;
  const prose = compat ? text : withoutCode(text);
  const upper = prose.replace(/\P{Lu}+/gu, '').length;
  const letters = prose.replace(/\P{L}+/gu, '').length;
  if (letters < SHOUTING.minLetters || upper < letters * SHOUTING.upperRatio) return undefined;
  const metadata = { indicator_type: 'all_caps', upper_ratio: upper / letters };
  return stance(message, clip(text, SNIPPET_LENGTH), metadata);
}

/** Without code, identifiers and markers, which are upper case by convention. One word alone is a name. */
function withoutCode(text: string): string {
  const words = text
    .replace(QUOTED, ' ')
    .replace(SQL, ' ')
    .split(/\s+/)
    .filter((word) => word !== '' && !/[\d_#=/<>{}[\]]/.test(word));
  return words.length > 1 ? words.join(' ') : '';
}

function punctuation(message: Message): Signal | undefined {
  const runs = message.normalised.replace(QUOTED, ' ').match(/[?!]{2,}/g);
  if (!runs || vocabulary.POSITIVE_OPENING.test(message.text)) return undefined;
  const counts = {
    consecutive_questions: runs.filter((run) => run.includes('??')).length,
    consecutive_exclamations: runs.filter((run) => run.includes('!!')).length,
    mixed_punctuation: runs.filter((run) => run.length >= 3 && run.includes('?') && run.includes('!')).length,
  };
  if (Object.values(counts).every((count) => count === 0)) return undefined;
  // "It works now!!" is joy.
  if (satisfaction(message, normaliseText(message.normalised))) return undefined;
  const metadata = { indicator_type: 'excessive_punctuation', ...counts };
  return stance(message, clip(message.text, SNIPPET_LENGTH), metadata);
}

function disengagement(message: Message, words: string, takesOffer: boolean): (Signal | undefined)[] {
  const find = (phrases: RegExp): string | undefined => findPhrase(phrases, words, vocabulary.HYPOTHETICAL);
  const negative = (indicator: string, phrase: string | undefined): Signal | undefined =>
    phrase === undefined
      ? undefined
      : stance(message, spoken(phrase), { indicator_type: indicator, pattern: spoken(phrase) });

  // Saying yes to the agent's own offer of a person is no loss of faith in it.
  const escalation = takesOffer
    ? undefined
    : (said('escalation', message, find(vocabulary.ESCALATION)) ??
      aboutTask(said('escalation', message, find(vocabulary.ESCALATE))));
  const profanity = negative('profanity', find(vocabulary.PROFANITY));
  const complaint =
    escalation || profanity
      ? undefined
      : (negative('complaint', find(vocabulary.COMPLAINT)) ??
        aboutTask(negative('complaint', find(vocabulary.PERSISTING))));
  return [escalation, said('quit', message, find(vocabulary.QUIT)), profanity, complaint];
}

function aboutTask(signal: Signal | undefined): Signal | undefined {
  return signal && { ...signal, aboutTask: true };
}

function satisfaction(message: Message, words: string): Signal | undefined {
  const find = (phrases: RegExp): string | undefined => findPhrase(phrases, words, UNCERTAIN);
  return (
    said('gratitude', message, find(vocabulary.GRATITUDE)) ??
    said('confirmation', message, find(vocabulary.CONFIRMATION)) ??
    said('success', message, find(vocabulary.SUCCESS))
  );
}

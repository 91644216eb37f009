import type { Brief } from '../../domain/brief.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { clip } from '../../domain/text.ts';
import { named } from '../brief/phrases.ts';
import { withoutNumbers } from '../logs/template.ts';
import { leadService, symptomsCited, searchTerms } from './words.ts';

const MAX_WORDS = 12;
/** Fewer words than this turn up together by chance. */
const MIN_PHRASE_WORDS = 3;
const MAX_PHRASES = 3;
const MAX_QUOTE = 32;

/** One thing that went wrong, without its numbers and times, so that it reads the same when it happens again. */
export interface Sign {
  key: string;
  /** Such as "payments latency". */
  label: string;
  /** A change in the lead suspect itself. Its victims, and its deploys, look the same whatever the fault. */
  telling: boolean;
}

/** A brief, as memory compares it. */
export interface Pattern {
  lead: string | null;
  signs: Sign[];
  /** The words of each of the lead's log patterns, for text search. */
  phrases: string[];
}

export function toPattern(brief: Brief): Pattern {
  const lead = leadService(brief);
  const symptoms = symptomsCited(brief);
  const signs = symptoms.flatMap((evidence) => toSign(evidence, lead) ?? []);
  const phrases = symptoms
    .map((one) =>
      one.kind === 'log' && one.service === lead
        ? searchTerms(withoutNumbers(one.template)).slice(0, MAX_WORDS)
        : [],
    )
    .filter((words) => new Set(words).size >= MIN_PHRASE_WORDS)
    .map((words) => words.join(' '));
  return {
    lead,
    signs: [...new Map(signs.map((sign) => [sign.key, sign])).values()],
    phrases: phrases.slice(0, MAX_PHRASES),
  };
}

function toSign(evidence: Evidence, lead: string | null): Sign | undefined {
  const { kind, service } = evidence;
  const sign = (label: string, ...identity: string[]): Sign => ({
    key: JSON.stringify([kind, service, ...identity]),
    label,
    telling: service === lead && kind !== 'deploy',
  });
  if (evidence.kind === 'deploy') return sign(`a ${named(service)} deploy`);
  if (evidence.kind === 'log') {
    const words =
      withoutNumbers(evidence.template)
        .toLowerCase()
        .match(/\p{L}+/gu) ?? [];
    return sign(quoted(evidence.template), ...words.slice(0, MAX_WORDS));
  }
  if (evidence.kind !== 'metric') return undefined;
  const { metric, metricKind, normal, observed } = evidence;
  const direction = observed === null ? 'gone' : observed > (normal ?? 0) ? 'up' : 'down';
  // Which percentile is cited differs from one time to the next.
  const subject = metricKind === 'latency' || metricKind === 'errors' ? metricKind : metric;
  return sign(`${named(service)} ${named(subject)}`, subject, direction);
}

export function quoted(text: string): string {
  return `"${clip(text, MAX_QUOTE)}"`;
}

import { clockTime, listed, named, timeSpan } from '../analysis/brief/phrases.ts';
import type { Claim } from '../domain/brief.ts';
import type { Dropped, DropReason } from '../domain/explanation.ts';
import type { Cause, Change, Healthy, Symptom } from '../domain/observation.ts';
import { clip, oneLine } from '../domain/text.ts';
import { type ClaimType, MAX_CITATIONS, type TypedClaim } from './draft.ts';
import {
  dependsOn,
  entityName,
  type Fact,
  type Grounds,
  headStart,
  isChange,
  isClearTrouble,
  isTrouble,
  type Observed,
  peerName,
  type Trouble,
} from './facts.ts';
import { withoutLinks } from './links.ts';

// A model picks a relation and evidence. Code tests the relation on the observations' fields, and writes a sentence
// that says no more than was tested. Nothing here knows a kind of evidence.

/** A claim that holds. */
export interface Verified extends Claim {
  type: ClaimType;
  /** In the order in which they were cited. */
  facts: Fact[];
}

/** The sentence, or why the relation does not hold. */
type Test = (facts: Fact[], grounds: Grounds) => string | Dropped;

const MAX_QUOTATION = 300;
/** A dependency that adds less than this share of its caller's trouble is not its cause. */
const ENOUGH_TO_CAUSE = 0.5;
const PASSED_UPSTREAM: Symptom[] = ['latency', 'errors', 'down', 'restarts', 'backlog'];
const PASSED_DOWNSTREAM: Symptom[] = ['traffic_rise', 'traffic_drop'];

const SYMPTOMS: Record<Symptom, string> = {
  latency: 'added latency',
  errors: 'errors',
  down: 'downtime',
  restarts: 'restarts',
  traffic_rise: 'a rise in traffic',
  traffic_drop: 'a drop in activity',
  cpu: 'CPU pressure',
  memory: 'memory pressure',
  disk: 'disk pressure',
  connections: 'pressure on connections',
  backlog: 'a backlog',
  network: 'network trouble',
  expiry: 'an expiry',
  other: 'another anomaly',
};

const tests: Record<ClaimType, Test> = {
  changed([fact], { onset }) {
    if (isTrouble(fact)) return withTime(fact);
    if (!isChange(fact)) return refuted('form', 'changed takes an anomaly, a broken state or a change');
    const ahead = onset - fact.observation.since;
    const when = ahead >= 0 ? `${timeSpan(ahead)} before` : `${timeSpan(-ahead)} after`;
    return `${fact.citation.digest}, ${when} the incident began`;
  },

  steady(facts, grounds) {
    if (!facts.every(isHealthy)) return refuted('form', 'steady takes only evidence that is marked healthy');
    const symptom = facts[0]!.observation.symptom;
    if (facts.some(({ observation }) => observation.symptom !== symptom))
      return refuted('form', 'steady takes evidence on one symptom');
    const contradicts = (trouble: Trouble): boolean =>
      // What is broken is not well in any respect.
      (trouble.observation.type === 'broken' || trouble.observation.symptom === symptom) &&
      facts.some((fact) => isAbout(trouble, entityName(fact)));
    if (grounds.facts.filter((fact) => speaksAgainst(fact, facts, grounds)).some(contradicts))
      return refuted('contradicted', 'other evidence shows that symptom there');
    return `No sign of ${SYMPTOMS[symptom]} in ${places(facts)}`;
  },

  healthy(facts, grounds) {
    if (!facts.every(isHealthy)) return refuted('form', 'healthy takes only evidence that is marked healthy');
    const troubles = grounds.facts.filter((fact): fact is Observed =>
      isChange(fact) ? fact.observation.failed === true : speaksAgainst(fact, facts, grounds),
    );
    if (facts.some((fact) => entityName(fact) === grounds.lead))
      return refuted('contradicted', 'it is the first suspect');
    if (facts.some((fact) => troubles.some((trouble) => isAbout(trouble, entityName(fact)))))
      return refuted('contradicted', 'other evidence shows trouble there');
    return `Nothing that was read shows clear trouble in ${places(facts)}`;
  },

  before([first, second], grounds) {
    if (!(isClearTrouble(first) || isChange(first)) || !(isClearTrouble(second) || isChange(second)))
      return refuted('form', 'before takes two clear anomalies, broken states or changes');
    const ahead = leastHeadStart(first, second, grounds);
    if (ahead === null || ahead <= 0) return refuted('order', 'the first is not known to have begun earlier');
    return `${capitalised(phrase(first))} came ${timeSpan(ahead)} before ${phrase(second)}`;
  },

  follows_change([trouble, change], grounds) {
    if (!isClearTrouble(trouble) || !isChange(change))
      return refuted('form', 'follows_change takes clear trouble, then a change');
    if (entityName(trouble) !== entityName(change))
      return refuted('service', 'the change was made elsewhere');
    const ahead = leastHeadStart(change, trouble, grounds);
    if (ahead === null || ahead < 0)
      return refuted('order', 'the trouble is not known to have begun after the change');
    const when = ahead === 0 ? 'at about that time' : `${timeSpan(ahead)} later`;
    return `${change.citation.digest}; ${phrase(trouble)} began ${when}`;
  },

  victim_of([victim, source], grounds) {
    if (!isClearTrouble(victim) || !isClearTrouble(source))
      return refuted('form', 'victim_of takes two clear anomalies or broken states');
    const route = routeBetween(victim, source, grounds);
    if (typeof route !== 'string') return route;
    if (alike(victim, grounds).some((fact) => fact.observation.own && peerName(fact) === undefined))
      return refuted('contradicted', 'other evidence shows that the trouble began there');
    const ahead = leastHeadStart(source, victim, grounds);
    // A source with no known start has been that way for as long as the data shows.
    if (source.observation.since !== null && (ahead === null || ahead < 0))
      return refuted('order', "the victim's trouble began first");
    const shares = sharesOfAmount(source, victim).map(({ share }) => share);
    if (shares.length > 0 && Math.max(...shares) < ENOUGH_TO_CAUSE)
      return refuted('size', 'the source adds too little to cause it');
    return `${capitalised(phrase(victim))} may be due to ${phrase(source)}, ${route}`;
  },

  accounts_for([part, whole], { relations }) {
    if (!isClearTrouble(part) || !isClearTrouble(whole))
      return refuted('form', 'accounts_for takes two clear anomalies');
    const isOwnCall = entityName(part) === entityName(whole) && peerName(part) && !peerName(whole);
    if (!isOwnCall && !dependsOn(entityName(whole), entityName(part), relations))
      return refuted('path', 'the second does not depend on the first');
    const [measured] = sharesOfAmount(part, whole);
    if (!measured) return refuted('size', 'the two are not measured in the same amounts');
    const { share, per } = measured;
    const size = share >= 2 ? `${Math.round(share)} times` : `${Math.round(100 * share)}% of`;
    return `Per ${per}, ${phrase(part, 'the')} ${isPlural(part) ? 'are' : 'is'} ${size} ${phrase(whole, 'the')}`;
  },

  nothing_found([read]) {
    return read?.isEmptyRead
      ? read.citation.digest
      : refuted('form', 'nothing_found takes a whole read that was empty');
  },

  quote([fact]) {
    if (!fact || fact.isModelMade) return refuted('form', "what the model's own code printed proves nothing");
    const { kind, source, digest } = fact.citation;
    return kind === 'result' ? `${named(source)} returned: "${clip(digest, MAX_QUOTATION)}"` : digest;
  },
};

const ARITY: Record<ClaimType, [least: number, most: number]> = {
  changed: [1, 1],
  steady: [1, MAX_CITATIONS],
  healthy: [1, MAX_CITATIONS],
  before: [2, 2],
  follows_change: [2, 2],
  victim_of: [2, 2],
  accounts_for: [2, 2],
  nothing_found: [1, 1],
  quote: [1, 1],
};

export function checkClaim({ type, evidence: given }: TypedClaim, grounds: Grounds): Verified | Dropped {
  const evidence = [...new Set(given)];
  const facts = evidence.flatMap((id) => grounds.cited.get(id) ?? []);
  if (facts.length < evidence.length) return refuted('citation', 'it cites evidence that was never read');
  const [least, most] = ARITY[type];
  if (facts.length < least || facts.length > most)
    return refuted('citation', `${type} takes ${least === most ? least : `${least} to ${most}`} of the ids`);
  const outcome = tests[type](facts, grounds);
  return typeof outcome === 'string'
    ? { type, facts, evidence, text: `${withoutLinks(oneLine(outcome))}.` }
    : outcome;
}

export function refuted(reason: DropReason, why: string): Dropped {
  return { reason, why };
}

function isHealthy(fact: Fact): fact is Observed<Healthy> {
  return fact.observation?.type === 'healthy';
}

/** Healthy systems show faint trouble too, so that counts only in the lead, or in the kind that is cited as healthy. */
function speaksAgainst(fact: Fact, healthy: Fact[], { lead }: Grounds): fact is Trouble {
  if (!isTrouble(fact)) return false;
  return isAbout(fact, lead ?? '') || healthy.some(({ kind }) => kind === fact.kind) || isClearTrouble(fact);
}

/** Trouble on the calls to an entity speaks against its health too. */
function isAbout(fact: Observed, name: string): boolean {
  return entityName(fact) === name || peerName(fact) === name;
}

/** All the clear trouble that a sentence would call by the same words, such as "errors in payments". */
function alike(trouble: Trouble, { facts }: Grounds): Trouble[] {
  const words = phrase(trouble);
  return [trouble, ...facts.filter(isClearTrouble).filter((other) => phrase(other) === words)];
}

/** The cited evidence need not be the earliest sign of the same trouble. */
function leastHeadStart(
  first: Observed,
  second: Trouble | Observed<Change>,
  grounds: Grounds,
): number | null {
  const gaps = (isTrouble(second) ? alike(second, grounds) : [second]).map((fact) => headStart(first, fact));
  return gaps.every((gap) => gap !== null) ? Math.min(...gaps) : null;
}

/** How the source's trouble can reach the victim, as a clause. */
function routeBetween(victim: Trouble, source: Trouble, { relations }: Grounds): string | Dropped {
  const [to, from] = [entityName(victim), entityName(source)];
  const [felt, given] = [victim, source].map(({ observation }) =>
    observation.type === 'anomaly' ? observation.symptom : 'down',
  ) as [Symptom, Symptom];
  if (PASSED_DOWNSTREAM.includes(felt)) {
    const fits = felt === 'traffic_rise' ? given === felt : given !== 'traffic_rise';
    return fits && dependsOn(from, to, relations)
      ? 'which is upstream of it'
      : refuted('path', 'a change in traffic comes from a like change upstream');
  }
  if (!PASSED_UPSTREAM.includes(felt) || given === 'traffic_drop')
    return refuted('form', 'that trouble is not passed on from a dependency');
  const via = peerName(victim);
  const isReached =
    via === undefined ? dependsOn(to, from, relations) : via === from || dependsOn(via, from, relations);
  return isReached && to !== from
    ? 'which it depends on'
    : refuted('path', 'the victim does not depend on the source');
}

/** Amounts can only be compared for one symptom, within one kind of evidence. */
function sharesOfAmount(part: Trouble, whole: Trouble): { share: number; per: string }[] {
  const [a, b] = [part.observation, whole.observation];
  if (a.type !== 'anomaly' || b.type !== 'anomaly' || a.symptom !== b.symptom || part.kind !== whole.kind)
    return [];
  return (['perRequest', 'perSecond'] as const).flatMap((measure) => {
    const [some, all] = [a.amount?.[measure] ?? 0, b.amount?.[measure] ?? 0];
    return some > 0 && all > 0
      ? [{ share: some / all, per: measure === 'perRequest' ? 'request' : 'second' }]
      : [];
  });
}

/** "errors in payments", "added latency in checkout's calls to inventory", "the deploy of payments". */
function phrase(fact: Trouble | Observed<Change>, article?: 'the'): string {
  const { observation } = fact;
  if (observation.type === 'change') {
    const change = observation.change === 'deploy' ? 'deploy' : `${observation.change} change`;
    return `the ${clockTime(observation.since)} ${change} of ${named(entityName(fact))}`;
  }
  if (observation.type === 'broken') return `the fault (${causeWords(observation.cause)}) in ${place(fact)}`;
  const words = SYMPTOMS[observation.symptom];
  return `${article ? `the ${words.replace(/^an? /, '')}` : words} in ${place(fact)}`;
}

function causeWords(cause: Cause): string {
  return cause.replaceAll('_', ' ');
}

function isPlural({ observation }: Trouble): boolean {
  return observation.type === 'anomaly' && ['errors', 'restarts'].includes(observation.symptom);
}

function place(fact: Observed): string {
  const [name, peer] = [named(entityName(fact)), peerName(fact)];
  return peer === undefined ? name : `${name}'s calls to ${named(peer)}`;
}

function places(facts: Observed[]): string {
  return listed([...new Set(facts.map(place))]);
}

function withTime({ citation: { digest }, observation: { since, until } }: Trouble): string {
  if (since === null) return digest;
  if (until !== undefined) return `${digest}, until ${clockTime(until)}`;
  return digest.includes(clockTime(since)) ? digest : `${digest}, since ${clockTime(since)}`;
}

function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

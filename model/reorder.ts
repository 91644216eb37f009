import type { Diagnosis, Ranked } from '../analysis/ranking/rank.ts';
import type { Suspect } from '../domain/brief.ts';
import type { Dropped } from '../domain/explanation.ts';
import { refuted, type Verified } from './claims.ts';
import {
  dependsOn,
  entityName,
  type Fact,
  type Grounds,
  headStart,
  isChange,
  isClearTrouble,
  peerName,
  type Trouble,
} from './facts.ts';

/** Where the ranking stands when a model answers. */
export interface Standings {
  /** The lead of the brief from code. */
  lead: Suspect | undefined;
  /** The ranker's order once the model's reads are counted too. */
  reranked: Suspect[];
}

/** A lead that owns this share of the symptom leaves too little for anything else to explain. */
export const FULLY_ACCOUNTED = 0.8;

/** Whether a claim shows trouble in this entity, other than as a victim. */
export function supports({ type, facts }: Verified, name: string): boolean {
  const place = { changed: 0, before: 0, follows_change: 0, accounts_for: 0, victim_of: 1 }[type as string];
  const fact = place === undefined ? undefined : facts[place];
  return isClearTrouble(fact) && (peerName(fact) ?? entityName(fact)) === name;
}

/**
 * The verified claims that put `wanted` ahead of code's lead. One must show trouble in it. Unless the ranker itself
 * now prefers it, one must also speak against code's lead.
 */
export function backingFor(
  wanted: string,
  verified: Verified[],
  grounds: Grounds,
  { lead, reranked }: Standings,
): Verified[] | Dropped {
  const forIt = verified.find((claim) => supports(claim, wanted));
  if (!forIt || !reranked.some(({ service }) => service === wanted))
    return refuted('unbacked', 'no verified claim shows clear trouble in it');
  if (!lead || reranked[0]?.service === wanted) return [forIt];

  const standing = reranked.find(({ service }) => service === lead.service);
  if (standing?.confidence === 'high' || (standing?.share ?? 0) >= FULLY_ACCOUNTED)
    return refuted(
      'unbacked',
      `only new evidence can displace ${lead.service}, which accounts for the symptom`,
    );
  const against = verified.find((claim) => displaces(claim, wanted, lead.service, grounds));
  return against
    ? [...new Set([against, forIt])]
    : refuted('unbacked', `no verified claim shows that ${lead.service} is its victim, or followed it`);
}

function displaces(claim: Verified, wanted: string, lead: string, { facts, relations }: Grounds): boolean {
  if (!['victim_of', 'before'].includes(claim.type) || !supports(claim, wanted)) return false;
  const [source, victim] = (claim.type === 'before' ? claim.facts : claim.facts.toReversed()) as [
    Trouble,
    Fact,
  ];
  if (!isClearTrouble(victim) || entityName(victim) !== lead || source.observation.until !== undefined)
    return false;

  if (!isPassedOn(source, victim)) return false;

  // The claim is about two observations. The reordering is about all that is wrong with the lead.
  const own = facts.filter(isClearTrouble).filter((fact) => entityName(fact) === lead);
  if (claim.type === 'victim_of') {
    const changed = facts.filter(isChange).filter((fact) => entityName(fact) === lead);
    return (
      own.every((fact) => !(fact.observation.own && peerName(fact) === undefined)) &&
      own.every((fact) => (headStart(source, fact) ?? 0) >= 0) &&
      changed.every(({ observation }) => !observation.failed)
    );
  }
  return dependsOn(lead, wanted, relations) && own.every((fact) => (headStart(source, fact) ?? 0) > 0);
}

/** In a large system some dependency always shows something. Only an outage, or the same slowness or failure, will do. */
function isPassedOn({ observation: source }: Trouble, { observation: victim }: Trouble): boolean {
  if (source.type === 'broken') return true;
  const felt = victim.type === 'broken' ? 'errors' : victim.symptom;
  const isOutage = source.symptom === 'down' || source.symptom === 'restarts';
  return (felt === 'latency' || felt === 'errors') && (isOutage || source.symptom === felt);
}

/** The diagnosis with this suspect first. A model had a hand in it, so it is never more sure than `medium`. */
export function ledBy(name: string, diagnosis: Diagnosis): Diagnosis | undefined {
  const { suspects, abnormal } = diagnosis;
  const chosen = suspects.find((suspect) => suspect.name === name);
  if (!chosen || !abnormal) return undefined;
  const [first] = suspects;
  const isRankers = chosen === first;
  const isDoubtful = isRankers ? chosen.confidence === 'low' : chosen.relatedness === 'unrelated';
  const lead: Ranked = { ...chosen, confidence: isDoubtful ? 'low' : 'medium', explainedBy: null };
  const others = suspects
    .filter((suspect) => suspect !== chosen)
    .map((suspect): Ranked =>
      suspect === first ? { ...suspect, confidence: 'low', explainedBy: name } : suspect,
    );
  return { ...diagnosis, suspects: [lead, ...others] };
}

import { named } from '../analysis/brief/phrases.ts';
import type { Dropped, Hypothesis } from '../domain/explanation.ts';
import { refuted } from './claims.ts';
import type { Draft } from './draft.ts';
import { entityName, type Grounds, isClearTrouble, peerName } from './facts.ts';
import { MECHANISMS } from './mechanisms.ts';

/** A guess cannot be checked. It must still be about something that the cited evidence shows to be in trouble. */
export function checkHypothesis(
  { service, mechanism, evidence }: NonNullable<Draft['hypothesis']>,
  grounds: Grounds,
): Hypothesis | Dropped {
  const cited = [...new Set(evidence)].filter((id) => grounds.cited.has(id));
  const troubles = cited.map((id) => grounds.cited.get(id)).filter(isClearTrouble);
  if (!troubles.some((trouble) => entityName(trouble) === service || peerName(trouble) === service))
    return refuted('relevance', 'the hypothesis cites no trouble in its service');
  const [what, check] = MECHANISMS[mechanism];
  return { service, mechanism, evidence: cited, text: `${what} in ${named(service)}. To confirm, ${check}.` };
}

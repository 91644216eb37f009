import { splitBy } from '../domain/group-by.ts';
import {
  entityName,
  type Fact,
  isChange,
  isClearTrouble,
  isTrouble,
  peerName,
  type Trouble,
} from './facts.ts';

/** The lead and its rivals. */
export const MAX_SUSPECTS = 4;
const MAX_FOR_EACH = 3;
const MAX_CHANGES = 3;
const MAX_HEALTHY = 3;

/** What a model is shown unasked: what is wrong with the subject and each suspect, what changed, and what is well. */
export function leadingFacts(
  facts: Fact[],
  suspects: string[],
  subject: string | null,
  onset: number,
): Fact[] {
  const ordered = mostTellingFirst(facts, onset);
  const names = [...new Set([...suspects.slice(0, MAX_SUSPECTS), subject])];
  const troubles = names.map((name) =>
    ordered
      .filter(isClearTrouble)
      .filter((fact) => entityName(fact) === name || peerName(fact) === name)
      .slice(0, MAX_FOR_EACH),
  );
  const healthy = ordered.filter(({ observation }) => {
    return (
      observation?.type === 'healthy' &&
      !observation.peer &&
      ['latency', 'errors'].includes(observation.symptom)
    );
  });
  // In turns, so that a prompt which is cut short keeps the best of each.
  const inTurns = [...troubles, ordered.filter(isChange).slice(0, MAX_CHANGES), healthy.slice(0, MAX_HEALTHY)]
    .flatMap((own: Fact[]) => own.map((fact, place) => ({ fact, place })))
    .sort((a, b) => a.place - b.place);
  return [
    ...new Set([...inTurns.map(({ fact }) => fact), ...facts.filter(({ isEmptyRead }) => isEmptyRead)]),
  ];
}

/** The strongest trouble of each sort, changes by their nearness to the onset, what is well, then the rest. */
export function mostTellingFirst(facts: Fact[], onset: number): Fact[] {
  const troubles = facts.filter(isTrouble).sort((a, b) => b.observation.strength - a.observation.strength);
  const sorts = splitBy(troubles.filter(isClearTrouble), sortOfTrouble).flatMap((same) => same.slice(0, 1));
  const changes = facts
    .filter(isChange)
    .sort((a, b) => Math.abs(a.observation.since - onset) - Math.abs(b.observation.since - onset));
  const healthy = facts.filter(({ observation }) => observation?.type === 'healthy');
  return [...new Set([...sorts, ...changes, ...healthy, ...troubles, ...facts])];
}

function sortOfTrouble(fact: Trouble): string {
  const { observation, kind } = fact;
  const what = observation.type === 'broken' ? observation.cause : observation.symptom;
  return JSON.stringify([entityName(fact), peerName(fact), kind, what]);
}

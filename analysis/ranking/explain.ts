import { groupBy } from '../../domain/group-by.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { most, sum } from '../statistics.ts';
import { presumedCauses, quietDependencies } from './blind-spots.ts';
import { echoes, withCallersAtFault } from './callers.ts';
import { P } from './parameters.ts';
import type { System, Trouble } from './system.ts';
import { type Candidate, contribution, cover, isComparable, isHealthy, plausibility } from './weigh.ts';

/** A part of one trouble that is the effect of another. */
export interface Link {
  cause: Trouble;
  /** From 0 to 1. The links of one trouble add up to 1 at most, and what is left is its own. */
  part: number;
  /** `measured` from amounts, `inferred` from what can cause what, or across a call that is only `presumed`. */
  basis: 'measured' | 'inferred' | 'presumed';
}

/** Which trouble explains which. It has no cycles, and `troubles` has every effect before its causes. */
export interface Explanation {
  troubles: Trouble[];
  links: Map<Trouble, Link[]>;
  /** Calls that the graph seems to lack. */
  presumed: Edge[];
}

export function ownPart(trouble: Trouble, { links }: Pick<Explanation, 'links'>): number {
  return Math.max(0, 1 - sum((links.get(trouble) ?? []).map(({ part }) => part)));
}

/** Lays each trouble on what its entity depends on, as far as the evidence allows: surest grounds first. */
export function explainTroubles(system: System): Explanation {
  const troubles = withCallersAtFault(system);
  const at = groupBy(troubles, ({ entity }) => entity);
  const links = new Map<Trouble, Link[]>(troubles.map((trouble) => [trouble, []]));
  /** Passes on a share of what is still the effect's own, split among the causes by their weights. */
  const link = (
    effect: Trouble,
    basis: Link['basis'],
    share: (causes: Candidate[]) => number,
    all: Candidate[],
  ): void => {
    const causes = all.filter(({ cause, weight }) => weight > 0 && !leadsTo(cause, effect, links));
    const passed = ownPart(effect, { links }) * share(causes);
    const total = sum(causes.map(({ weight }) => weight));
    if (passed > 0 && total > 0)
      links
        .get(effect)
        ?.push(...causes.map(({ cause, weight }) => ({ cause, basis, part: (passed * weight) / total })));
  };
  const likeliest = (causes: Candidate[]): number => Math.sqrt(most(causes, ({ weight }) => weight));
  const isUnexplained = (effect: Trouble): boolean =>
    effect.strength >= P.strength.bearsOutAlert && ownPart(effect, { links }) >= P.mostly;
  // Two entities in a cycle must not excuse each other. The weaker trouble comes first, so the worse keeps the blame.
  const travelling = troubles.filter(({ own, symptom }) => !own && P.causedBy[symptom]).toReversed();
  const nearby = new Map(travelling.map((effect) => [effect, possibleCauses(effect, at, system)]));

  for (const cause of travelling) {
    for (const echo of echoes(cause, at, system))
      link(echo, 'inferred', () => P.explain.echoed, [{ cause, weight: 1 }]);
  }
  for (const [effect, near] of nearby) {
    const contributions = near.map(({ cause, weight }) => ({
      cause,
      weight: weight * contribution(effect, cause, system),
    }));
    link(effect, 'measured', (causes) => cover(effect, causes), contributions);
  }
  for (const [effect, near] of nearby) {
    const guesses = near
      .filter(({ cause }) => !isComparable(effect, cause) && cause.entity !== effect.entity)
      .map(({ cause, weight }) => ({ cause, weight: (weight * plausibility(effect, cause, system)) ** 2 }));
    link(effect, 'inferred', likeliest, guesses);
  }
  for (const effect of travelling.filter(isUnexplained))
    link(effect, 'presumed', likeliest, presumedCauses(effect, troubles, system));

  const unexplained = travelling.filter(isUnexplained);
  const hidden = new Map<string, Trouble>();
  for (const effect of unexplained) {
    const suspects = quietDependencies(effect, unexplained, system).map(({ entity, weight }) => {
      const { kind, symptom, since } = effect;
      const key = JSON.stringify([entity, symptom]);
      const cause = hidden.get(key) ?? {
        entity,
        kind,
        symptom,
        since,
        strength: 0,
        own: true,
        observations: [],
      };
      hidden.set(key, cause);
      return { cause, weight };
    });
    link(
      effect,
      'inferred',
      (causes) => Math.min(P.explain.sharedDependency, sum(causes.map(({ weight }) => weight))),
      suspects,
    );
    for (const { cause, part } of links.get(effect) ?? []) {
      if (cause.observations.length === 0)
        cause.strength = Math.min(1, cause.strength + part * effect.strength);
    }
  }

  const presumed = [...links].flatMap(([effect, own]) =>
    own.filter(({ basis }) => basis === 'presumed').map(({ cause }): Edge => [effect.entity, cause.entity]),
  );
  return { troubles: effectsFirst([...troubles, ...hidden.values()], links), links, presumed };
}

/** The nearest trouble along each chain of dependencies, weighed by how readily it would get through from there. */
function possibleCauses(effect: Trouble, at: Map<string, Trouble[]>, system: System): Candidate[] {
  const isLike = (one: Trouble): boolean => one.kind === effect.kind && one.symptom === effect.symptom;
  // What a caller sees of an entity is first of all what that entity serves.
  const served = effect.caller && at.get(effect.entity)?.find((one) => !one.caller && isLike(one));
  if (served) return [{ cause: served, weight: 1 }];

  const through = (entity: string, callee?: string): number =>
    isHealthy(entity, effect, system, callee) ? P.explain.throughHealthy : 1;
  const found: Candidate[] = [];
  const reaches = new Map([[effect.entity, effect.caller ? through(effect.entity) : 1]]);
  const seen = new Set([effect.entity]);
  for (const [from, reach] of reaches) {
    for (const entity of system.graph.dependencies(from)) {
      if (seen.has(entity)) continue;
      seen.add(entity);
      const there = (at.get(entity) ?? []).filter(({ caller }) => !caller || caller === from);
      // Where the call itself was measured, it speaks for the callee.
      const call = there.find((one) => one.caller && isLike(one));
      const weight = reach * through(from, entity);
      found.push(
        ...there.filter((one) => !call || one === call || !isLike(one)).map((cause) => ({ cause, weight })),
      );
      if (!there.some(isLike)) reaches.set(entity, weight * through(entity));
    }
  }
  return found;
}

function leadsTo(from: Trouble, to: Trouble, links: Explanation['links']): boolean {
  const reached = new Set([from]);
  for (const one of reached) for (const { cause } of links.get(one) ?? []) reached.add(cause);
  return reached.has(to);
}

function effectsFirst(troubles: Trouble[], links: Explanation['links']): Trouble[] {
  const causesFirst = new Set<Trouble>();
  const visit = (trouble: Trouble): void => {
    if (causesFirst.has(trouble)) return;
    for (const { cause } of links.get(trouble) ?? []) visit(cause);
    causesFirst.add(trouble);
  };
  troubles.forEach(visit);
  return [...causesFirst].reverse();
}

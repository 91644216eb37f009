import { groupBy, splitBy } from '../../domain/group-by.ts';
import type { Amount, Symptom } from '../../domain/observation.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { MINUTE } from '../../domain/time.ts';
import { most, ramp, sum } from '../statistics.ts';
import { P } from './parameters.ts';
import type { System, Trouble } from './system.ts';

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

/** Requests wait for a CPU, a lost packet or a dead process before the callee's own clock starts. */
const BEFORE_THE_CLOCK: Symptom[] = ['cpu', 'network', 'down', 'restarts'];
const STRAIN: Symptom[] = ['cpu', 'memory', 'disk', 'network'];

export function ownPart(trouble: Trouble, { links }: Pick<Explanation, 'links'>): number {
  return Math.max(0, 1 - sum((links.get(trouble) ?? []).map(({ part }) => part)));
}

/** Lays each trouble on what its entity depends on, as far as the evidence allows: surest grounds first. */
export function explainTroubles(system: System): Explanation {
  const troubles = withCallersAtFault(system);
  const at = groupBy(troubles, ({ entity }) => entity);
  const links = new Map<Trouble, Link[]>(troubles.map((trouble) => [trouble, []]));
  const leadsTo = (from: Trouble, to: Trouble): boolean => {
    const reached = new Set([from]);
    for (const one of reached) for (const { cause } of links.get(one) ?? []) reached.add(cause);
    return reached.has(to);
  };
  /** Passes on `cover` of what is still the effect's own, split among the causes by their weights. */
  const link = (
    effect: Trouble,
    basis: Link['basis'],
    weigh: (causes: Weighed[]) => number,
    all: Weighed[],
  ): void => {
    // Two entities in a cycle must not excuse each other. The weaker trouble comes first, so the worse keeps the blame.
    const causes = all.filter(({ cause, weight }) => weight > 0 && !leadsTo(cause, effect));
    const passed = ownPart(effect, { links }) * weigh(causes);
    const total = sum(causes.map(({ weight }) => weight));
    if (!(passed > 0)) return;
    links
      .get(effect)
      ?.push(...causes.map(({ cause, weight }) => ({ cause, basis, part: (passed * weight) / total })));
  };
  const likeliest = (causes: Weighed[]): number => Math.sqrt(most(causes, ({ weight }) => weight));
  const travelling = troubles.filter(({ own, symptom }) => !own && P.causedBy[symptom]).toReversed();
  const nearby = new Map(travelling.map((effect) => [effect, possibleCauses(effect, at, system)]));

  for (const caller of travelling) {
    for (const echo of echoes(caller, at, system)) link(echo, 'inferred', () => P.explain.echoed, [{ cause: caller, weight: 1 }]);
  }
  for (const [effect, near] of nearby) {
    const contributions = near.map(({ cause, reach }) => ({
      cause,
      weight: reach * contribution(effect, cause, system),
    }));
    link(effect, 'measured', (causes) => cover(effect, causes), contributions);
  }
  for (const [effect, near] of nearby) {
    const guesses = near
      .filter(({ cause }) => !isComparable(effect, cause) && cause.entity !== effect.entity)
      .map(({ cause, reach }) => ({ cause, weight: (reach * plausibility(effect, cause, system)) ** 2 }));
    link(effect, 'inferred', likeliest, guesses);
  }
  const isUnexplained = (effect: Trouble): boolean =>
    effect.strength >= P.strength.bearsOutAlert && ownPart(effect, { links }) >= 0.5;
  for (const effect of travelling.filter(isUnexplained)) {
    link(effect, 'presumed', likeliest, presumedCauses(effect, troubles, system));
  }

  const unexplained = travelling.filter(isUnexplained);
  const hidden = new Map<string, Trouble>();
  for (const effect of unexplained) {
    const suspects = quietDependencies(effect, unexplained, at, system).map(({ entity, weight }) => {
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

interface Weighed {
  cause: Trouble;
  weight: number;
}

/**
 * A call that goes badly speaks against the callee, even if that looks well: delay in the network shows nowhere
 * else. But when the caller is starved, or most of its calls to healthy callees suffer, it is the caller.
 */
function withCallersAtFault({ troubles, healthy }: System): Trouble[] {
  const at = groupBy(troubles, ({ entity }) => entity);
  const shows = (entity: string, like: Trouble, symptoms: Symptom[]): boolean =>
    (at.get(entity) ?? []).some(
      (one) =>
        !one.caller &&
        symptoms.includes(one.symptom) &&
        one.strength >= like.strength / 2 &&
        !(isComparable(like, one) && sizeRatio(one.amount, like.amount) < 1 / P.explain.likeAmount),
    );
  const unconfirmed = troubles.filter(
    (call) =>
      call.caller && P.causedBy[call.symptom] && !shows(call.entity, call, [call.symptom, ...STRAIN, 'down']),
  );
  const moved = splitBy(unconfirmed, ({ caller, kind, symptom }) =>
    JSON.stringify([caller, kind, symptom]),
  ).flatMap((calls) =>
    calls.filter((call) => {
      const { caller = '', kind, symptom } = call;
      const measured = new Set([
        ...troubles.flatMap((one) => (one.caller === caller && one.kind === kind ? one.entity : [])),
        ...(healthy.get(caller) ?? []).flatMap(
          (one) => (one.kind === kind && one.symptom === symptom && one.callee) || [],
        ),
      ]);
      const suffering = calls.filter(({ strength }) => strength >= call.strength / 2).length;
      return (
        shows(caller, call, STRAIN) || (suffering >= 2 && suffering > P.explain.mostCalls * measured.size)
      );
    }),
  );
  return troubles.map((one) =>
    one.caller && moved.includes(one)
      ? { ...one, entity: one.caller, caller: undefined, own: true, amount: one.own ? one.amount : undefined }
      : one,
  );
}

/**
 * A server's clock runs while its caller sends and reads, so a caller on a slow network makes its callees look slow
 * too. That is likelier than several faults at once, or than a cause that follows its effect, if none comes near it.
 */
function echoes(caller: Trouble, at: Map<string, Trouble[]>, system: System): Trouble[] {
  const added = caller.amount?.perRequest;
  if (caller.symptom !== 'latency' || caller.caller || added === undefined) return [];
  const there = system.graph.dependencies(caller.entity).flatMap((name) => at.get(name) ?? []);
  const clear = there.filter(({ strength }) => strength >= caller.strength / 2);
  const slow = clear.filter((one) => !one.caller && isComparable(caller, one));
  const hasReason = clear.some(({ own, symptom, entity }) => (own || STRAIN.includes(symptom)) && slow.some((one) => one.entity === entity));
  if (hasReason || slow.some(({ amount }) => (amount?.perRequest ?? Infinity) >= P.explain.echo * added)) return [];
  const below = slow.flatMap(({ entity }) => [entity, ...system.graph.downstream(entity).keys()]);
  // What two of them share may be slowing both.
  const isShared = (name: string): boolean => below.indexOf(name) !== below.lastIndexOf(name);
  const independent = slow.filter(({ entity }) => ![entity, ...system.graph.downstream(entity).keys()].some((name) => isShared(name) && at.get(name)?.some((one) => one.symptom === 'latency' && one.strength >= caller.strength / 2)));
  return independent.length >= 2 ? slow : slow.filter((one) => inTime(caller, one, system) < 0.6);
}

/** The nearest trouble along each chain of dependencies, and how readily it would get through from there. */
function possibleCauses(
  effect: Trouble,
  at: Map<string, Trouble[]>,
  system: System,
): { cause: Trouble; reach: number }[] {
  const isLike = (one: Trouble): boolean => one.kind === effect.kind && one.symptom === effect.symptom;
  // What a caller sees of an entity is first of all what that entity serves.
  const served = effect.caller && at.get(effect.entity)?.find((one) => !one.caller && isLike(one));
  if (served) return [{ cause: served, reach: 1 }];

  const found: { cause: Trouble; reach: number }[] = [];
  const reaches = new Map([
    [effect.entity, effect.caller && isHealthy(effect.entity, effect, system) ? P.explain.throughHealthy : 1],
  ]);
  const seen = new Set([effect.entity]);
  for (const [from, reach] of reaches) {
    for (const entity of system.graph.dependencies(from)) {
      if (seen.has(entity)) continue;
      seen.add(entity);
      const there = (at.get(entity) ?? []).filter(({ caller }) => !caller || caller === from);
      // Where the call itself was measured, it speaks for the callee.
      const call = there.find((one) => one.caller && isLike(one));
      const through = isHealthy(from, effect, system, entity) ? reach * P.explain.throughHealthy : reach;
      found.push(
        ...there
          .filter((one) => !call || one === call || !isLike(one))
          .map((cause) => ({ cause, reach: through })),
      );
      if (there.some(isLike)) continue;
      reaches.set(entity, isHealthy(entity, effect, system) ? through * P.explain.throughHealthy : through);
    }
  }
  return found;
}

/** Whether this symptom was looked for at the entity, or on its calls to `callee`, and not found. */
function isHealthy(entity: string, { symptom }: Trouble, { healthy }: System, callee?: string): boolean {
  return healthy.get(entity)?.some((one) => one.symptom === symptom && one.callee === callee) ?? false;
}

function isComparable(a: Trouble, b: Trouble): boolean {
  return a.kind === b.kind && a.symptom === b.symptom && !Number.isNaN(sizeRatio(a.amount, b.amount));
}

/** How much of the effect's amount the cause's would make. NaN where they cannot be compared. */
function sizeRatio(cause: Amount = {}, effect: Amount = {}): number {
  const total = (cause.perSecond ?? NaN) / (effect.perSecond ?? NaN);
  const each = (cause.perRequest ?? NaN) / (effect.perRequest ?? NaN);
  if (Number.isNaN(total) || Number.isNaN(each)) return Number.isNaN(total) ? each : total;
  if (!cause.rough && !effect.rough) return total;
  // A percentile takes on the whole delay of a callee that enough of the requests reach.
  return Math.max(total, each * Math.min(1, total / each / P.explain.noticeableTraffic));
}

function isExact({ amount }: Trouble): boolean {
  return amount?.perSecond !== undefined && !amount.rough;
}

function contribution(effect: Trouble, cause: Trouble, system: System): number {
  if (!isComparable(effect, cause)) return 0;
  const ratio = Math.max(0, sizeRatio(cause.amount, effect.amount));
  const sure =
    isExact(effect) && isExact(cause) ? 1 : ramp(cause.strength / effect.strength, ...P.explain.comparable);
  // More than all of it says little more: the rest is felt by other callers.
  return (ratio > 1 ? 1 + Math.log10(ratio) : ratio) * sure * inTime(effect, cause, system);
}

function cover(effect: Trouble, causes: Weighed[]): number {
  const total = (exact: boolean): number =>
    sum(
      causes.filter(({ cause }) => (isExact(effect) && isExact(cause)) === exact).map(({ weight }) => weight),
    );
  return Math.min(1, total(true) / P.explain.exactCover + ramp(total(false), ...P.explain.roughCover));
}

/** From 0 to 1: how well trouble in a dependency would explain this, where no amounts say. */
function plausibility(effect: Trouble, cause: Trouble, system: System): number {
  const traffic = ({ amount }: Trouble): number => (amount?.perSecond ?? NaN) / (amount?.perRequest ?? NaN);
  const used = traffic(cause) / traffic(effect) / P.explain.noticeableTraffic;
  const unfelt =
    isHealthy(cause.entity, effect, system) && !BEFORE_THE_CLOCK.includes(cause.symptom) && !cause.caller;
  return (
    (P.causedBy[effect.symptom]?.[cause.symptom] ?? 0) *
    ramp(cause.strength / effect.strength, ...P.explain[cause.symptom === effect.symptom ? 'comparable' : 'comparableAcrossSorts']) *
    // A caller's timeouts are errors that the slow callee never sees.
    (unfelt && cause.symptom !== 'latency' ? P.explain.throughHealthy : 1) *
    (used < 1 && cause.kind === effect.kind ? Math.max(0, used) : 1) *
    inTime(effect, cause, system)
  );
}

/** From 1 down to 0, as the cause began ever more clearly after its effect, or was over before it. */
function inTime(effect: Trouble, cause: Trouble, system: System): number {
  if (effect.since === null) return 1;
  const slack = tolerance(effect, cause, system);
  const ended = Math.max(...cause.observations.map(({ until = Infinity }) => until));
  const late = Math.max((cause.since ?? -Infinity) - effect.since, effect.since - ended);
  return 1 - ramp(late, slack, 4 * slack);
}

function tolerance(a: Trouble, b: Trouble, { stepMs }: System): number {
  // A log line is stamped at once, and a rate shows the same event up to a window later.
  return Math.max(stepMs[a.kind] ?? 0, stepMs[b.kind] ?? 0, a.kind === b.kind ? P.explain.skew : MINUTE);
}

/**
 * Most instrumentation reports no callees, so graphs have holes. Trouble that nothing known explains may come from
 * an entity that nobody is known to call, if that began at the same time and is broken or hurts in a like amount.
 */
function presumedCauses(effect: Trouble, troubles: Trouble[], system: System): Weighed[] {
  const { graph, subject } = system;
  const connected = new Set([
    effect.entity,
    ...graph.downstream(effect.entity).keys(),
    ...graph.upstream(effect.entity).keys(),
  ]);
  // One that reports some of its calls most likely reports them all, unless the graph is only a sketch around the alert.
  const mayHaveMore =
    effect.entity === subject ||
    !graph.dependencies(effect.entity).some((name) => system.entity(name).kind !== 'node');
  return troubles.flatMap((cause) => {
    if (connected.has(cause.entity) || cause.caller || cause.strength < P.strength.clear) return [];
    const apart = Math.abs((cause.since ?? NaN) - (effect.since ?? NaN));
    const together =
      cause.since === null && effect.since === null
        ? 1
        : 1 - ramp(apart / tolerance(effect, cause, system) || Number(apart !== 0) * 9, 2, 4);
    const isDown = cause.symptom === 'down' || cause.symptom === 'restarts';
    if (!isDown && (cause.entity === subject || graph.dependents(cause.entity).length > 0)) return [];
    let fit = 0;
    if (isComparable(effect, cause)) {
      // Of two with the same added delay or failures, the callee is the one for which that is more out of the ordinary.
      const ratio = sizeRatio(cause.amount, effect.amount);
      const isLike =
        ratio > 1 / P.explain.likeAmount && (ratio < P.explain.likeAmount || effect.symptom === 'errors');
      fit = isLike && mayHaveMore && (cause.strength > effect.strength || effect.entity === subject) ? 1 : 0;
    } else if (isDown || (mayHaveMore && system.entity(cause.entity).kind !== 'service')) {
      fit = plausibility(effect, cause, system);
    }
    return [{ cause, weight: (P.explain.presumedCall * fit * together) ** 2 }];
  });
}

/**
 * An entity can hurt its dependents and show nothing: it is not measured, answers wrongly, or sits behind a slow
 * network. The more of its dependents suffer for no other reason, the likelier that is.
 */
function quietDependencies(
  effect: Trouble,
  unexplained: Trouble[],
  at: Map<string, Trouble[]>,
  system: System,
): { entity: string; weight: number }[] {
  const { graph, coverage } = system;
  if (effect.caller || (effect.symptom !== 'latency' && effect.symptom !== 'errors')) return [];
  const suffering = new Set(
    unexplained
      .filter(
        ({ symptom, strength, caller }) =>
          symptom === effect.symptom && !caller && strength >= effect.strength / 2,
      )
      .map(({ entity }) => entity),
  );
  const dependencies = graph.dependencies(effect.entity);
  const unwatched = dependencies.filter((entity) => !coverage.has(entity));
  return dependencies.flatMap((entity) => {
    const isMeasured = at
      .get(entity)
      ?.some(({ caller, symptom }) => caller === effect.entity && symptom === effect.symptom);
    if (isMeasured || isHealthy(effect.entity, effect, system, entity)) return [];
    const dependents = graph.dependents(entity).filter((name) => coverage.has(name));
    const hurt = dependents.filter((name) => suffering.has(name)).length;
    const weight =
      hurt >= 2
        ? P.explain.sharedDependency
        : unwatched.includes(entity)
          ? P.explain.unwatchedDependency / unwatched.length
          : P.explain.quietDependency / dependencies.length;
    return [{ entity, weight: (weight * hurt) / Math.max(1, dependents.length) }];
  });
}

function effectsFirst(troubles: Trouble[], links: Map<Trouble, Link[]>): Trouble[] {
  const causesFirst = new Set<Trouble>();
  const visit = (trouble: Trouble): void => {
    if (causesFirst.has(trouble)) return;
    for (const { cause } of links.get(trouble) ?? []) visit(cause);
    causesFirst.add(trouble);
  };
  troubles.forEach(visit);
  return [...causesFirst].reverse();
}

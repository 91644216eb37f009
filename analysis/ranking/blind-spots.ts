import { P } from './parameters.ts';
import { isProbe, type System, type Trouble } from './system.ts';
import {
  type Candidate,
  isComparable,
  isHealthy,
  isSameAmount,
  plausibility,
  sizeRatio,
  together,
} from './weigh.ts';

// Where trouble may come from when nothing that was seen explains it.

/**
 * Most instrumentation reports no callees, so graphs have holes. Trouble that nothing known explains may come from
 * an entity that nobody is known to call, if that began at the same time and is broken or hurts in a like amount.
 */
export function presumedCauses(effect: Trouble, troubles: Trouble[], system: System): Candidate[] {
  const { graph, subject } = system;
  const { likeAmount, presumedCall } = P.explain;
  const connected = new Set([
    effect.entity,
    ...graph.downstream(effect.entity).keys(),
    ...graph.upstream(effect.entity).keys(),
  ]);
  const callsNothing = (entity: string): boolean =>
    graph.dependencies(entity).every((name) => system.entity(name).kind === 'node');
  // One that reports some of its calls most likely reports them all, unless the graph is only a sketch around the alert.
  const mayHaveMore = effect.entity === subject || callsNothing(effect.entity);

  // If a known caller feels all of it, then whoever else hurts alike is no caller.
  const isFeltByCaller = system
    .troublesAt(effect.entity)
    .some(
      (call) =>
        !effect.caller &&
        call.caller &&
        isComparable(effect, call) &&
        sizeRatio(call.amount, effect.amount) >= P.explain.exactCover,
    );

  const fit = (cause: Trouble): number => {
    const isDown = cause.symptom === 'down' || cause.symptom === 'restarts';
    // A probe fails with whatever it probes, and sees one route of that, so its amounts say nothing.
    if (isProbe(effect.entity, system))
      return cause.symptom === effect.symptom ? 1 : plausibility(effect, cause, system);
    if (effect.symptom === 'down' && isProbe(cause.entity, system)) return 0;
    // In a large system something else is always broken. A guess at a call does not excuse a state that is wrong in itself.
    const isLock = cause.symptom === 'connections' && system.entity(cause.entity).kind === 'database';
    if (effect.observations[0]?.type === 'broken' && cause.kind === effect.kind && !isLock) return 0;
    if (isDown) return plausibility(effect, cause, system);
    if (
      !(mayHaveMore || isSameAmount(effect, cause)) ||
      cause.entity === subject ||
      graph.dependents(cause.entity).length > 0
    )
      return 0;
    if (!isComparable(effect, cause))
      return system.entity(cause.entity).kind === 'service' ? 0 : plausibility(effect, cause, system);
    // Of two with the same added delay or failures, the callee is the one for which that is more out of the ordinary.
    const ratio = sizeRatio(cause.amount, effect.amount);
    const isLike = ratio > 1 / likeAmount && (ratio < likeAmount || effect.symptom === 'errors');
    const isBelow =
      cause.strength > effect.strength ||
      effect.entity === subject ||
      (isFeltByCaller && callsNothing(cause.entity));
    return Number(isLike && isBelow);
  };
  // A database exists to be called, so one with no known caller is sure to have an unknown one.
  const belief = ({ entity }: Trouble): number =>
    system.entity(entity).kind === 'database' && graph.dependents(entity).length === 0 ? 1 : presumedCall;
  const enough = Math.min(P.strength.clear, effect.strength * P.explain.likeStrength);
  return troubles
    .filter(({ entity, caller, strength }) => !connected.has(entity) && !caller && strength >= enough)
    .map((cause) => ({ cause, weight: (belief(cause) * fit(cause) * together(effect, cause, system)) ** 2 }));
}

/**
 * An entity can hurt its dependents and show nothing: it is not measured, answers wrongly, or sits behind a slow
 * network. The more of its dependents suffer alike for no other reason, the likelier that is.
 */
export function quietDependencies(
  effect: Trouble,
  unexplained: Trouble[],
  system: System,
): { entity: string; weight: number }[] {
  const { graph, coverage } = system;
  if (effect.caller || (effect.symptom !== 'latency' && effect.symptom !== 'errors')) return [];
  const isLike = ({ symptom, strength, caller, amount }: Trouble): boolean => {
    const ratio = (amount?.perRequest ?? NaN) / (effect.amount?.perRequest ?? NaN);
    const isOtherSize = Math.max(ratio, 1 / ratio) > 2 * P.explain.likeAmount;
    return symptom === effect.symptom && !caller && strength >= effect.strength / 2 && !isOtherSize;
  };
  const suffering = new Set(unexplained.filter(isLike).map(({ entity }) => entity));
  const dependencies = graph.dependencies(effect.entity);
  const unwatched = dependencies.filter((entity) => !coverage.has(entity));
  return dependencies.flatMap((entity) => {
    const isMeasured = system
      .troublesAt(entity)
      .some(({ caller, symptom }) => caller === effect.entity && symptom === effect.symptom);
    if (isMeasured || isHealthy(effect.entity, effect, system, entity)) return [];
    const dependents = graph.dependents(entity).filter((name) => coverage.has(name));
    const hurt = dependents.filter((name) => suffering.has(name)).length;
    // Sharing a machine that looks well says less than sharing a callee, so it takes one more victim.
    const enough = system.entity(entity).kind === 'node' && coverage.has(entity) ? 3 : 2;
    const alone = unwatched.includes(entity)
      ? P.explain.unwatchedDependency / unwatched.length
      : P.explain.quietDependency / dependencies.length;
    return [
      {
        entity,
        weight:
          ((hurt >= enough ? P.explain.sharedDependency : alone) * hurt) / Math.max(1, dependents.length),
      },
    ];
  });
}

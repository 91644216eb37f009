import type { Amount, Symptom } from '../../domain/observation.ts';
import { ramp, sum } from '../statistics.ts';
import { P } from './parameters.ts';
import type { System, Trouble } from './system.ts';

// How well one trouble would explain another: by their amounts, their sorts and their times.

export interface Candidate {
  cause: Trouble;
  weight: number;
}

/** Requests wait for a CPU, a connection, a lost packet or a dead process before the callee's own clock starts. */
const BEFORE_THE_CLOCK: Symptom[] = ['cpu', 'connections', 'network', 'down', 'restarts'];

/** Whether this symptom was looked for at the entity, or on its calls to `callee`, and not found. */
export function isHealthy(
  entity: string,
  { symptom }: Trouble,
  { healthy }: System,
  callee?: string,
): boolean {
  return healthy.get(entity)?.some((one) => one.symptom === symptom && one.callee === callee) ?? false;
}

export function isComparable(a: Trouble, b: Trouble): boolean {
  return a.kind === b.kind && a.symptom === b.symptom && !Number.isNaN(sizeRatio(a.amount, b.amount));
}

/** How much of the effect's amount the cause's would make. NaN where they cannot be compared. */
export function sizeRatio(cause: Amount = {}, effect: Amount = {}): number {
  const total = (cause.perSecond ?? NaN) / (effect.perSecond ?? NaN);
  const each = (cause.perRequest ?? NaN) / (effect.perRequest ?? NaN);
  if (Number.isNaN(total) || Number.isNaN(each)) return Number.isNaN(total) ? each : total;
  if (!cause.rough && !effect.rough) return total;
  // A percentile takes on the whole delay of a callee that enough of the requests reach.
  return Math.max(total, each * Math.min(1, total / each / P.explain.noticeableTraffic));
}

export function isExact({ amount }: Trouble): boolean {
  return amount?.perSecond !== undefined && !amount.rough;
}

/** Whether both were measured exactly, and come to the same. */
export function isSameAmount(a: Trouble, b: Trouble): boolean {
  const ratio = sizeRatio(a.amount, b.amount);
  return isComparable(a, b) && isExact(a) && isExact(b) && Math.min(ratio, 1 / ratio) >= P.explain.exactCover;
}

/** The share of the effect's amount that the cause makes. */
export function contribution(effect: Trouble, cause: Trouble, system: System): number {
  if (!isComparable(effect, cause)) return 0;
  const ratio = Math.max(0, sizeRatio(cause.amount, effect.amount));
  const sure =
    isExact(effect) && isExact(cause) ? 1 : ramp(cause.strength / effect.strength, ...P.explain.comparable);
  // What an entity counts of its own calls is part of its trouble now, even if another call began that.
  const isPart = cause.caller === effect.entity && isExact(effect) && isExact(cause);
  // More than all of it says little more: the rest is felt by other callers.
  return (ratio > 1 ? 1 + Math.log10(ratio) : ratio) * sure * (isPart ? 1 : inTime(effect, cause, system));
}

/** From 0 to 1: how much of the effect these contributions account for together. */
export function cover(effect: Trouble, contributions: Candidate[]): number {
  const total = (exact: boolean): number =>
    sum(
      contributions
        .filter(({ cause }) => (isExact(effect) && isExact(cause)) === exact)
        .map(({ weight }) => weight),
    );
  return Math.min(1, total(true) / P.explain.exactCover + ramp(total(false), ...P.explain.roughCover));
}

/** From 0 to 1: how well trouble in a dependency would explain this, where no amounts say. */
export function plausibility(effect: Trouble, cause: Trouble, system: System): number {
  const { comparable, comparableAcrossSorts, noticeableTraffic, throughHealthy } = P.explain;
  const traffic = ({ amount }: Trouble): number => (amount?.perSecond ?? NaN) / (amount?.perRequest ?? NaN);
  const used = traffic(cause) / traffic(effect) / noticeableTraffic;
  // A caller's timeouts are errors that the slow callee never sees.
  const wouldShow = !cause.caller && cause.symptom !== 'latency' && !BEFORE_THE_CLOCK.includes(cause.symptom);
  const [least, enough] = cause.symptom === effect.symptom ? comparable : comparableAcrossSorts;
  return (
    (P.causedBy[effect.symptom]?.[cause.symptom] ?? 0) *
    ramp(cause.strength / effect.strength, least, enough) *
    (wouldShow && isHealthy(cause.entity, effect, system) ? throughHealthy : 1) *
    (used < 1 && cause.kind === effect.kind ? Math.max(0, used) : 1) *
    // Whoever fails by waiting too long is slow as well.
    (cause.symptom === 'latency' && isHealthy(effect.caller ?? effect.entity, cause, system)
      ? throughHealthy
      : 1) *
    (isStrainedNode(cause, system) ? tenantsHurt(effect, cause, system) * standsApart(cause, system) : 1) *
    inTime(effect, cause, system)
  );
}

function isStrainedNode({ entity, symptom }: Trouble, system: System): boolean {
  return system.entity(entity).kind === 'node' && symptom !== 'down';
}

/** Machines that all grow busier together follow the traffic, and none of them is why one tenant suffers. */
function standsApart(strain: Trouble, system: System): number {
  if (strain.observations[0]?.type === 'broken') return 1;
  const isAlike = ({ symptom, strength }: Trouble): boolean =>
    symptom === strain.symptom && strength >= strain.strength * P.explain.likeStrength;
  const peers = system.nodes.filter((name) => name !== strain.entity);
  return 1 - peers.filter((name) => system.troublesAt(name).some(isAlike)).length / (1 + peers.length);
}

/** A strained machine slows all that run on it, so each tenant that is seen to be well speaks for it. */
function tenantsHurt(effect: Trouble, cause: Trouble, system: System): number {
  const others = system.graph.dependents(cause.entity).filter((name) => name !== effect.entity);
  const hurt = others.filter((name) =>
    system.troublesAt(name).some(({ symptom }) => symptom === effect.symptom),
  );
  const well = others.filter((name) => !hurt.includes(name) && isHealthy(name, effect, system));
  return (1 + hurt.length) / (1 + hurt.length + well.length);
}

/** From 1 down to 0, as the cause began ever more clearly after its effect, or was over before it. */
export function inTime(effect: Trouble, cause: Trouble, system: System): number {
  if (effect.since === null) return 1;
  const ended = Math.max(...cause.observations.map(({ until = Infinity }) => until));
  const late = Math.max((cause.since ?? -Infinity) - effect.since, effect.since - ended);
  return 1 - ramp(late / tolerance(effect, cause, system), ...P.time.late);
}

/** From 0 to 1: how nearly they began at the same moment. */
export function together(a: Trouble, b: Trouble, system: System): number {
  if (a.since === null || b.since === null) return Number(a.since === b.since);
  return 1 - ramp(Math.abs(a.since - b.since) / tolerance(a, b, system), ...P.time.apart);
}

function tolerance(a: Trouble, b: Trouble, { stepMs }: System): number {
  const skew = a.kind === b.kind ? P.time.skew : P.time.skewAcrossKinds;
  return Math.max(stepMs[a.kind] ?? 0, stepMs[b.kind] ?? 0, skew);
}

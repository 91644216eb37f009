import { splitBy } from '../../domain/group-by.ts';
import type { Symptom } from '../../domain/observation.ts';
import { P } from './parameters.ts';
import { RESOURCES, type System, type Trouble } from './system.ts';
import { inTime, isComparable, isExact, sizeRatio } from './weigh.ts';

// Blame mostly goes from caller to callee. These are the two ways in which it goes back.

/**
 * A call that goes badly speaks against the callee, even if that looks well: delay in the network shows nowhere
 * else. But when the caller is starved, or most of its calls to healthy callees suffer, it is the caller.
 */
export function withCallersAtFault({ troubles, troublesAt, healthy }: System): Trouble[] {
  const shows = (entity: string, like: Trouble, symptoms: Symptom[]): boolean =>
    troublesAt(entity).some(
      (one) =>
        !one.caller &&
        symptoms.includes(one.symptom) &&
        one.strength >= like.strength / 2 &&
        !(isComparable(like, one) && sizeRatio(one.amount, like.amount) < 1 / P.explain.likeAmount),
    );
  const unconfirmed = troubles.filter(
    (call) =>
      call.caller &&
      P.causedBy[call.symptom] &&
      !shows(call.entity, call, [call.symptom, ...RESOURCES, 'down']),
  );
  const alike = splitBy(unconfirmed, ({ caller, kind, symptom }) => JSON.stringify([caller, kind, symptom]));
  const moved = new Set(
    alike.flatMap((calls) =>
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
          shows(caller, call, RESOURCES) ||
          (suffering >= 2 && suffering > P.explain.mostCalls * measured.size)
        );
      }),
    ),
  );
  return troubles.map((one) =>
    one.caller && moved.has(one)
      ? { ...one, entity: one.caller, caller: undefined, own: true, amount: one.own ? one.amount : undefined }
      : one,
  );
}

/**
 * A server's clock runs while its caller sends and reads, so a caller on a slow network makes its callees look slow
 * too, each by about the same. If they are too small to be the cause, that is likelier than several faults at once,
 * or than a cause that follows its effect.
 */
export function echoes(caller: Trouble, at: Map<string, Trouble[]>, system: System): Trouble[] {
  const each = ({ amount }: Trouble): number => amount?.perRequest ?? NaN;
  if (caller.symptom !== 'latency' || caller.caller || !(each(caller) > 0)) return [];
  const clearAt = (name: string): Trouble[] =>
    (at.get(name) ?? []).filter(({ strength }) => strength >= caller.strength / 2);
  const slow = system.graph
    .dependencies(caller.entity)
    .flatMap(clearAt)
    .filter((one) => !one.caller && isComparable(caller, one));
  const mayBeCause = (one: Trouble): boolean =>
    !(
      (isExact(one) && isExact(caller)
        ? slow.length * sizeRatio(one.amount, caller.amount)
        : each(one) / each(caller)) < P.explain.echo
    ) || clearAt(one.entity).some(({ own, symptom }) => own || RESOURCES.includes(symptom));
  if (slow.some(mayBeCause)) return [];

  // One whose own dependencies are slow may have it from them.
  const lowest = slow.filter(
    ({ entity }) =>
      !system.graph
        .dependencies(entity)
        .flatMap(clearAt)
        .some(({ symptom }) => symptom === 'latency'),
  );
  const largest = Math.max(...slow.map(each));
  const alike = lowest.filter((one) => each(one) * P.explain.likeAmount > largest);
  return alike.length >= 2 ? slow : slow.filter((one) => inTime(caller, one, system) < P.explain.echoed);
}

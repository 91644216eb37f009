import type { Entity } from '../../domain/entity.ts';
import { groupBy } from '../../domain/group-by.ts';
import { median, quantile, sorted, sum } from '../statistics.ts';
import { CEILING, type Change, TIME } from './changes.ts';
import { type Episode, isBaseline, isDuring } from './episode.ts';
import type { Sample, Track } from './measure.ts';
import { normalValues, type Unit } from './shift.ts';

/** Another link shares a link's trouble when it has this much of it. */
const ALIKE = 0.25;

/**
 * Trouble between a client span and its server span can lie at either end. It is laid on the end whose other links
 * share it, and otherwise on the callee.
 */
export function blameOneEnd(change: Change, tracks: Map<Track, Unit[]>): Change {
  const { service: caller, peer: callee } = change.track;
  if (!callee || change.entity !== callee) return change;
  const trouble = (some: Track[]): number | undefined =>
    troubleOn(
      some.map((track) => [track, tracks.get(track) ?? []]),
      change,
    );
  const here = trouble([change.track]) ?? 0;

  /** How many of an entity's other links in one direction share the trouble, and how many do not. */
  function links(end: Entity, direction: 'in' | 'out'): { bad: number; well: number } {
    const [near, far] = direction === 'in' ? (['peer', 'service'] as const) : (['service', 'peer'] as const);
    const others = [...tracks.keys()].filter(
      (track) => track.peer && track[near] === end && !(track.service === caller && track.peer === callee),
    );
    const amounts = [...groupBy(others, (track) => track[far]).values()].flatMap(
      (some) => trouble(some) ?? [],
    );
    const bad = amounts.filter((amount) => amount > ALIKE * here).length;
    return { bad, well: amounts.length - bad };
  }
  const [callerIn, callerOut] = [links(caller, 'in'), links(caller, 'out')];
  const [calleeIn, calleeOut] = [links(callee, 'in'), links(callee, 'out')];
  // A fault may touch only one direction, so well links in the other direction say nothing.
  const forCaller = callerOut.bad + callerIn.bad - callerOut.well;
  const forCallee = calleeIn.bad + calleeOut.bad - calleeIn.well;

  if (forCaller > 0 && forCaller > forCallee) {
    return { ...change, entity: caller, cause: change.type === 'call_time' ? undefined : 'network' };
  }
  const alone = change.track.traced && forCallee < 0;
  return alone ? { ...change, strength: Math.min(change.strength, CEILING.oneLink) } : change;
}

/** Added milliseconds a call, or the added share of failed calls. Undefined where there were no calls to tell by. */
function troubleOn(links: Link[], { type, shift: { episode } }: Change): number | undefined {
  const failed = ({ failure }: Sample): number => Number(failure !== undefined);
  const read = type === 'call_time' ? TIME.read : failed;
  const [before, during] = [isBaseline, isDuring].map((within) =>
    links.flatMap((link) => residuals(link, episode, read, within)),
  ) as [number[], number[]];
  // The mean without its largest value: loss on the way slows only some calls.
  const typical = (values: number[]): number =>
    values.length > 1 ? sum([...sorted(values).subarray(0, -1)]) / (values.length - 1) : (values[0] ?? 0);
  return during.length > 0 ? typical(during) - typical(before) : undefined;
}

type Link = [Track, Unit[]];

function residuals(
  [{ traced }, units]: Link,
  episode: Episode,
  read: (sample: Sample) => number,
  within: (episode: Episode, time: number) => boolean,
): number[] {
  const normal = normalValues(units, episode, read);
  const samples = units.filter(({ time }) => within(episode, time)).flatMap((unit) => unit.samples);
  // Between two traced services there is normally next to nothing, on whatever route.
  return samples
    .filter(({ place }) => traced || normal.has(place))
    .map((one) => read(one) - (normal.get(one.place) ?? 0));
}

/** A delay on the way adds much the same to every call. A starved process, which also widens the gap, is erratic. */
export function isSteadyDelay({ type, track, shift }: Change): boolean {
  if (type !== 'call_time' || !track.traced || !Number.isFinite(shift.episode.from)) return false;
  const delays = sorted(
    residuals([track, [...shift.before, ...shift.during]], shift.episode, TIME.read, isDuring),
  );
  return quantile(delays, 0.2) > 0.5 * median(delays) && quantile(delays, 0.8) < 2.2 * median(delays);
}

/** Callers that all stop right after calling one service are probably being given a wrong answer. */
export function blameLastCallee(changes: Change[], peerOf: (sample: Sample) => Entity | undefined): Change[] {
  const lastCallee = ({ shift }: Change): Entity | undefined => {
    const last = shift.worse.flatMap(({ samples }) => samples.map(peerOf));
    return [...groupBy(last, (peer) => peer)].find(([, some]) => some.length > last.length / 2)?.[0];
  };
  const stopping = changes.filter(({ type }) => type === 'stops_early');
  const moved = new Map<Change, Entity>();
  for (const [callee, some] of groupBy(stopping, lastCallee)) {
    const shared = new Set(some.map(({ entity }) => entity)).size > 1;
    if (!callee || !(shared || stopping.some(({ entity }) => entity === callee))) continue;
    for (const change of some) moved.set(change, callee);
  }
  return changes.map((change) => {
    const callee = moved.get(change);
    return callee ? { ...change, entity: callee, peer: callee } : change;
  });
}

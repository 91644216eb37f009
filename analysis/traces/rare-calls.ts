import { countBefore, median, ramp, sum } from '../statistics.ts';
import { CEILING, type Change, felt, TIME } from './changes.ts';
import { MAX_START_AFTER_ALERT } from './episode.ts';
import type { Track } from './measure.ts';
import { sufficiency, type Unit } from './shift.ts';
import type { Call } from './visits.ts';

/** A gap stands out from this many times the usual one, and from this many milliseconds. */
const OUTLIER = { factor: 30, ms: 100 };
/** One resent packet or one pause of a garbage collector often takes the first, and seldom the second. */
const HICCUP_MS = [200, 1000] as const;
/** A link with more earlier calls has a baseline of its own. */
const MAX_EARLIER = 30;
/** A link that is first seen within this share of the requests may always have been slow. */
const EARLY = 1 / 3;

/** Without those in which a side of a call has no span. */
function answered(units: Unit[]): Unit[] {
  const hasBothSides = ({ span, callee }: Call): boolean => callee !== undefined && callee.span !== span;
  return units.filter(({ samples }) => samples.every(({ of }) => hasBothSides(of as Call)));
}

/**
 * Delays on links that are called too seldom, or on too many routes, for a baseline. Unlike work, the gap between a
 * call's two sides is much the same throughout a system, so the other links say what is normal.
 */
export function delaysOnRareCalls(tracks: Map<Track, Unit[]>, times: number[], alertTime: number): Change[] {
  const links = [...tracks].flatMap(([track, all]) => {
    const units = track.traced ? answered(all.slice(0, 2 * MAX_EARLIER)) : [];
    return track.peer && units.length > 0 ? [{ track, entity: track.peer, units, all }] : [];
  });
  const gap = ({ samples }: Unit): number => sum(samples.map(TIME.read)) / samples.length;
  const limit = Math.max(
    OUTLIER.ms,
    OUTLIER.factor * median(links.map(({ units }) => median(units.map(gap)))),
  );

  return links.flatMap(({ track, entity, all, units: first }): Change[] => {
    if (!first.some((unit) => gap(unit) > limit)) return [];
    const units = answered(all);
    const earlier = units.findLastIndex((unit) => !(gap(unit) > limit)) + 1;
    const [before, during] = [units.slice(0, earlier), units.slice(earlier)];
    const from = during[0]?.time;
    if (from === undefined || earlier > MAX_EARLIER) return [];
    const normal = earlier > 0 ? median(before.map(gap)) : null;
    const observed = median(during.map(gap));
    const isNew =
      normal === null ? countBefore(times, from) > EARLY * times.length : observed > OUTLIER.factor * normal;
    if (!isNew || (before.at(-1)?.time ?? 0) > alertTime + MAX_START_AFTER_ALERT) return [];

    const added = ({ samples }: Unit): number => sum(samples.map((sample) => sample.time * felt(sample)));
    const whole = ({ samples: [first], request }: Unit): number =>
      (first?.subject ?? request.visit).span.duration;
    const episode = { from, to: Infinity, others: [] };
    const enough = Math.max(
      sufficiency(episode, during, during),
      CEILING.oneCall * ramp(observed, ...HICCUP_MS),
    );
    const certainty = Math.min(enough, normal === null ? CEILING.noBaseline : 1);
    return [
      {
        ...{ type: 'call_time', track, entity, normal, observed, shows: TIME.read },
        shift: { episode, before, during, worse: during, certainty },
        strength: certainty * ramp(median(during.map((unit) => added(unit) / whole(unit))) || 0, 0.05, 0.4),
        total: sum(during.map(added)),
      },
    ];
  });
}

import { sum } from '../statistics.ts';
import { beganHere, type Change, failedSubject, felt, TIME } from './changes.ts';
import type { Track } from './measure.ts';
import type { Unit } from './shift.ts';

/** A sampler that keeps slow and failed traces shows the same of a healthy system. */
const STRENGTH = 0.35;

/**
 * What can be said without a comparison: where most failures begin, if most requests fail, and otherwise, if there
 * was no time before to compare with, where most of the time goes.
 */
export function withoutBaseline(tracks: Map<Track, Unit[]>, compared: boolean): Change[] {
  const all = [...tracks.keys()].flatMap(({ samples }) => samples);
  const requests = new Set(all.filter(({ subject }) => subject).map(({ request }) => request)).size;
  const allTime = sum(all.map((sample) => sample.time * felt(sample)));

  const changes = [...tracks].flatMap(([track, during]): Change[] => {
    const entity = track.peer ?? track.service;
    const episode = { from: -Infinity, to: Infinity, others: [] };
    const found = (worse: Unit[]): Pick<Change, 'track' | 'entity' | 'shift' | 'normal' | 'strength'> => ({
      ...{ track, entity, normal: null, strength: STRENGTH },
      shift: { episode, before: [], during, worse, certainty: STRENGTH },
    });

    const failed = during.filter(({ samples }) => samples.some(failedSubject));
    if (failed.length > requests / 2) {
      const [observed, total] = [failed.length / during.length, failed.length];
      const type = track.peer ? 'failed_calls' : 'errors';
      return [{ ...found(failed), type, observed, total, shows: (sample) => Number(beganHere(sample)) }];
    }
    const total = compared ? 0 : sum(track.samples.map((sample) => sample.time * felt(sample)));
    if (total <= allTime / 2) return [];
    const observed = sum(track.samples.map(TIME.read)) / track.samples.length;
    return [
      { ...found(during), type: track.peer ? 'call_time' : 'own_time', observed, total, shows: TIME.read },
    ];
  });
  const failures = changes.filter(({ type }) => type === 'errors' || type === 'failed_calls');
  return failures.length > 0 ? failures : changes;
}

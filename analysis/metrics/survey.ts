import type { AlertContext } from '../../domain/context.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { Series } from '../../domain/telemetry.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { alertSymptoms } from '../alert-symptom.ts';
import { countBefore } from '../statistics.ts';
import { findSilence, withImpliedZeros } from './absence.ts';
import { createClock, type Clock } from './clock.ts';
import { findEpisode, type Episode } from './episode.ts';
import { toSymptom } from './meaning.ts';
import { findChangePoint, earlierEpisodes, findOnset } from './onset.ts';
import { usableSamples, type Samples } from './samples.ts';
import { CLEAR, MIN_BASELINE } from './strength.ts';
import { toTracks, type Track } from './track.ts';

/** A series that could be judged. */
export interface Judged {
  track: Track;
  /** Its baseline is what precedes this. */
  baselineEnd: number;
  episode: Episode | null;
}

export interface Survey {
  clock: Clock;
  /** Where the data was split, whether or not anything changed there. */
  onset: number;
  judged: Judged[];
  tracks: Track[];
  /** The series that show what the alert is about. */
  symptoms: Set<Track>;
  /** Whether the alert says exactly what hurts. */
  isNamed: boolean;
}

/** A shift that begins this long after the alert counts half: it is likelier an effect, or chance. */
const HALF_LATE = 2 * MINUTE;
/** So does one that began this long before the onset, or that went on this long before anything alerted. */
const HALF_EARLY = 30 * MINUTE;
/** And one that was over this long before the alert, or three times as long as it lasted. */
const HALF_OVER = 10 * MINUTE;
/** And one that came and went within this time. */
const BLIP = 8 * SECOND;
/** How many votes on the onset the alert's symptom has. An alert that leaves two open splits them. */
const SYMPTOM_VOTES = 5;
/** A series may have an onset of its own if it has stayed shifted this steadily ever since. */
const HELD = 0.8;

/** Finds the onset from all series, then measures each of them against its time before that. */
export function surveySeries(series: Series[], context: AlertContext): Survey {
  const tracks = toTracks(series, context);
  const clock = createClock(tracks, context.alertTime);
  const named = alertSymptoms(context);
  const isSymptom = ({ series, meaning }: Track): boolean =>
    series.alerting === true ||
    (series.service === context.service &&
      !meaning.outbound &&
      (named.length > 0 ? named : ['latency', 'errors']).includes(
        toSymptom({ ...meaning, metric: series.metric }),
      ));
  const symptoms = tracks.filter(isSymptom);
  // A rule averages over minutes, which runs episodes together and dates them late.
  const sharp = symptoms.filter(({ series }) => !series.alerting);
  const isMatched = ({ meaning }: Track): boolean =>
    sharp.some((track) => track.meaning.topic === meaning.topic);
  const dating = new Set(symptoms.filter((track) => !track.series.alerting || !isMatched(track)));
  clock.earlier = earlierEpisodes(
    [...dating].map((track) => ({ track, samples: completeSamples(track, clock) })),
    clock,
  );
  // Samples are made again for each pass, so that memory does not hold a second copy of every series.
  const looks = tracks.map((track) => {
    const samples = completeSamples(track, clock);
    return {
      track,
      change: findChangePoint(
        track,
        clock.earlier.length > 0 ? relevantSamples(track, clock) : samples,
        clock,
      ),
      silence: findSilence(samples, track, clock),
    };
  });
  for (const family of splitBy(looks, ({ track }) => track.meaning.family)) {
    const silent = family.filter(({ silence }) => silence);
    // When most services fall silent together, it is the collection that stopped.
    if (silent.length > 1 && silent.length > family.length / 2)
      for (const look of silent) look.silence = null;
  }

  const changes = looks.flatMap(({ track, change, silence }) => {
    const point = silence
      ? { time: silence.since, strength: silence.strength, held: 1, underWay: true }
      : change;
    return point ? [{ ...point, track }] : [];
  });
  const onset =
    findOnset(changes, clock, (track) => (dating.has(track) ? SYMPTOM_VOTES / (named.length || 2) : 1)) ??
    fallbackOnset(clock);

  // Where the alert's own symptom began then too, however long ago, that is the moment to be near.
  const isBorneOut = changes.some(
    ({ track, time, strength, underWay }) =>
      isSymptom(track) && underWay && strength >= CLEAR && Math.abs(time - onset) <= clock.lagMs,
  );
  const expected = isBorneOut ? onset : clock.alertTime;

  const judged = looks.flatMap(({ track, change, silence }): Judged[] => {
    if (silence) {
      const isOver = (silence.until ?? Infinity) < clock.alertTime;
      return [
        {
          track,
          baselineEnd: silence.since,
          episode: isOver ? weighedByTiming(silence, onset, expected, clock) : silence,
        },
      ];
    }
    // A cause, such as a leak, can begin well before the harm that sets the onset.
    const baselineEnd =
      change && change.strength >= CLEAR && change.held >= HELD ? Math.min(onset, change.time) : onset;
    const samples = relevantSamples(track, clock);
    const before = countBefore(samples.times, baselineEnd);
    if (before < MIN_BASELINE || before === samples.times.length) return [];
    const episode = findEpisode(track, samples, baselineEnd);
    return [{ track, baselineEnd, episode: episode && weighedByTiming(episode, onset, expected, clock) }];
  });
  return { clock, onset, judged, tracks, symptoms: new Set(symptoms), isNamed: named.length === 1 };
}

export function completeSamples({ series, meaning }: Track, clock: Clock): Samples {
  return withImpliedZeros(usableSamples(series, meaning), meaning, clock);
}

/** The samples that judging goes by: all but those of earlier episodes. */
export function relevantSamples(track: Track, clock: Clock): Samples {
  const samples = completeSamples(track, clock);
  if (clock.earlier.length === 0) return samples;
  const isKept = (_: number, index: number): boolean => {
    const time = samples.times[index] ?? 0;
    return !clock.earlier.some(
      ({ from, to }) => time >= from - clock.stepMs / 2 && time <= to + clock.stepMs / 2,
    );
  };
  return { times: samples.times.filter(isKept), values: samples.values.filter(isKept) };
}

/** With no change anywhere, the last stretch before the alert is compared with what came before it. */
function fallbackOnset({ ticks, alertTime, lagMs }: Clock): number {
  const latest = countBefore(ticks, alertTime - lagMs);
  return ticks[Math.max(latest, Math.floor(countBefore(ticks, alertTime) / 2), MIN_BASELINE)] ?? alertTime;
}

function weighedByTiming(
  episode: Episode,
  onset: number,
  expected: number,
  { alertTime, stepMs }: Clock,
): Episode {
  const late = Math.max(0, episode.since - Math.max(onset, alertTime) - stepMs);
  const early = Math.max(0, onset - episode.since) + Math.max(0, expected - episode.since - HALF_EARLY / 2);
  const over = Math.max(0, alertTime - (episode.until ?? alertTime));
  const lasted = (episode.until ?? Infinity) - episode.since;
  const doubt =
    late / Math.max(HALF_LATE, 2 * stepMs) +
    early / HALF_EARLY +
    over / Math.min(HALF_OVER, 3 * lasted) +
    BLIP / lasted;
  return { ...episode, strength: episode.strength / (1 + doubt) };
}

import type { AlertContext } from '../../domain/context.ts';
import { SECOND } from '../../domain/time.ts';
import { statedLatencyLimit } from '../alert-symptom.ts';
import { countBefore, median, quantile, sorted } from '../statistics.ts';
import { amountOfLevel } from './amounts.ts';
import type { Clock } from './clock.ts';
import type { Episode } from './episode.ts';
import { CLEAR, MIN_BASELINE } from './strength.ts';
import { completeSamples, type Judged, type Survey } from './survey.ts';
import type { Track } from './track.ts';

// Some levels are wrong in themselves, and need no shift.

/** The share from which each resource is all but used up. Memory is often nearly full by design. */
const FULL: Partial<Record<Track['meaning']['topic'], number>> = { disk: 0.95, backlog: 0.95, memory: 0.98 };
/** Where the alert names the resource, its own threshold was passed, and few are lower than this. */
const FULL_FOR_ALERT = 0.8;
/** Nobody's normal, under an alert about errors. */
const HIGH_ERROR_SHARE = 0.02;
const STRENGTH = { down: 0.95, full: 0.85, chronic: 0.6, breached: 0.6 };
/** These are judged by their amounts, along the calls. */
const SERVING: Track['meaning']['topic'][] = ['latency', 'errors', 'requests'];
/** What is left of that when it was so all along and the alert is about something else: people have lived with it. Or when it was over before this began. */
const LIVED_WITH = 0.25;

/** Adds the series whose level at the alert is wrong, whether or not they moved. */
export function withStates(
  judged: Judged[],
  { tracks, clock, onset, symptoms, isNamed }: Survey,
  context: AlertContext,
): Judged[] {
  const byTrack = new Map(judged.map((one) => [one.track, one]));
  const set = (track: Track, episode: Episode): void =>
    void byTrack.set(track, { track, baselineEnd: episode.since, episode });

  for (const track of tracks) {
    const isAlerted =
      symptoms.has(track) || (track.series.service === context.service && track.meaning.topic === 'health');
    const isWrong = brokenLevel(track, isAlerted);
    const state = isWrong && stateAtAlert(track, clock, isWrong);
    if (!state) continue;
    const strength = track.meaning.topic === 'health' ? STRENGTH.down : STRENGTH.full;
    const shift = byTrack.get(track)?.episode;
    // A resource that crept over the line has not changed, any more than one that was always there.
    const isOld =
      state.throughout === true || (track.meaning.topic !== 'health' && (shift?.strength ?? 0) < CLEAR / 2);
    const since = shift && !isOld ? Math.min(shift.since, state.since) : state.since;
    const isPast = (state.until ?? Infinity) < Math.min(onset, clock.alertTime) - clock.stepMs;
    set(track, {
      ...state,
      since,
      broken: true,
      strength: strength * ((isOld && !isAlerted) || isPast ? LIVED_WITH : 1),
    });
  }

  // A disk fills and a certificate runs out with no shift at all. That its rule fired says that the level is wrong.
  for (const track of tracks.filter(
    ({ series, meaning }) => series.alerting && !SERVING.includes(meaning.topic),
  )) {
    const shift = byTrack.get(track)?.episode;
    const { times, values } = completeSamples(track, clock);
    const last = countBefore(times, clock.alertTime + clock.stepMs) - 1;
    if (last < 0 || (shift?.strength ?? 0) >= STRENGTH.breached) continue;
    const level = { since: times[last] ?? clock.alertTime, until: null, observed: values[last] ?? null };
    set(track, {
      ...(shift ?? level),
      strength: STRENGTH.breached,
      ...(last < MIN_BASELINE && { throughout: true }),
    });
  }

  // If the symptom is bad and has not moved, it began before the range. The same levels elsewhere are then its sources.
  const hasShifted = (track: Track, strength: number): boolean =>
    (byTrack.get(track)?.episode?.strength ?? 0) >= strength;
  // An alert that does not say what hurts is likelier about something that has just changed.
  const hasMoved =
    [...symptoms].some((track) => hasShifted(track, CLEAR / 2)) ||
    (!isNamed && tracks.some((track) => track.meaning.worse !== 'either' && hasShifted(track, CLEAR)));
  const limit = statedLatencyLimit(context);
  const chronic = (track: Track): Episode | null => {
    const { topic } = track.meaning;
    const level = topic === 'errors' ? failingShare(track) : topic === 'latency' ? latencyMs(track) : null;
    const bar = topic === 'errors' ? HIGH_ERROR_SHARE : limit;
    const state =
      level && bar !== undefined && stateAtAlert(track, clock, (value) => level(value) >= bar, true);
    if (!state || !state.throughout || state.observed === null) return null;
    const { unit, worse } = track.meaning;
    const excess = worse === 'lower' ? (unit === 'percent' ? 100 : 1) - state.observed : state.observed;
    const amount = amountOfLevel(track, excess);
    return {
      ...state,
      strength: STRENGTH.chronic,
      ...(amount && { amount: { ...amount, rough: topic === 'latency' } }),
    };
  };
  const topics = new Set(hasMoved ? [] : [...symptoms].filter(chronic).map(({ meaning }) => meaning.topic));
  for (const track of tracks.filter(({ meaning }) => topics.has(meaning.topic))) {
    const episode = chronic(track);
    if (episode) set(track, episode);
  }
  return [...byTrack.values()];
}

function brokenLevel({ meaning }: Track, isAlerted: boolean): ((value: number) => boolean) | null {
  const { topic, kind, unit, worse } = meaning;
  if (topic === 'health') return kind === 'success' ? (value) => value === 0 : null;
  const whole = unit === 'percent' ? 100 : unit === 'ratio' ? 1 : null;
  const full = FULL[topic];
  if (whole === null || full === undefined) return null;
  return (value) => {
    const used = worse === 'lower' ? 1 - value / whole : value / whole;
    return used >= (isAlerted ? FULL_FOR_ALERT : full) && used <= 1.01;
  };
}

function failingShare({
  meaning: { unit, worse, kind },
  traffic,
  peak,
}: Track): ((value: number) => number) | null {
  const whole =
    unit === 'percent' ? 100 : unit === 'ratio' ? 1 : kind === 'errors' ? traffic?.normal : undefined;
  // A success rate that never leaves zero is not being measured.
  if (!whole || peak === 0) return null;
  return (value) => (worse === 'lower' ? 1 - value / whole : value / whole);
}

function latencyMs({ meaning: { unit } }: Track): ((value: number) => number) | null {
  return unit === null ? null : (value) => value * (unit === 'seconds' ? SECOND : 1);
}

/** The stretch of wrong levels that takes in the alert. `mostly` lets a noisy level count as wrong throughout. */
function stateAtAlert(
  track: Track,
  clock: Clock,
  isWrong: (value: number) => boolean,
  mostly = false,
): Omit<Episode, 'strength'> | null {
  const { times, values } = completeSamples(track, clock);
  const [near, far] = [
    countBefore(times, clock.alertTime - clock.lagMs),
    countBefore(times, clock.alertTime + clock.lagMs + 1),
  ];
  const offset = values.subarray(near, far).findLastIndex(isWrong);
  if (offset < 0) return null;
  let [first, end] = [near + offset, near + offset];
  while (first > 0 && isWrong(values[first - 1] ?? NaN)) first--;
  while (end < values.length && isWrong(values[end] ?? NaN)) end++;
  // One failed scrape that is over is a blip.
  if (end - first < 2 && end < values.length) return null;
  const all = sorted(values);
  if (mostly && isWrong(quantile(all, 0.1)) && isWrong(quantile(all, 0.9))) [first, end] = [0, values.length];
  return {
    since: times[first] ?? clock.alertTime,
    until: times[end] ?? null,
    observed: median(values.subarray(Math.max(first, near), Math.min(end, far))),
    ...(first === 0 && { throughout: true }),
  };
}

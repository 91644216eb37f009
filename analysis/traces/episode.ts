import { MINUTE } from '../../domain/time.ts';
import { mean, ramp } from '../statistics.ts';

/** An alert lags its cause, and may fire just after a short one has ended. */
const MAX_END_BEFORE_ALERT = 2 * MINUTE;
/** The alert's clock and the spans' may differ. */
export const MAX_START_AFTER_ALERT = MINUTE / 2;
const MAX_OTHER_EPISODES = 3;
/** Standard errors: chance reaches further in a long series. Most stop here, which keeps the comparison cheap. */
const minDeparture = (length: number): number => 2.5 + 2 * ramp(length, 200, 2000);
/** It has ended when this many bad requests would have come since, had it gone on. */
const MISSED_TO_END = 4;

export interface Scored {
  time: number;
  score: number;
}

export interface Episode {
  from: number;
  /** Infinity while it lasts. */
  to: number;
  /** Where the baseline has holes: other episodes are no part of normal. */
  others: { from: number; to: number }[];
}

export function isDuring({ from, to }: Pick<Episode, 'from' | 'to'>, time: number): boolean {
  return time >= from && time <= to;
}

export function isBaseline({ from, others }: Episode, time: number): boolean {
  return time < from && !others.some((other) => isDuring(other, time));
}

/** The stretch of high scores that is under way at the alert. `series` is in order of time. */
export function findEpisode(series: Scored[], alertTime: number): Episode | undefined {
  const others: Episode['others'] = [];
  for (let rest = series; others.length <= MAX_OTHER_EPISODES;) {
    const stretch = highestStretch(rest.map(({ score }) => score));
    if (!stretch) return undefined;
    const { first, last, level } = stretch;
    const timeAt = (index: number): number => rest[index]?.time ?? -Infinity;
    const bad = rest.slice(first, last + 1).filter(({ score }) => score > level).length;
    const ended = ((rest.length - 1 - last) * bad) / (last + 1 - first) >= MISSED_TO_END;
    const found = { from: timeAt(first), to: ended ? timeAt(last) : Infinity };

    const tooEarly = ended && timeAt(last + 1) < alertTime - MAX_END_BEFORE_ALERT;
    const tooLate = timeAt(first - 1) > alertTime + MAX_START_AFTER_ALERT;
    if (!tooEarly && !tooLate && (first > 0 || !ended)) return { ...found, others };
    others.push(found);
    rest = rest.filter(({ time }) => !isDuring(found, time));
  }
  return undefined;
}

/** The run with the greatest sum above a level, which settles halfway between the run's mean and that of the rest. */
function highestStretch(scores: number[]): { first: number; last: number; level: number } | undefined {
  const { length } = scores;
  const overall = mean(scores);
  let stretch = { first: 0, last: -1, level: overall };
  let [level, departure] = [overall, 0];
  for (let round = 0; round < 3; round++) {
    let [best, running, start] = [0, 0, 0];
    for (let at = 0; at < length; at++) {
      if (running <= 0) [running, start] = [0, at];
      running += (scores[at] ?? 0) - level;
      if (running > best) [best, stretch] = [running, { first: start, last: at, level }];
    }
    const inside = stretch.last + 1 - stretch.first;
    if (best === 0 || inside === length) return undefined;
    const high = level + best / inside;
    const low = (overall * length - high * inside) / (length - inside);
    level = (high + low) / 2;
    departure = (high - low) * Math.sqrt((inside * (length - inside)) / length);
  }
  const spread = Math.sqrt(scores.reduce((squares, score) => squares + (score - overall) ** 2, 0) / length);
  // In a short series even a perfect step is only √n standard errors.
  return departure > Math.min(minDeparture(length), 0.9 * Math.sqrt(length)) * spread ? stretch : undefined;
}

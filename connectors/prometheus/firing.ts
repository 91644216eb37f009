import { DAY, SECOND, type TimeRange } from '../../domain/time.ts';
import { type Grid, type Row, gridOver } from './api.ts';
import { type Matcher, renderSelector } from './promql.ts';

// Prometheus writes a series named ALERTS for as long as an alert is active.

const POINTS = 240;
/** Rules are seldom evaluated more often, and a day of such steps fits in one query. */
const FINEST_STEP = 10 * SECOND;

export interface Firing {
  name: string;
  labels: Record<string, string>;
  /** Null if it was firing already when the range began. */
  since: number | null;
  /** Absent while it fires. */
  until?: number;
}

export function firingQuery(scope: readonly Matcher[]): string {
  return renderSelector('ALERTS', [['alertstate', '=', 'firing'], ...scope]);
}

export function firingGrid(range: TimeRange): Grid {
  return gridOver(
    range,
    Math.max(FINEST_STEP, Math.ceil((range.to - range.from) / POINTS / SECOND) * SECOND),
  );
}

/** The last stretch in which an alert fired. */
export function lastFiring({ labels, samples }: Row, { from, to, stepMs }: Grid): Firing {
  const times = samples.map(([time]) => time);
  const start =
    times.findLast((time, index) => time - (times[index - 1] ?? -Infinity) > 1.5 * stepMs) ?? from;
  const end = times.at(-1) ?? to;
  return {
    ...identify(labels),
    since: start < from + stepMs ? null : start,
    ...(end <= to - stepMs && { until: end + stepMs }),
  };
}

/** Gives a sample only where an alert begins, so that those which fire for days cost nothing. */
export function startsQuery(scope: readonly Matcher[]): string {
  const firing = firingQuery(scope);
  return `timestamp(${firing}) unless ${firing} offset ${FINEST_STEP / SECOND}s`;
}

/** A day each, the newest first. They end on a whole step, so that an alert has the same start whenever it is asked for. */
export function startsGrids({ from, to: now }: TimeRange): Grid[] {
  const to = Math.ceil(now / FINEST_STEP) * FINEST_STEP;
  return Array.from({ length: Math.ceil((to - from) / DAY) }, (_, day) =>
    gridOver({ from: Math.max(from, to - (day + 1) * DAY + FINEST_STEP), to: to - day * DAY }, FINEST_STEP),
  );
}

export function startsIn({ labels, samples }: Row): (Firing & { since: number })[] {
  return samples.map(([, seconds]) => ({ ...identify(labels), since: Math.round(seconds * SECOND) }));
}

function identify(labels: Row['labels']): Pick<Firing, 'name' | 'labels'> {
  const own = [...labels].filter(([label]) => label !== '__name__' && label !== 'alertstate');
  return { name: labels.get('alertname') ?? '', labels: Object.fromEntries(own) };
}

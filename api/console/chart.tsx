import type { VNode } from 'preact';
import { quantity } from '../../analysis/brief/phrases.ts';
import type { Evidence } from '../../domain/evidence.ts';
import { DAY } from '../../domain/time.ts';
import { exactTime, formatDay } from './format.ts';

export interface Mark {
  kind: 'deploy' | 'onset' | 'alert';
  label: string;
  time: number;
}

type Metric = Extract<Evidence, { kind: 'metric' }>;

// Across, everything is placed in percent, so the chart fills any width while its text keeps its size.
const PLOT = { top: 20, bottom: 116, height: 136 };
/** A normal range of exactly zero must still be seen. */
const MIN_BAND = 4;
/** The time axis stretches by this share of itself to take in a mark. Further would squeeze the data. */
const MAX_STRETCH = 0.5;

export function Chart({ metric, marks }: { metric: Metric; marks: Mark[] }): VNode | null {
  const { points, normalRange, unit, digest } = metric;
  const [first, last] = [points[0]?.[0], points.at(-1)?.[0]];
  if (first === undefined || last === undefined || first === last) return null;

  const reach = (last - first) * MAX_STRETCH;
  const isNear = ({ time }: Mark): boolean => time >= first - reach && time <= last + reach;
  const times = [first, last, ...marks.filter(isNear).map(({ time }) => time)];
  const [from, to] = [Math.min(...times), Math.max(...times)];
  const values = [0, ...points.map(([, value]) => value), ...(normalRange ?? [])];
  const [low, high] = [Math.min(...values), Math.max(...values)];

  const x = (time: number): number => round(((time - from) / (to - from)) * 100);
  const y = (value: number): number =>
    round(PLOT.bottom - ((value - low) / (high - low || 1)) * (PLOT.bottom - PLOT.top));
  const line = points.map(([time, value]) => `${x(time)},${y(value)}`).join(' ');
  const timeLabel = (time: number): string =>
    (to - from > DAY ? `${formatDay(time)} ` : '') + exactTime(time);
  const normal = [...new Set(normalRange?.map((value) => quantity(value, unit)))].join(' to ');

  return (
    <figure class="chart">
      <svg width="100%" height={PLOT.height} role="img" aria-label={`Chart: ${digest}`}>
        {[PLOT.top, PLOT.bottom].map((level) => (
          <line class="rule" x1="0" x2="100%" y1={level} y2={level} />
        ))}
        {normalRange && (
          <rect
            class="normal"
            width="100%"
            y={y(normalRange[1]) - MIN_BAND / 2}
            height={round(y(normalRange[0]) - y(normalRange[1]) + MIN_BAND)}
          />
        )}
        <svg viewBox={`0 0 100 ${PLOT.height}`} preserveAspectRatio="none">
          <polygon class="area" points={`${x(first)},${y(0)} ${line} ${x(last)},${y(0)}`} />
          <polyline class="series" points={line} />
        </svg>
        {marks.filter(isNear).map(({ kind, time }) => (
          <line
            class={`mark ${kind}`}
            x1={`${x(time)}%`}
            x2={`${x(time)}%`}
            y1={PLOT.top - 8}
            y2={PLOT.bottom}
          />
        ))}
        <text y={PLOT.top - 6}>{quantity(high, unit)}</text>
        <text y={PLOT.bottom - 6}>{quantity(low, unit)}</text>
        <text y={PLOT.height - 2}>{timeLabel(from)}</text>
        <text y={PLOT.height - 2} x="100%" text-anchor="end">
          {timeLabel(to)} UTC
        </text>
      </svg>
      <figcaption class="legend">
        {normal && <span class="normal">Normal: {normal}</span>}
        {marks
          .toSorted((a, b) => a.time - b.time)
          .map((mark) => (
            <span class={`mark ${mark.kind}`}>
              {mark.label} {exactTime(mark.time)}
              {!isNear(mark) && ' (off the chart)'}
            </span>
          ))}
      </figcaption>
    </figure>
  );
}

function round(position: number): number {
  return Math.round(position * 100) / 100;
}

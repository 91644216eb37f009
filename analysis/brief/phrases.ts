import type { MetricUnit } from '../../domain/telemetry.ts';
import { clip, count, oneLine } from '../../domain/text.ts';
import { DAY, HOUR, MINUTE, SECOND, toIso } from '../../domain/time.ts';

/** One line of a brief. Its label and text are plain words that each medium must escape for itself. */
export interface Line {
  /** A `headline` is shown whole in bold; on a `labelled` line only the label is. */
  style: 'headline' | 'labelled' | 'bullet';
  /** Without its colon. Null on bullets. */
  label: string | null;
  text: string;
  /** Ids in `brief.evidence`. */
  citations: string[];
  /** A medium that draws links shows this in place of `text`. The URL is always http or https. */
  link?: { text: string; url: string };
}

/** Lines that belong together, with a blank line before the next group. Never empty. */
export type Paragraph = Line[];

const MAX_NAME = 60;
const MAX_LISTED = 3;

/** A name from outside, short enough for a sentence. */
export function named(name: string): string {
  return clip(oneLine(name), MAX_NAME);
}

/** "a", "a and b", "a, b and 4 more". */
export function listed(names: string[]): string {
  const shown =
    names.length > MAX_LISTED
      ? [...names.slice(0, MAX_LISTED - 1), `${names.length - MAX_LISTED + 1} more`]
      : names;
  return withAnd(shown.map(named));
}

/** "a, b and c". */
export function withAnd(words: string[]): string {
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} and ${words.at(-1)}` : (words[0] ?? '');
}

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** A measured value as a person would say it: "2.1 s", "8.4%", "512 MiB". */
export function quantity(value: number, unit: MetricUnit | null): string {
  switch (unit) {
    case 'seconds':
      return quantity(value * SECOND, 'milliseconds');
    case 'milliseconds':
      return value >= 999.5 ? `${figure(value / SECOND)} s` : `${figure(value)} ms`;
    case 'ratio':
      return quantity(value * 100, 'percent');
    case 'percent':
      // 99.7% success is not 100%.
      return `${value > 90 && value < 100 ? Math.floor(value * 10 + 1e-6) / 10 : figure(value)}%`;
    case 'bytes': {
      const power = Math.min(BYTE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, value)) / 10));
      return `${figure(value / 1024 ** power)} ${BYTE_UNITS[power]}`;
    }
    case 'cores':
      return `${figure(value)} cores`;
    case 'per_second':
      return `${figure(value)}/s`;
    default:
      return figure(value);
  }
}

// Made once: `toLocaleString` with options builds a formatter at every call.
const COMPACT = new Intl.NumberFormat('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const TWO_DIGITS = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 2 });

/** Two significant digits, or the whole number from 100 up. */
function figure(value: number): string {
  const size = Math.abs(value);
  if (size >= 1e15 || (size < 1e-4 && size > 0)) return value.toExponential(1);
  return (size >= 1e6 ? COMPACT : size >= 100 ? WHOLE : TWO_DIGITS).format(value);
}

/** "14:32", in UTC. */
export function clockTime(time: number): string {
  return toIso(time).slice(11, 16);
}

/** "since 14:32", "from 14:32 to 14:35", or "for 40 seconds at 14:32". */
export function period(from: number, to: number | null): string {
  if (to === null) return `since ${clockTime(from)}`;
  return to - from < MINUTE
    ? `for ${timeSpan(to - from)} at ${clockTime(from)}`
    : `from ${clockTime(from)} to ${clockTime(to)}`;
}

/** "40 seconds", "3 minutes". */
export function timeSpan(duration: number): string {
  if (duration < 90 * SECOND) return count(Math.round(duration / SECOND), 'second');
  if (duration < 90 * MINUTE) return count(Math.round(duration / MINUTE), 'minute');
  return duration < 2 * DAY
    ? count(Math.round(duration / HOUR), 'hour')
    : count(Math.round(duration / DAY), 'day');
}

import { z } from 'zod';
import { MINUTE } from './time.ts';

/** Turns a local clock's reading, counted as if it were UTC, into the instant that it shows. */
export type ToUtc = (clock: number) => number;

/** Clocks change only on a quarter of an hour, so one look-up serves all the lines within it. */
const QUARTER_HOUR = 15 * MINUTE;
const MAX_ZONES = 100;

/** Making one takes far longer than reading a line, and some logs name their zone in each. */
const zones = new Map<string, ToUtc | null>();

function zoneConverter(timeZone: string): ToUtc | null {
  let toUtc = zones.get(timeZone);
  if (toUtc !== undefined || zones.size >= MAX_ZONES) return toUtc ?? null;
  try {
    // Swedish dates are written like ISO ones.
    toUtc = converter(
      new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' }),
    );
  } catch {
    toUtc = null;
  }
  zones.set(timeZone, toUtc);
  return toUtc;
}

function converter(format: Intl.DateTimeFormat): ToUtc {
  const offsetAt = (time: number): number =>
    Date.parse(`${format.format(time).replace(' ', 'T')}Z`) - time || 0;
  let last = { quarter: NaN, offset: 0 };
  return (clock) => {
    const quarter = Math.floor(clock / QUARTER_HOUR) * QUARTER_HOUR;
    if (quarter !== last.quarter) last = { quarter, offset: offsetAt(quarter - offsetAt(quarter)) };
    return clock - last.offset;
  };
}

export function isTimeZone(zone: string): boolean {
  return zoneConverter(zone) !== null;
}

export const TimeZone = z.string().refine(isTimeZone, 'expected a time zone such as Europe/Berlin');

export function fromZone(zone: string): ToUtc {
  const toUtc = zoneConverter(zone);
  if (!toUtc) throw new RangeError(`No time zone "${zone}"`);
  return toUtc;
}

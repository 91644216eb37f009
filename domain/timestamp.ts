import { z } from 'zod';
import { clip } from './text.ts';
import { HOUR, MINUTE, toIso } from './time.ts';
import { fromZone, isTimeZone, type ToUtc } from './time-zone.ts';
import { ZONE_OFFSETS } from './zone-names.ts';

const MAX_LENGTH = 80;
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);
/** How German, French, Spanish, Portuguese, Italian and Dutch begin a month's name, where English does not. */
const OTHER_MONTHS = [
  ...[/^(?:jän|janv|ene|gen)/, /^f[eé][bv]/, /^(?:mär|mrz|mar[sz]|mrt)/, /^a[bv]r/, /^(?:mai|mag|mayo|mei)/],
  ...[/^(?:juin|jun|giu)/, /^(?:juil|jul|lug)/, /^(?:aoû|ago)/, /^se[pt]/, /^o[kut]t/, /^nov/, /^d[eéi][cz]/],
];

// As seconds these are 1973 and 5138, so the ranges of seconds, ms, µs and ns never overlap.
const MIN_EPOCH_SECONDS = 1e8;
const MAX_EPOCH_SECONDS = 1e11;

const EPOCH = /^\d+(?:[.,]\d+)?(?:e\+?\d+)?$/i;
const CLOCK = String.raw`(?<hour>\d\d?)[:.](?<minute>\d\d)(?:[:.](?<second>\d\d)(?:[.,:](?<fraction>\d*))?)?(?: ?(?<half>[ap])\.?m\.?)?`;
// Go, JavaScript and Java add the zone's name after the offset, where it says nothing new.
const OFFSET = String.raw` ?(?<sign>[+-])(?<zoneHour>\d\d?)(?::?(?<zoneMinute>\d\d))?(?: [a-z]{3,5}| \([a-z ]+\)|\[[\w/]+\])?`;
const ZONE = String.raw`(?: ?(?<utc>z|utc|gmt)?(?:${OFFSET})?| (?<zoneName>[a-z]{3,4}|[a-z]+/\w+))`;
const TIME = String.raw`(?:(?:[t_:-]|,? (?:at |- )?)${CLOCK}${ZONE})?`;
const WEEKDAY = String.raw`(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?`;

const SPELLINGS = [
  String.raw`(?<year>\d{4})[-/.](?<month>\d\d?|[a-z]{3})[-/.](?<day>\d\d?)${TIME}`,
  String.raw`(?<year>(?:19|20)\d\d)(?<month>\d\d)(?<day>\d\d)[t -]?(?<hour>\d\d?):?(?<minute>\d\d):?(?<second>\d\d)(?:[.,:](?<fraction>\d+))?${ZONE}`,
  String.raw`${WEEKDAY}(?<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ](?<month>[a-zäéû]{3,9})[.,]?[-/ ](?<year>\d{4})${TIME}`,
  String.raw`${WEEKDAY}(?<month>[a-zäéû]{3,9})\.? (?<day>\d\d?)(?:st|nd|rd|th)?,? (?<year>\d{4})${TIME}`,
  String.raw`${WEEKDAY}(?<month>[a-z]{3}) (?<day>\d\d?) ${CLOCK}${ZONE} (?<year>\d{4})`,
  String.raw`(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})${TIME}`,
  String.raw`(?<first>\d\d?)[-/.](?<middle>\d\d?)[-/.](?<last>\d{4}|\d\d)${TIME}`,
  String.raw`(?<year>\d{4})年(?<month>\d\d?)月(?<day>\d\d?)日${TIME}`,
  String.raw`(?<year>2\d)(?<month>\d\d)(?<day>\d\d) ${CLOCK}`,
  // With no year: syslog, klog and Android.
  String.raw`${WEEKDAY}(?<month>[a-z]{3}) (?<day>\d\d?) ${CLOCK}`,
  String.raw`(?<month>\d\d)[-/]?(?<day>\d\d) ${CLOCK}`,
].map((spelling) => new RegExp(`^${spelling}$`, 'i'));

/** What `toISOString` writes, on the days that every month has. `Date.parse` reads it several times faster. */
const PLAIN_ISO =
  /^20\d\d-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z$/;

export const DateOrder = z.enum(['day-first', 'month-first', 'year-first']);
export type DateOrder = z.infer<typeof DateOrder>;

/** One thing that a written time may mean. */
export interface TimeReading {
  time: number;
  /** Where the numbers of its date could have been in another order. */
  order?: DateOrder;
  /** Where its zone's name has several meanings: "CST as UTC-6". */
  zone?: string;
  /** It names no zone. */
  local?: boolean;
}

/**
 * Epoch milliseconds from a time as people and programs write it. A time without a zone is UTC, or goes through
 * `toUtc`. What is impossible (30 February) or ambiguous (01/02/2024, the zone "CST") is null, never a guess.
 */
export function parseTime(value: string | number, toUtc?: ToUtc): number | null {
  if (typeof value === 'string' && PLAIN_ISO.test(value)) return Date.parse(value);
  const [first, ...others] = timeReadings(value, toUtc);
  return first && others.every(({ time }) => time === first.time) ? first.time : null;
}

/** All that a time may mean. One with no year is read in each of `years`. */
export function timeReadings(value: string | number, toUtc?: ToUtc, years: number[] = []): TimeReading[] {
  if (typeof value === 'number') return fromEpoch(value);
  if (value.length > MAX_LENGTH) return [];
  if (PLAIN_ISO.test(value)) return [{ time: Date.parse(value) }];
  const text = value.trim().replace(/\s\s+|[^\S ]/g, ' ');
  for (const spelling of SPELLINGS) {
    const parts = spelling.exec(text)?.groups;
    if (!parts) continue;
    return possibleDates(parts, years).flatMap(({ order, ...date }) => {
      const clock = fromParts(parts, date);
      return clock === null ? [] : inZones(clock, parts, toUtc).map((reading) => ({ ...reading, order }));
    });
  }
  return EPOCH.test(text) ? fromEpoch(Number(text.replace(',', '.'))) : [];
}

/** What to tell a person whose time `parseTime` refused. */
export function notATime(value: string | number): string {
  return `"${clip(String(value), MAX_LENGTH)}" is not a time, or is ambiguous; write it like 2026-03-14T09:26:53Z or as Unix seconds`;
}

/** A time in any spelling that `parseTime` reads, as ISO 8601 in UTC. */
export const Timestamp = z
  .union([z.string(), z.number()], { error: 'expected a time such as 2026-03-14T09:26:53Z, or Unix seconds' })
  .transform((value, context) => {
    const time = parseTime(value);
    if (time !== null) return toIso(time);
    context.addIssue({ code: 'custom', message: notATime(value) });
    return z.NEVER;
  });

function fromEpoch(amount: number): TimeReading[] {
  for (const perSecond of [1, 1e3, 1e6, 1e9]) {
    const seconds = amount / perSecond;
    if (seconds >= MIN_EPOCH_SECONDS && seconds < MAX_EPOCH_SECONDS)
      return [{ time: Math.round(seconds * 1000) }];
  }
  return [];
}

type Parts = Partial<Record<string, string>>;

interface Day {
  year: number;
  month: number;
  day: number;
}

function possibleDates(
  { year, month, day, first, middle, last }: Parts,
  years: number[],
): (Day & { order?: DateOrder })[] {
  if (month !== undefined) {
    const number = Number(month) || monthNamed(month.toLowerCase());
    return (year ? [Number(year.padStart(4, '20'))] : years).map((one) => ({
      year: one,
      month: number,
      day: Number(day),
    }));
  }
  const [a, b, c] = [Number(first), Number(middle), Number(last)];
  const lastAsYear = c < 100 ? 2000 + c : c;
  return [
    { order: 'day-first', year: lastAsYear, month: b, day: a },
    { order: 'month-first', year: lastAsYear, month: a, day: b },
    { order: 'year-first', year: 2000 + a, month: b, day: c },
  ];
}

function monthNamed(name: string): number {
  return (
    MONTHS.findIndex((month) => month.startsWith(name)) + 1 ||
    OTHER_MONTHS.findIndex((start) => start.test(name)) + 1
  );
}

/** What the clock showed, counted as if it were UTC. */
function fromParts(parts: Parts, { year, month, day }: Day): number | null {
  const hour = hourOfDay(parts);
  const minute = Number(parts.minute ?? 0);
  const second = Number(parts.second ?? 0);
  // Go's "no time" is the year 1, and second 60 is a leap second.
  const possible =
    year >= 1900 && year < 9999 && month >= 1 && month <= 12 && hour < 24 && minute < 60 && second <= 60;
  if (!possible || day < 1 || Date.UTC(year, month - 1, day) >= Date.UTC(year, month, 1)) return null;
  const millisecond = Number((parts.fraction ?? '').slice(0, 3).padEnd(3, '0'));
  return Date.UTC(year, month - 1, day, hour, minute, second, millisecond);
}

function inZones(
  clock: number,
  { utc, sign, zoneHour, zoneMinute, zoneName }: Parts,
  toUtc?: ToUtc,
): TimeReading[] {
  if (zoneName?.includes('/')) return isTimeZone(zoneName) ? [{ time: fromZone(zoneName)(clock) }] : [];
  if (zoneName) {
    const name = zoneName.toUpperCase();
    const offsets = ZONE_OFFSETS.get(name) ?? [];
    if (offsets.length > 1 && toUtc) return [{ time: toUtc(clock) }];
    return offsets.map((hours) => ({
      time: clock - hours * HOUR,
      zone: offsets.length > 1 ? `${name} as UTC${hours < 0 ? '' : '+'}${hours}` : undefined,
    }));
  }
  if (!utc && !sign) return [{ time: toUtc ? toUtc(clock) : clock, local: true }];
  const [hours, minutes] = [Number(zoneHour ?? 0), Number(zoneMinute ?? 0)];
  if (hours > 23 || minutes > 59) return [];
  return [{ time: clock - (hours * HOUR + minutes * MINUTE) * (sign === '-' ? -1 : 1) }];
}

function hourOfDay({ hour = '0', half }: Parts): number {
  if (half === undefined) return Number(hour);
  return Number(hour) > 12 ? NaN : (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
}

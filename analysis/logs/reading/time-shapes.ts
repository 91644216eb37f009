import { ZONE_OFFSETS } from '../../../domain/zone-names.ts';

// How times look in a line. What they mean is for domain/timestamp.ts.

export const CLOCK = String.raw`\d\d?:\d\d:\d\d(?:[.,]\d{1,9}|:\d{3}\b)?`;
export const ISO = String.raw`\d{4}-\d\d-\d\dT${CLOCK}(?:Z|[+-]\d\d:?\d\d)`;
export const MONTH = 'Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec';

const ZONE_NAME = [...ZONE_OFFSETS.keys()].join('|');
const OFFSET = String.raw` ?[+-](?:0\d|1[0-4])(?::?(?:00|30|45))?\b`;
const ZONE = String.raw`(?: ?[AaPp][Mm]\b)?(?:Z|(?: UTC| GMT)?${OFFSET})?(?:(?<!Z) (?:UTC|GMT|${ZONE_NAME})\b| [A-Z][a-z]+/[A-Z]\w+(?=\]))?`;
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?';
const DATES = [
  String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T_ :-]| - | {2})`,
  String.raw`\d{4}-(?:${MONTH})-\d\d `,
  String.raw`${WEEKDAY}\d\d?\.?[-/ ][A-Za-zäéû]{3,9}\.?[-/ ]\d{4}[: ]`, // access logs, Tomcat, Redis, PHP
  String.raw`${WEEKDAY}[A-Z][a-zä]{2,8}\.? \d\d?,? \d{4},? `,
  String.raw`\d{4}年\d\d?月\d\d?日 `,
  String.raw`\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?(?:,? | - )`,
  String.raw`20\d{6}[T -]`,
];

/** A time with a date, though perhaps with no year. */
export const DATED = [
  `(?:${DATES.join('|')})${CLOCK}${ZONE}`,
  String.raw`${WEEKDAY}(?:${MONTH}) {1,2}\d\d? ${CLOCK}(?:(?: [A-Z]{3,4}| [+-]\d{4})? 20\d\d\b)?`,
  String.raw`\d\d[-/]\d\d ${CLOCK}`,
].join('|');

export const EPOCH = String.raw`1\d{9}(?:\d{3}|\.\d{1,9})?\b`;

import { z } from 'zod';
import { DAY, MINUTE, type TimeRange, toIso } from '../../domain/time.ts';
import { notATime, timeReadings, Timestamp } from '../../domain/timestamp.ts';
import { FileClock, type TimeSettings } from '../files/clock.ts';
import { readJson } from '../files/text.ts';

/** The readings of a date such as 03/04 are four weeks apart or more, so only one can be this near the alert. */
const NEAR_ALERT = 7 * DAY;
/** An export may end a little before its alert. One in another zone is out by half an hour at least. */
const MAX_EARLY_END = 20 * MINUTE;
const ZONE_SETTING = '--timezone, or `timezone` in sitrep.yaml';

export interface RecordingTimes extends TimeSettings {
  alertTime?: number;
}

const Alerts = z.object({ alerts: z.tuple([z.object({ startsAt: Timestamp })], z.unknown()) });

/** What is wrong with the alert is for whoever triages it to say. */
export async function readAlertTime(path: string): Promise<number | undefined> {
  const body = await readJson(path, Alerts).catch(() => undefined);
  return body && Date.parse(body.alerts[0].startsAt);
}

export function clockFor({ alertTime, ...settings }: RecordingTimes): FileClock {
  const range =
    alertTime === undefined ? undefined : { from: alertTime - NEAR_ALERT, to: alertTime + NEAR_ALERT };
  return new FileClock({ ...settings, range, neverGuess: true });
}

export function unreadableTime(written: string | number): string {
  const readings = timeReadings(written);
  if (readings.some(({ zone }) => zone)) return `${notATime(written)}, or give ${ZONE_SETTING}`;
  return (
    notATime(written) + (readings.length > 1 ? ', or give --date-order, or `dateOrder` in sitrep.yaml' : '')
  );
}

/** Why a file's times say nothing of the alert's, if that is so. */
export function missesAlert(
  file: string,
  { from, to }: TimeRange,
  { assumedUtc }: FileClock,
  { alertTime }: RecordingTimes,
): string | undefined {
  if (alertTime === undefined || from > to || (from <= alertTime && to >= alertTime - MAX_EARLY_END)) return;
  const minute = (time: number): string => toIso(time).slice(0, 16).replace('T', ' ');
  const fact = `${file} does not cover the alert at ${minute(alertTime)} UTC: it runs from ${minute(from)} to ${minute(to)}`;
  return assumedUtc ? `${fact}, and names no time zone; if that is local time, give ${ZONE_SETTING}` : fact;
}

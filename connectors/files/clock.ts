import { z } from 'zod';
import { DAY, HOUR, type TimeRange, toIso } from '../../domain/time.ts';
import { fromZone, TimeZone, type ToUtc } from '../../domain/time-zone.ts';
import { DateOrder, type TimeReading, timeReadings } from '../../domain/timestamp.ts';

/** The settings that settle what a file's times leave open. */
export const TimeSettings = z.object({
  timezone: TimeZone.optional().describe(
    'For times written without a zone, or with CST, IST or AST. Default UTC.',
  ),
  dateOrder: DateOrder.optional().describe(
    'For dates such as 03/10/2026. Default: whichever fits the incident.',
  ),
});
export type TimeSettings = z.infer<typeof TimeSettings>;

export interface ClockOptions extends TimeSettings {
  /** When the file was last written, if that says anything about its times. */
  modified?: number;
  /** The time of interest. Of several readings, the nearest is taken. */
  range?: TimeRange;
  /** Of several readings, take one only if no other lies within the range. */
  neverGuess?: boolean;
}

const ONLY_A_CLOCK = /^\d\d?:\d\d:\d\d(?:[.,:]\d+)?$/;

/** Reads one file's times. It learns the order of its dates from those that have only one, and owns up to its guesses. */
export class FileClock {
  readonly #toUtc: ToUtc | undefined;
  readonly #range: TimeRange | undefined;
  readonly #neverGuess: boolean;
  readonly #latest: number;
  readonly #years: number[];
  #order: DateOrder | undefined;
  #sawDate = false;
  readonly #guesses = new Map<string, string>();
  #last: { written: string | number; time: number | null } = { written: '', time: null };
  /** Whether some time named no zone, and none is set. */
  assumedUtc = false;

  constructor({ timezone, dateOrder, modified, range, neverGuess = false }: ClockOptions) {
    this.#neverGuess = neverGuess;
    this.#toUtc = timezone === undefined ? undefined : fromZone(timezone);
    this.#order = dateOrder;
    this.#range = range ?? (modified === undefined ? undefined : { from: modified, to: modified });
    this.#latest = (modified ?? Infinity) + DAY;
    const year = this.#range && new Date(Math.min(this.#range.to, this.#latest)).getUTCFullYear();
    this.#years = year ? [year - 1, year, year + 1] : [];
  }

  read(written: string | number): number | null {
    if (written !== this.#last.written) this.#last = { written, time: this.#read(written) };
    return this.#last.time;
  }

  /** What was assumed about times within the range, each with the setting that settles it. */
  guesses(): string[] {
    return [...this.#guesses.values()];
  }

  #read(written: string | number): number | null {
    const undated = typeof written === 'string' && ONLY_A_CLOCK.test(written);
    const all = undated ? this.#onEachDay(written) : timeReadings(written, this.#toUtc, this.#years);
    this.#sawDate ||= !undated && all.length > 0;
    const ordered = all.filter(({ order }) => order === undefined || order === this.#order);
    const readings = ordered.length > 0 ? ordered : all;
    const [first] = readings;
    if (!first) return null;
    if (readings.every(({ order }) => order === first.order)) this.#order ??= first.order;
    this.assumedUtc ||= first.local === true && !this.#toUtc;
    if (readings.every(({ time }) => time === first.time)) return first.time;
    if (!this.#range) return null;
    if (this.#neverGuess) {
      const [only, other] = new Set(
        readings.filter((one) => this.#distance(one) === 0).map(({ time }) => time),
      );
      return other === undefined ? (only ?? null) : null;
    }

    const chosen = readings.reduce((best, other) =>
      this.#distance(other) < this.#distance(best) ? other : best,
    );
    if (this.#distance(chosen) === 0) {
      if (chosen.zone)
        this.#guesses.set(chosen.zone, `read ${chosen.zone}, though it has other meanings; set \`timezone\``);
      if (undated) this.#guesses.set('day', "its times have no date, and were taken for the incident's day");
    }
    return chosen.time;
  }

  #onEachDay(clock: string): TimeReading[] {
    // Among dated lines, it is part of a message.
    if (this.#sawDate || !this.#range) return [];
    const end = Math.min(this.#range.to, this.#latest);
    return [end - DAY, end, end + 14 * HOUR].flatMap((day) =>
      timeReadings(`${toIso(day).slice(0, 10)} ${clock}`, this.#toUtc),
    );
  }

  /** No line was written after its file. */
  #distance({ time }: TimeReading): number {
    const { from = time, to = time } = this.#range ?? {};
    return time > this.#latest ? Number.MAX_VALUE : Math.max(0, from - time, time - to);
  }
}

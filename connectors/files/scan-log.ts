import { basename } from 'node:path';
import type { Assembled } from '../../analysis/logs/reading/assembler.ts';
import type { OwnFormat } from '../../analysis/logs/reading/line.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { HOUR, MINUTE, type TimeRange, toIso } from '../../domain/time.ts';
import type { ByteRange } from './bytes.ts';
import type { FileClock } from './clock.ts';
import type { LogFile } from './find-logs.ts';
import { readLines } from './lines.ts';
import { RecordReader } from './log-records.ts';
import { MIB } from './text.ts';

/** The unit of seeking and of sampling. */
const BLOCK_BYTES = 128 * 1024;
/** A smaller file is read whole, so its lines may be in any order. */
const SEEK_ABOVE_BYTES = 4 * MIB;
/** How far out of order the lines of a large file may be. */
const DISORDER = 2 * MINUTE;
/** No zone is further from UTC. */
const FURTHEST_ZONE = 14 * HOUR;

export interface Scan {
  file: LogFile;
  clock: FileClock;
  own: OwnFormat;
  /** The services that are asked for, if any are. */
  wanted?: Set<string>;
  signal: AbortSignal;
}

/** Hands over a file's records within the range, reading about `budget` bytes at most. */
export async function scanLog(
  scan: Scan,
  range: TimeRange,
  budget: number,
  take: (line: LogLine) => void,
): Promise<{ bytes: number; gaps: string[] }> {
  const { file, clock } = scan;
  const { parts, weight } = await chooseParts(scan, range, budget);
  let bytes = 0;
  let [oldest, newest] = [Infinity, -Infinity];
  let anyInRange = false;
  const takeInRange = (line: LogLine): void => {
    oldest = Math.min(oldest, line.time);
    newest = Math.max(newest, line.time);
    if (line.time < range.from || line.time > range.to) return;
    anyInRange = true;
    take(weight > 1 ? { ...line, weight } : line);
  };
  // Gzip can only be read from its start, so there the budget ends the read.
  const limit = file.seekable ? Infinity : budget;
  for (const part of parts) bytes += await readRecords(scan, part, limit, takeInRange);

  const gaps = clock.guesses();
  if (weight > 1)
    gaps.push(`too large to read whole, so 1 part in ${weight} was read and counts are estimates`);
  if (newest === -Infinity) {
    if (bytes > 0) gaps.push('no line has a time that could be read; name it in `fields` or `pattern`');
  } else if (bytes > limit && newest <= range.to) {
    gaps.push(`too large to read whole, so lines after ${toIso(newest)} were not read`);
  } else if (
    !anyInRange &&
    file.seekable &&
    file.modified >= range.from + DISORDER &&
    file.modified <= range.to + DISORDER
  ) {
    gaps.push('written to in this period, yet no line is dated in it; check the `timezone` setting');
  } else if (
    clock.assumedUtc &&
    newest > file.modified + DISORDER &&
    newest < file.modified + FURTHEST_ZONE
  ) {
    gaps.push('its times name no zone and, as UTC, lie after its last write; set `timezone`');
  } else if (clock.assumedUtc && oldest > range.to && oldest < range.to + FURTHEST_ZONE) {
    gaps.push('its times name no zone and, as UTC, all lie after this period; check the `timezone` setting');
  }
  return { bytes, gaps: gaps.map((gap) => `${basename(file.path)}: ${gap}`) };
}

/** A file's newest records, or its first where it cannot be read from the end. */
export async function sampleRecords(
  scan: Scan,
  take: (line: LogLine, read: Assembled<never>) => void,
): Promise<void> {
  const { seekable, size } = scan.file;
  await readRecords(scan, seekable && size > MIB ? { start: size - MIB } : undefined, MIB, take);
}

/** The stretch that holds the range or, past the budget, blocks spread evenly over it. `undefined` is the whole file. */
async function chooseParts(
  scan: Scan,
  range: TimeRange,
  budget: number,
): Promise<{ parts: (ByteRange | undefined)[]; weight: number }> {
  const { seekable, size } = scan.file;
  if (!seekable || size <= Math.min(SEEK_ABOVE_BYTES, Math.max(budget, BLOCK_BYTES)))
    return { parts: [undefined], weight: 1 };

  // Either end may hold a date that shows the order of all the others.
  for (const start of [0, Math.max(0, size - BLOCK_BYTES)])
    await readRecords(scan, { start, end: start + BLOCK_BYTES }, 1, () => {});
  const { before: start } = await bisect(scan, range.from - DISORDER, 'earlier');
  const { after } = await bisect(scan, range.to + DISORDER, 'later');
  const end = Math.min(size, Math.max(start, after) + BLOCK_BYTES);
  const weight = Math.ceil((end - start) / Math.max(budget, 2 * BLOCK_BYTES));
  if (weight <= 1) return { parts: [{ start, end: end < size ? end : undefined }], weight: 1 };

  const parts: ByteRange[] = [];
  // From the end backwards, so that the newest lines are always among those read.
  for (let last = end; last > start; last -= weight * BLOCK_BYTES) {
    parts.unshift({ start: Math.max(start, last - BLOCK_BYTES), end: last });
  }
  return { parts, weight };
}

/** Two offsets, a block apart at most, around the first line dated `time`. A block with no time errs towards `doubt`. */
async function bisect(
  scan: Scan,
  time: number,
  doubt: 'earlier' | 'later',
): Promise<{ before: number; after: number }> {
  let before = 0;
  let after = scan.file.size;
  while (after - before > BLOCK_BYTES) {
    const middle = Math.floor((before + after) / 2);
    const times: number[] = [];
    await readRecords(scan, { start: middle, end: middle + BLOCK_BYTES }, 1, (line) => times.push(line.time));
    // The median, because one line may carry a wrong clock.
    const typical = times.sort((a, b) => a - b)[times.length >> 1];
    if (typical === undefined ? doubt === 'later' : typical < time) before = middle;
    else after = middle;
  }
  return { before, after };
}

/** Returns how much it read, which is more than `limit` when it stopped early. */
async function readRecords(
  { file, clock, own, wanted, signal }: Scan,
  range: ByteRange | undefined,
  limit: number,
  take: (line: LogLine, read: Assembled<never>) => void,
): Promise<number> {
  const isService = (tag: string): boolean => file.shared || (!file.named && wanted?.has(tag) === true);
  const reader = new RecordReader({ clock, own, isService }, file.service, take);
  let bytes = 0;
  try {
    for await (const lines of readLines(file.path, { range })) {
      signal.throwIfAborted();
      for (const line of lines) {
        bytes += line.length + 1;
        reader.add(line);
      }
      if (bytes > limit) break;
    }
  } finally {
    reader.end();
  }
  return bytes;
}

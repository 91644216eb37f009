import { MAX_RECORD_LENGTH } from '../../analysis/logs/reading/assembler.ts';
import { type Fields, findFields, parseFields } from '../../analysis/logs/reading/fields.ts';
import { readLine } from '../../analysis/logs/reading/line.ts';
import { openEnvelope } from '../../analysis/logs/reading/transports.ts';
import { jsonExcess } from '../../domain/json-size.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip } from '../../domain/text.ts';
import { isRecord } from '../../domain/validation.ts';
import type { FileClock } from '../files/clock.ts';
import { isPastLimit, readLines } from '../files/lines.ts';
import { MIB, refuseLarger, sizeInWords } from '../files/text.ts';
import { readContent } from '../logs/document.ts';
import { badLine, isRemark } from './table.ts';
import { unreadableTime } from './times.ts';

const MAX_LOG_BYTES = 2048 * MIB;
const MAX_LINE_BYTES = 16 * MIB;

/** Streams `logs.jsonl` to `take`, and returns what had to be left out. */
export async function scanLogs(
  path: string,
  clock: FileClock,
  take: (line: LogLine) => void,
  signal?: AbortSignal,
): Promise<string[]> {
  await refuseLarger(path, MAX_LOG_BYTES);
  let line = 0;
  let bytes = 0;
  let taken = false;
  // An error, unless it proves to be the last line: that one may have been cut off while it was written.
  let broken: { line: number; problem: string } | undefined;

  for await (const batch of readLines(path, { maxLineBytes: MAX_LINE_BYTES })) {
    signal?.throwIfAborted();
    for (const raw of batch) {
      line++;
      bytes += raw.length + 1;
      if (bytes > MAX_LOG_BYTES) throw badLine(path, line, `past the limit of ${sizeInWords(MAX_LOG_BYTES)}`);
      if (isPastLimit(raw, MAX_LINE_BYTES)) {
        throw badLine(path, line, `longer than the limit of ${sizeInWords(MAX_LINE_BYTES)}`);
      }
      const text = raw.trim();
      if (text === '' || isRemark(text)) continue;
      if (broken) throw badLine(path, broken.line, broken.problem);
      if (!taken && /^\[\s*(?:\{|$)/.test(text)) {
        throw badLine(path, line, `a JSON array; write one object a line, as jq -c '.[]' does`);
      }
      const fields = parseFields(text);
      if (fields) {
        take(toLogLine(path, line, fields, clock));
        taken = true;
        continue;
      }
      broken = {
        line,
        problem: jsonExcess(text) ?? 'expected one JSON object a line',
      };
      if (!taken || !text.startsWith('{') || text.endsWith('}')) throw badLine(path, line, broken.problem);
    }
  }
  return broken ? [`logs.jsonl, line ${broken.line}: the last line is incomplete and was skipped`] : [];
}

const USUAL_KEYS = new Set(['time', 'service', 'message', 'level', 'traceId', 'weight']);

/** A row as `sitrep capture` writes it, or else as any logger or shipper does. */
function readParts(row: Fields): { time?: string | number } & Partial<Omit<LogLine, 'time'>> {
  const { time, service, message, level, traceId } = row;
  const isUsual =
    Object.keys(row).every((key) => USUAL_KEYS.has(key)) &&
    [message, service, level ?? '', traceId ?? ''].every((value) => typeof value === 'string') &&
    (typeof time === 'string' || typeof time === 'number');
  if (isUsual) {
    const text = (value: unknown): string | undefined => (value as string | undefined)?.trim() || undefined;
    return {
      time,
      service: text(service),
      message: message as string,
      level: text(level),
      traceId: text(traceId),
    };
  }
  const layer = openEnvelope(row);
  if (layer) return { ...layer, message: layer.text, level: readLine(layer.text).level ?? layer.level };
  const found = findFields(row);
  const content = readContent(row, { message: 'message', level: 'level' });
  const says = found.message ?? found.error ?? found.status;
  return {
    ...content,
    time: found.time?.value,
    service: found.service?.value,
    message: isRecord(message) ? JSON.stringify(message) : says && content.message,
  };
}

function toLogLine(path: string, line: number, fields: Fields, clock: FileClock): LogLine {
  const { time: written, service, message, level, traceId } = readParts(fields);
  const time = written === undefined ? null : clock.read(written);
  if (time === null) {
    const given = typeof fields.time === 'string' || typeof fields.time === 'number' ? fields.time : written;
    throw badLine(path, line, given === undefined ? '"time" is missing' : unreadableTime(given));
  }
  if (service === undefined) throw badLine(path, line, '"service" is missing');
  if (message === undefined && fields.message !== null && fields.message !== '')
    throw badLine(path, line, '"message" is missing');

  const logLine: LogLine = { time, service, message: clip(message ?? '', MAX_RECORD_LENGTH) };
  if (level !== undefined) logLine.level = level;
  if (traceId !== undefined) logLine.traceId = traceId;
  if (typeof fields.weight === 'number' && fields.weight > 0) logLine.weight = fields.weight;
  return logLine;
}

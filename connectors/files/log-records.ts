import { continuesTrace } from '../../domain/stack-trace.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip } from '../../domain/text.ts';
import { parseTime } from '../../domain/timestamp.ts';
import { type KnownFields, knownFields, parseFields } from './fields.ts';
import { type FileClock, readTextLine } from './log-line.ts';
import { otlpRecords } from './otlp.ts';

/** Room for a deep stack trace. */
export const MAX_RECORD_LENGTH = 64 * 1024;
/** Docker splits longer lines into pieces of this size. */
const DOCKER_PIECE_BYTES = 16 * 1024;
/** The last line of a JSON array that has a record on each line. */
const END_OF_ARRAY = ']';
const CRI_PREFIX = /^(\d{4}-\S{15,35}) std(?:out|err) ([FP])(?: |$)/;

/** Turns one file's physical lines into records: takes off a container runtime's wrapping, and joins stack traces. */
export class RecordReader {
  readonly #clock: FileClock;
  readonly #defaultService: string;
  readonly #take: (record: LogLine) => void;
  #open: LogLine | null = null;
  #insideTrace = false;
  #halfWritten = false;
  #pieces = '';

  constructor(clock: FileClock, defaultService: string, take: (record: LogLine) => void) {
    this.#clock = clock;
    this.#defaultService = defaultService;
    this.#take = take;
  }

  add(line: string): void {
    const cri = CRI_PREFIX.exec(line);
    if (cri) {
      this.#addPiece(line.slice(cri[0].length), cri[2] === 'P', {
        time: parseTime(cri[1] ?? '') ?? undefined,
      });
    } else {
      this.#addText(line);
    }
  }

  /** Hands over the last record, unless it is JSON that the writer has not finished. */
  end(): void {
    if (this.#open && !this.#halfWritten) this.#take(this.#open);
    this.#open = null;
  }

  #addPiece(piece: string, partial: boolean, wrapper: KnownFields): void {
    const text = this.#pieces.length < MAX_RECORD_LENGTH ? this.#pieces + piece : this.#pieces;
    this.#pieces = partial ? text : '';
    if (!partial) this.#addText(text.trimEnd(), wrapper);
  }

  #addText(text: string, wrapper?: KnownFields): void {
    const trimmed = text.trim();
    if (trimmed === '' || text === END_OF_ARRAY) return;
    if (this.#open && continuesTrace(text, this.#insideTrace)) {
      if (this.#open.message.length < MAX_RECORD_LENGTH)
        this.#open.message = clip(`${this.#open.message}\n${text.trimEnd()}`, MAX_RECORD_LENGTH);
      this.#insideTrace = true;
      return;
    }

    const fields = trimmed.startsWith('{') ? parseFields(trimmed) : null;
    const batch = fields && otlpRecords(fields);
    if (batch) return batch.forEach((record) => this.#begin(record.message, record));

    const own = fields ? knownFields(fields, this.#clock.toUtc) : readTextLine(trimmed, this.#clock);
    if (!wrapper && typeof fields?.log === 'string' && 'stream' in fields) {
      const partial = !fields.log.endsWith('\n') && Buffer.byteLength(fields.log) === DOCKER_PIECE_BYTES;
      return this.#addPiece(fields.log, partial, own);
    }
    // The runtime's time has a zone, which the program's own may lack.
    this.#begin(trimmed, {
      ...own,
      time: wrapper?.time ?? own.time,
      service: own.service ?? wrapper?.service,
    });
    this.#halfWritten = !fields && !wrapper && trimmed.startsWith('{');
  }

  /** A line with no time, such as a panic, was written just after the line above it and by the same program. */
  #begin(message: string, { time, service, level, traceId }: KnownFields): void {
    const above = this.#open;
    if (above) this.#take(above);
    this.#insideTrace = this.#halfWritten = false;
    if (time === undefined) {
      time = above?.time;
      service ??= above?.service;
    }
    if (time === undefined) return;
    this.#open = {
      time,
      service: service ?? this.#defaultService,
      message: clip(message, MAX_RECORD_LENGTH),
    };
    if (level !== undefined) this.#open.level = level;
    if (traceId !== undefined) this.#open.traceId = traceId;
  }
}

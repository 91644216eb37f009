import { levelNamed } from '../../analysis/logs/level.ts';
import { type Assembled, MAX_RECORD_LENGTH, RecordAssembler } from '../../analysis/logs/reading/assembler.ts';
import { parseFields } from '../../analysis/logs/reading/fields.ts';
import type { OwnFormat } from '../../analysis/logs/reading/line.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { clip } from '../../domain/text.ts';
import { type ClockOptions, FileClock } from './clock.ts';
import { otlpRecords } from './otlp.ts';

/** The last line of a JSON array that has a record on each line. */
const END_OF_ARRAY = ']';

export interface ReaderOptions extends ClockOptions {
  own?: OwnFormat;
  /** For several readers of one file, which should learn from each other. */
  clock?: FileClock;
  /** Whether a program's name in syslog is to be taken for the service. Default: never. */
  isService?: (tag: string) => boolean;
}

/** Turns the physical lines of a file, a pod or any other stream into dated records. */
export class RecordReader {
  readonly #options: ReaderOptions;
  readonly #clock: FileClock;
  readonly #assembler: RecordAssembler;
  readonly #defaultService: string;
  readonly #take: (record: LogLine, read: Assembled<never>) => void;
  /** JSON that does not parse, which the writer may not have finished. */
  #unfinished: string | undefined;
  #lastTime: number | null = null;

  constructor(
    options: ReaderOptions,
    defaultService: string,
    take: (record: LogLine, read: Assembled<never>) => void,
  ) {
    this.#options = options;
    this.#clock = options.clock ?? new FileClock(options);
    this.#assembler = new RecordAssembler((record) => this.#addRecord(record), options.own);
    this.#defaultService = defaultService;
    this.#take = take;
  }

  add(line: string): void {
    if (line === '' || line === END_OF_ARRAY) return;
    if (this.#unfinished !== undefined) this.#assembler.add(this.#unfinished);
    this.#unfinished = undefined;
    if (!line.startsWith('{')) return this.#assembler.add(line);
    const fields = parseFields(line);
    const batch = fields && otlpRecords(fields);
    if (batch) for (const { text, envelope } of batch) this.#assembler.add(text, undefined, envelope);
    else if (fields) this.#assembler.add(line);
    else this.#unfinished = line;
  }

  /** Hands over the last records, but not JSON that the writer has not finished. */
  end(): void {
    this.#assembler.end();
  }

  #addRecord(record: Assembled<never>): void {
    const { first, envelope, above } = record;
    // The runtime's time has a zone, which the program's own may lack.
    let time: number | null = null;
    for (const written of [envelope.time, first.time, above?.time])
      if (written !== undefined) time ??= this.#clock.read(written);
    time ??= this.#lastTime;
    if (time === null) return;
    this.#lastTime = time;
    const tag = envelope.tag ?? above?.tag;
    const service =
      first.service ??
      envelope.service ??
      above?.service ??
      (tag && this.#options.isService?.(tag) ? tag : this.#defaultService);
    this.#take(toLogLine(record, time, service, this.#options.own), record);
  }
}

function toLogLine(
  { lines, first, envelope }: Assembled<unknown>,
  time: number,
  service: string,
  own?: OwnFormat,
): LogLine {
  // Whoever reads the message later does not know the user's format, so it goes on in a plain one.
  const inOwnFormat =
    first.format === 'your pattern' || Object.values(first.fields ?? {}).some(({ rank }) => rank < 0);
  const said = own && inOwnFormat ? [first.text, ...lines.slice(1)] : lines;
  const line: LogLine = { time, service, message: clip(said.join('\n').trim(), MAX_RECORD_LENGTH) };
  // A transport's level is often only that of the stream, such as "info" for all of standard output.
  const level = first.level ?? envelope.level;
  const traceId = first.traceId ?? envelope.traceId;
  if (level) line.level = level;
  if (traceId !== undefined) line.traceId = traceId;
  return line;
}

/**
 * For a source that stores each physical line as an entry of its own, perhaps still wrapped. Entries of one service
 * that were written together are joined as in a file, if they come in the order of their writing.
 */
export function joiningEntries(take: (record: LogLine) => void): { add(entry: LogLine): void; end(): void } {
  const assembler = new RecordAssembler<LogLine>((record) => {
    const [entry] = record.marks;
    if (!entry) return;
    const joined = toLogLine(record, entry.time, entry.service);
    const bare = record.envelope.transports.length === 0;
    take(
      bare && record.marks.length === 1
        ? entry
        : { ...entry, ...joined, ...(bare && entry.level && { level: entry.level }) },
    );
  });
  return {
    add(entry) {
      const { time, service, message, level, traceId } = entry;
      if (message.trim() === '') return;
      const envelope = {
        transports: [],
        stream: service,
        time,
        traceId,
        level: levelNamed(level ?? '') ?? undefined,
      };
      assembler.add(message, entry, envelope);
    },
    end: () => assembler.end(),
  };
}

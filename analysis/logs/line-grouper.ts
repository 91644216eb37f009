import { splitBy } from '../../domain/group-by.ts';
import type { LogLevel } from '../../domain/logs-digest.ts';
import { announcesCrash, continuesTrace, opensTrace } from '../../domain/stack-trace.ts';
import { clip } from '../../domain/text.ts';
import { sum } from '../statistics.ts';
import { detach, OTHER_LINES, PatternMiner } from './miner.ts';
import { type Assembled, introducesNext, RecordAssembler, takesAnyLine } from './reading/assembler.ts';
import { explain, type Explanation } from './reading/explain.ts';
import type { OwnFormat } from './reading/line.ts';
import { toRecord } from './record.ts';
import { type LineKey, MAX_READ, ShapeCache, UNKNOWN } from './shape-cache.ts';
import { Template } from './template.ts';

const MAX_SAMPLE = 400;
const MAX_SOURCES = 30_000;
const MAX_SHORTCUTS = 100_000;
/** A file of up to this many lines has every one read, and so keeps the numbers that they all share. */
const LINES_READ_IN_FULL = 500;
const NO_RECORD = -1;
const LF = 0x0a;

export interface FilePattern {
  /** From 1, commonest first. */
  id: number;
  template: string;
  /** Records: a line with a stack trace below it counts once. */
  count: number;
  sample: string;
  /** How the sample was read, if asked for. */
  read?: Explanation;
}

export interface GroupedLines {
  lineCount: number;
  patterns: FilePattern[];
  /** The pattern id of each line, if asked for. Null for blank lines at the very top. */
  lines?: (number | null)[];
}

interface Options {
  assign: boolean;
  explain?: boolean;
  own?: OwnFormat;
}

/** The records of one shape, level and status. */
interface Source {
  id: number;
  shape: number;
  /** Only where the line has it apart from its text. */
  level: LogLevel | null;
  serverError: number | undefined;
  template: Template;
  sample: string;
  read: Explanation | undefined;
  count: number;
  /** Whether some of its lines were counted without being read. */
  skimmed: boolean;
}

/** What is known of a line that has been a whole record before. */
interface Shortcut {
  source: Source;
  stream: Stream;
  hasHeader: boolean;
  indented: boolean;
  takesAnyLine: boolean;
}

/** Its last line waits here, still as bytes, until the next shows whether it was a whole record. */
interface Stream {
  name: string;
  waiting: Shortcut | undefined;
  decode: Decode;
  start: number;
  end: number;
  line: number;
}

type Decode = (start: number, end: number) => string;

interface Mark {
  line: number;
  /** Absent where the cache would pass over something that matters. */
  key?: LineKey;
  bytes?: number;
}

/**
 * Groups the physical lines of a file. Every line could go through the assembler; but one that differs only in its
 * numbers from a line that was a whole record, and that another such line follows, is counted without being decoded.
 */
export class LineGrouper {
  readonly #options: Options;
  readonly #miner = new PatternMiner();
  readonly #cache = new ShapeCache();
  readonly #assembler: RecordAssembler<Mark>;
  readonly #sources = new Map<string, Source>();
  readonly #shortcuts: Shortcut[] = [];
  readonly #shortcutIds = new Map<string, number>();
  readonly #streams = new Map<string, Stream>();
  /** The streams with a line waiting. */
  #busy: Stream[] = [];
  readonly #assigned: number[] | undefined;
  #lineCount = 0;

  constructor(options: Options) {
    this.#options = options;
    this.#assigned = options.assign ? [] : undefined;
    this.#assembler = new RecordAssembler((record) => this.#addRecord(record), options.own);
  }

  /** Takes whole lines, each ending in a line feed. */
  add(block: Uint8Array, decode: Decode): void {
    for (let start = 0; start < block.length;) {
      if (this.#lineCount < LINES_READ_IN_FULL) this.#cache.read(block, start);
      else start = this.#skim(block, start, decode);
      if (start === block.length) return;
      const end = block.indexOf(LF, start);
      this.#assigned?.push(NO_RECORD);
      this.#readWaiting();
      this.#read(decode(start, end), { line: this.#lineCount++, key: this.#cache.key(), bytes: end - start });
      start = end + 1;
    }
  }

  /** Counts known lines, and returns where the first other one begins. Apart from the rest, it compiles to a tight loop. */
  #skim(block: Uint8Array, from: number, decode: Decode): number {
    let start = from;
    while (start < block.length) {
      const end = this.#cache.read(block, start);
      const id = this.#cache.recall();
      const known = id === UNKNOWN ? undefined : this.#shortcuts[id];
      if (!known || !this.#beginsRecord(known)) break;
      const { stream } = known;
      stream.waiting = known;
      stream.decode = decode;
      stream.start = start;
      stream.end = end;
      stream.line = this.#lineCount++;
      this.#assigned?.push(NO_RECORD);
      start = end + 1;
    }
    return start;
  }

  finish(): GroupedLines {
    this.#readWaiting();
    this.#assembler.end();
    const patternOf = new Map(
      this.#miner.patterns().flatMap((pattern, at) => pattern.shapes.map((shape) => [shape, at])),
    );
    const groups = splitBy(
      [...this.#sources.values()],
      ({ shape, level, serverError }) => `${patternOf.get(shape)} ${level} ${serverError}`,
    )
      .map((sources) => ({
        sources: sources as [Source, ...Source[]],
        count: sum(sources.map(({ count }) => count)),
      }))
      .sort((a, b) => b.count - a.count);

    const idOf = new Map(groups.flatMap(({ sources }, at) => sources.map(({ id }) => [id, at + 1])));
    let above: number | null = null;
    return {
      lineCount: this.#lineCount,
      patterns: groups.map(({ sources, count }, at) => {
        const [{ sample, read }] = sources;
        return { id: at + 1, template: this.#templateOf(sources), count, sample, ...(read && { read }) };
      }),
      // A blank line may find its record already counted.
      lines: this.#assigned?.map((source) => (above = idOf.get(source) ?? above)),
    };
  }

  #templateOf(sources: [Source, ...Source[]]): string {
    const [{ shape, level, serverError }] = sources;
    if (this.#miner.isOther(shape)) return OTHER_LINES;
    const template = Template.of(sources.map((source) => source.template) as [Template, ...Template[]]);
    if (sources.some(({ skimmed }) => skimmed)) template.forgetNumbers();
    const text = template.toString();
    const status = serverError !== undefined && !text.includes(String(serverError)) && `(${serverError})`;
    return [level?.toUpperCase(), text, status].filter(Boolean).join(' ');
  }

  /** If so, the record before it in its stream is counted. */
  #beginsRecord(next: Shortcut): boolean {
    const { stream, hasHeader, indented } = next;
    const { waiting } = stream;
    if (!waiting) {
      if (!this.#assembler.closeIfComplete(stream.name, next)) return false;
      this.#busy.push(stream);
      return true;
    }
    if (!hasHeader && (waiting.takesAnyLine || (indented && waiting.hasHeader))) return false;
    waiting.source.count++;
    waiting.source.skimmed = true;
    if (this.#assigned) this.#assigned[stream.line] = waiting.source.id;
    return true;
  }

  #readWaiting(): void {
    for (const stream of this.#busy.splice(0)) {
      stream.waiting = undefined;
      this.#read(stream.decode(stream.start, stream.end), { line: stream.line });
    }
  }

  #read(text: string, mark: Mark): void {
    if (HIDES_MEANING.test(text)) mark.key = undefined;
    this.#assembler.add(text.replace(/^\ufeff|\r$/g, ''), mark);
  }

  #addRecord(record: Assembled<Mark>): void {
    const source = this.#sourceOf(record);
    source.count++;
    if (this.#assigned) for (const { line } of record.marks) this.#assigned[line] = source.id;
    const { key, bytes = 0 } = (record.marks.length === 1 && record.marks[0]) || {};
    // The cache sees only a line's start, and a structured line may have its level at the end.
    const isSeen =
      bytes < MAX_READ || (record.first.format === null && record.envelope.transports.length === 0);
    if (key && isSeen && standsAlone(record)) this.#remember(key, source, record);
  }

  #sourceOf(record: Assembled<Mark>): Source {
    const { lines, first, envelope } = record;
    const read = toRecord(lines, first, first.level ?? envelope.level ?? null);
    const { text, serverError } = read;
    const shape = this.#miner.add(text);
    const level = first.format !== null || envelope.level || lines.length > 1 ? read.level : null;
    const key =
      this.#sources.size < MAX_SOURCES ? `${shape} ${level} ${serverError}` : `${shape} ${level} undefined`;
    let source = this.#sources.get(key);
    if (source) source.template.add(text);
    else {
      source = {
        ...{ id: this.#sources.size, shape, level, serverError, count: 0, skimmed: false },
        template: new Template(text),
        sample: detach(clip(lines[0] ?? '', MAX_SAMPLE)),
        read: this.#options.explain ? explain(record, read) : undefined,
      };
      this.#sources.set(key, source);
    }
    return source;
  }

  #remember(
    key: LineKey,
    source: Source,
    { lines, first, envelope: { stream: name } }: Assembled<Mark>,
  ): void {
    const traits = {
      hasHeader: first.format !== null,
      indented: /^\s/.test(lines[0] ?? ''),
      takesAnyLine: takesAnyLine(first),
    };
    const identity = `${source.id} ${Object.values(traits).join()} ${name}`;
    let id = this.#shortcutIds.get(identity);
    if (id === undefined) {
      if (this.#shortcuts.length >= MAX_SHORTCUTS) return;
      const stream = this.#streams.get(name) ?? {
        name,
        waiting: undefined,
        decode: () => '',
        start: 0,
        end: 0,
        line: 0,
      };
      this.#streams.set(name, stream);
      id = this.#shortcuts.push({ source, stream, ...traits }) - 1;
      this.#shortcutIds.set(identity, id);
    }
    this.#cache.remember(id, key);
  }
}

/** The cache passes over words with digits, such as a colour, an escaped letter or the word after an escaped line feed. */
// eslint-disable-next-line no-control-regex -- a colour code begins with one
const HIDES_MEANING = /\u001b|\\u|#01[12]/;

/** Whether every line that differs from this record only in its numbers is also a record, and is read the same way. */
function standsAlone({ lines: [line = ''], first, envelope }: Assembled<Mark>): boolean {
  const byNumber = first.fields?.level?.numbered ?? envelope.level !== undefined;
  if (byNumber || introducesNext(first) || /\d/.test(envelope.stream)) return false;
  if (first.format !== null) return !/^\s/.test(line);
  return !(opensTrace(line) || announcesCrash(line) || continuesTrace(line, false));
}

import { continuesRecord, continuesTrace } from '../../domain/stack-trace.ts';
import { clip } from '../../domain/text.ts';
import { sum } from '../statistics.ts';
import { levelNamed } from './level.ts';
import { detach, PatternMiner } from './miner.ts';
import { MAX_READ, ShapeCache, UNKNOWN } from './shape-cache.ts';
import { readStructured, type Structured, withoutColours } from './structured.ts';

const MAX_SAMPLE = 400;
/** The most unindented lines between a message and its first frame: Go prints a signal, a goroutine and a call. */
const MAX_LINES_BEFORE_FRAME = 4;
const NO_RECORD = -1;

export interface FilePattern {
  /** From 1, commonest first. */
  id: number;
  template: string;
  /** Records: a line with a stack trace below it counts once. */
  count: number;
  sample: string;
}

export interface GroupedLines {
  lineCount: number;
  patterns: FilePattern[];
  /** The pattern id of each line, if asked for. Null for blank lines at the very top. */
  lines?: (number | null)[];
}

/** Groups the physical lines of a file. Stack traces and blank lines go with the record above them. */
export class LineGrouper {
  readonly #miner = new PatternMiner();
  readonly #cache = new ShapeCache();
  /** These three are indexed by shape. */
  readonly #counts: number[] = [];
  readonly #samples: string[] = [];
  readonly #mayOpenTrace: boolean[] = [];
  readonly #assigned: number[] | undefined;
  /** The shapes of lines like "IOException: reset", which are messages of their own unless a frame follows. */
  #undecided: number[] = [];
  #current = NO_RECORD;
  #insideTrace = false;
  #lineCount = 0;

  constructor({ assign }: { assign: boolean }) {
    this.#assigned = assign ? [] : undefined;
  }

  /** Takes whole lines, each ending in a line feed. Only a line unlike any before it is decoded. */
  add(block: Uint8Array, decode: (start: number, end: number) => string): void {
    for (let start = 0; start < block.length; this.#lineCount++) {
      const end = this.#cache.read(block, start);
      const known = this.#cache.recall();
      if (known === UNKNOWN || this.#insideTrace)
        this.#addText(decode(start, end).replace(/^\ufeff|\r$/g, ''));
      else this.#addMessage(known);
      start = end + 1;
    }
  }

  finish(): GroupedLines {
    this.#settle();
    const mined = this.#miner
      .patterns()
      .map(({ template, shapes }) => {
        const counted = shapes.filter((shape) => this.#counts[shape]).sort((a, b) => a - b);
        return { template, shapes: counted, count: sum(counted.map((shape) => this.#counts[shape] ?? 0)) };
      })
      .filter(({ count }) => count > 0)
      .sort((a, b) => b.count - a.count || (a.shapes[0] ?? 0) - (b.shapes[0] ?? 0));

    const idOf = new Map(mined.flatMap(({ shapes }, at) => shapes.map((shape) => [shape, at + 1])));
    return {
      lineCount: this.#lineCount,
      patterns: mined.map(({ template, count, shapes: [first = 0] }, at) => ({
        id: at + 1,
        template,
        count,
        sample: this.#samples[first] ?? '',
      })),
      lines: this.#assigned?.map((shape) => idOf.get(shape) ?? null),
    };
  }

  #addText(raw: string): void {
    const line = withoutColours(raw);
    if (line.trim() === '') {
      this.#settle();
      this.#assigned?.push(this.#current);
    } else if ((this.#insideTrace || /^\s/.test(line)) && continuesTrace(line, this.#insideTrace)) {
      this.#addToTrace(line);
    } else {
      const structured = readStructured(line);
      const level = levelNamed(structured?.level ?? '')?.toUpperCase() ?? '';
      const shape = this.#shapeOf(structured ? `${level} ${withoutColours(structured.text)}` : line, line);
      if (line === raw && !(structured && hidesMeaning(line, structured))) this.#cache.remember(shape);
      this.#addMessage(shape);
    }
  }

  #addMessage(shape: number): void {
    this.#insideTrace = false;
    if (this.#mayOpenTrace[shape] && this.#undecided.length < MAX_LINES_BEFORE_FRAME) {
      this.#undecided.push(shape);
    } else {
      this.#settle();
      this.#beginRecord(shape);
    }
  }

  #addToTrace(line: string): void {
    this.#insideTrace = true;
    // A trace at the very top has no message to belong to, so its first line serves as one.
    const lines = this.#undecided.length + 1;
    const orphan = this.#current === NO_RECORD;
    if (orphan) this.#beginRecord(this.#undecided[0] ?? this.#shapeOf(line, line));
    for (let at = orphan ? 1 : 0; at < lines; at++) this.#assigned?.push(this.#current);
    this.#undecided = [];
  }

  #shapeOf(message: string, line: string): number {
    const shape = this.#miner.add(message);
    if (shape === this.#counts.length) {
      this.#counts.push(0);
      this.#samples.push(detach(clip(line, MAX_SAMPLE)));
      this.#mayOpenTrace.push(continuesRecord(line));
    }
    return shape;
  }

  #settle(): void {
    if (this.#undecided.length === 0) return;
    for (const shape of this.#undecided.splice(0)) this.#beginRecord(shape);
  }

  #beginRecord(shape: number): void {
    this.#current = shape;
    this.#counts[shape] = (this.#counts[shape] ?? 0) + 1;
    this.#assigned?.push(shape);
  }
}

/** The cache passes over words with digits, such as level 50 or an escaped letter, and a long line's end. */
function hidesMeaning(line: string, { level = '' }: Structured): boolean {
  return /\d/.test(level) || line.includes('\\u') || line.length > MAX_READ;
}

import { splitBy } from '../../domain/group-by.ts';
import { groupShapes, isTrouble, joinQuotations, sharedKeys, sharedWords } from './grouping.ts';
import { MAX_READ, ShapeCache, UNKNOWN } from './shape-cache.ts';
import { type Token, tokenise, WILDCARD } from './tokens.ts';

/** Past this many shapes a new line is known by its first words, and past the second limit not at all. */
const MAX_EXACT_SHAPES = 8000;
const MAX_SHAPES = 10_000;
const FIRST_WORDS = 4;
export const OTHER_LINES = '(other lines)';
/** Blanks are learnt whenever the shapes have doubled, so that a blank's many values take no more room. */
const FIRST_LESSON = 1000;
/** Bounds the look-ups that an unknown line costs. */
const MAX_LAYOUTS_PER_LENGTH = 16;

const encoder = new TextEncoder();

/** All the lines that have the same tokens. */
interface Shape {
  id: number;
  tokens: Token[];
}

export interface MinedPattern {
  /** What `add` returned for its lines. */
  shapes: number[];
}

/** Finds the patterns in a stream of log messages, in bounded memory. */
export class PatternMiner {
  readonly #cache = new ShapeCache();
  /** Room for the start of a message in UTF-8, and a line feed. */
  readonly #bytes = new Uint8Array(3 * MAX_READ + 1);
  readonly #shapes: Shape[] = [];
  readonly #byKeys = new Map<string, Shape>();
  /** By number of tokens: the sets of places at which known patterns have blanks. */
  #layouts = new Map<number, boolean[][]>();
  #learnt = new Map<string, Shape>();
  #nextLesson = FIRST_LESSON;

  /** Returns the message's shape: a number counted from 0, which `patterns` later puts in a pattern. */
  add(message: string): number {
    const start = message.slice(0, MAX_READ);
    this.#bytes[encoder.encodeInto(start, this.#bytes).written] = 0x0a;
    this.#cache.read(this.#bytes, 0);
    const known = this.#cache.recall();
    if (known !== UNKNOWN) return known;

    const { id } = this.#place(tokenise(detach(start.split('\n', 1)[0] ?? '')));
    this.#cache.remember(id);
    return id;
  }

  patterns(): MinedPattern[] {
    const groups = splitBy(groupShapes(this.#shapes), sharedWords);
    return joinQuotations(groups).map((shapes) => ({ shapes: shapes.map(({ id }) => id) }));
  }

  /** Whether this is the shape of all the lines that found no room. */
  isOther(shape: number): boolean {
    return this.#byKeys.get(OTHER_LINES)?.id === shape;
  }

  #place(tokens: Token[]): Shape {
    const known = this.#byKeys.get(indexKeys(tokens)) ?? this.#recall(tokens);
    if (known) return known;
    if (this.#shapes.length < MAX_EXACT_SHAPES) return this.#keep(tokens);

    const opening = tokens.slice(0, FIRST_WORDS);
    const rough = this.#byKeys.get(indexKeys(opening));
    if (rough) return rough;
    if (this.#shapes.length < MAX_SHAPES) return this.#keep(opening);
    return this.#byKeys.get(OTHER_LINES) ?? this.#keep([{ key: OTHER_LINES, gap: '' }]);
  }

  #keep(tokens: Token[]): Shape {
    const shape = { id: this.#shapes.length, tokens };
    this.#shapes.push(shape);
    this.#byKeys.set(indexKeys(tokens), shape);
    if (this.#shapes.length === this.#nextLesson) this.#learnBlanks();
    return shape;
  }

  #learnBlanks(): void {
    this.#nextLesson *= 2;
    this.#layouts = new Map();
    this.#learnt = new Map();
    for (const group of groupShapes(this.#shapes).sort((a, b) => b.length - a.length)) {
      if (!group[0] || !group[1]) break;
      const keys = sharedKeys(group);
      const layout = keys.map((key) => key === WILDCARD);
      const layouts = this.#layouts.get(keys.length) ?? [];
      const isNew = !layouts.some((other) => other.every((blank, at) => blank === layout[at]));
      if (isNew && layouts.length < MAX_LAYOUTS_PER_LENGTH)
        this.#layouts.set(keys.length, [...layouts, layout]);
      this.#learnt.set(keys.join(' '), group[0]);
    }
  }

  #recall(tokens: Token[]): Shape | undefined {
    for (const layout of this.#layouts.get(tokens.length) ?? []) {
      const keys = tokens.map(({ key }, at) => (layout[at] && !isTrouble(key) ? WILDCARD : key));
      const shape = this.#learnt.get(keys.join(' '));
      if (shape) return shape;
    }
    return undefined;
  }
}

/** A copy of its own. V8's slices would keep alive the whole buffer that they were cut from. */
export function detach(text: string): string {
  return ` ${text}`.slice(1);
}

function indexKeys(tokens: Token[]): string {
  return tokens.map(({ key }) => key).join(' ');
}

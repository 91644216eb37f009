import { InputError, errorMessage } from '../../domain/errors.ts';
import { expressionsIn } from './fragments.ts';
import { mutate, pump } from './mutate.ts';
import { Random } from '../../domain/random.ts';
import type { Target } from './targets.ts';

const SMALL = 16 * 1024;
const LARGE = 8 * SMALL;
/** A quadratic parser takes far longer than this on the small input, so quicker cases are not grown. */
const SUSPECT_MS = 5;
const MAX_SUSPECTS = 10;
/** From small to large, the cost of a byte stays the same in a linear parser and grows 8 times in a quadratic one. */
const MAX_GROWTH = 3;
/** Catches quadratic work on text that was cut to a few thousand characters first, which does not grow. */
const MAX_MICROSECONDS_A_BYTE = 20;
/** What the engine says when our code, not the input, is at fault, even if it was caught and passed on. */
const ENGINE_FAULT =
  /Maximum call stack|Cannot read properties|is not a function|is not iterable|Invalid time value/;

export interface SlowCase {
  problem: string;
  input: Buffer;
}

/** One finding for each different crash. */
export async function findCrashes(target: Target, seed: number, cases: number): Promise<SlowCase[]> {
  const random = new Random(seed);
  const expressions = expressionsIn(target.sources);
  const found = new Map<string, Buffer>();
  for (let left = cases; left > 0; left--) {
    const input = mutate(random.pick(target.seeds), expressions, random);
    const problem = await crashOn(target, input);
    if (problem && !found.has(problem)) found.set(problem, input);
  }
  return [...found].map(([problem, input]) => ({ problem, input }));
}

/** Tries every input small, and only the costliest large. Stops at the first finding, since each costs seconds. */
export async function findSlowCase(target: Target, seed: number, cases: number): Promise<SlowCase[]> {
  const random = new Random(seed);
  const expressions = expressionsIn(target.sources);
  const suspects: { grow: (size: number) => Buffer; small: number }[] = [];
  for (let left = cases; left > 0; left--) {
    const grow = pump(random.pick(target.seeds), expressions, random);
    const input = grow(SMALL);
    const once = await cpuMs(target, input, 1);
    if (once < SUSPECT_MS) continue;
    const small = Math.min(once, await cpuMs(target, input, 1));
    const cost = (small * 1000) / input.length;
    if (cost > MAX_MICROSECONDS_A_BYTE) return [{ problem: `${cost.toFixed(0)} µs a byte`, input }];
    if (small >= SUSPECT_MS) suspects.push({ grow, small });
  }
  for (const { grow, small } of suspects.sort((a, b) => b.small - a.small).slice(0, MAX_SUSPECTS)) {
    const growth = async (): Promise<number> =>
      (await cpuMs(target, grow(LARGE), 1)) / LARGE / (small / SMALL);
    if ((await growth()) > MAX_GROWTH && (await growth()) > MAX_GROWTH) {
      return [
        { problem: `a byte costs over ${MAX_GROWTH} times as much in a larger input`, input: grow(SMALL) },
      ];
    }
  }
  return [];
}

async function crashOn(target: Target, input: Buffer): Promise<string | undefined> {
  try {
    const result = await target.read(input);
    return Array.isArray(result) ? ENGINE_FAULT.exec(result.filter(isText).join())?.[0] : undefined;
  } catch (error) {
    if (error instanceof InputError) return ENGINE_FAULT.exec(error.message)?.[0];
    return errorMessage(error);
  }
}

function isText(value: unknown): value is string {
  return typeof value === 'string';
}

/** The least of a few runs, since compiling and collecting garbage count too. */
async function cpuMs(target: Target, input: Buffer, runs: number): Promise<number> {
  let least = Infinity;
  for (let run = 0; run < runs; run++) {
    const before = process.cpuUsage();
    await crashOn(target, input);
    const { user, system } = process.cpuUsage(before);
    least = Math.min(least, (user + system) / 1000);
  }
  return least;
}

import { sum } from '../statistics.ts';

// Evidence is counted in nats: the logarithm of how much better "it changed" explains the counts than chance.

/** What chance alone often reaches somewhere among a system's patterns. */
const CHANCE = 2;
/** Evidence beyond chance that makes a change half certain. */
const HALF_CERTAIN = 4;
/** The price of trying many moments, for a change that begins anywhere but at the expected one. */
const SEARCH_COST = 1;

/** The steps at which a change may have begun, and the one at which it is expected. */
export interface Window {
  from: number;
  to: number;
  expected?: number;
}

/** Counts by step, ready to be split at any step. */
export class Running {
  readonly total: number;
  readonly #before: number[];

  constructor(counts: number[]) {
    let total = 0;
    this.#before = [0, ...counts.map((count) => (total += count))];
    this.total = total;
  }

  before(step: number): number {
    return this.#before[step] ?? this.total;
  }

  since(step: number): number {
    return this.total - this.before(step);
  }
}

/** The evidence that `hits` out of `hits + misses` did not come from a coin with this chance. */
export function surprise(hits: number, misses: number, chance: number): number {
  const total = hits + misses;
  const term = (seen: number, expected: number): number => (seen > 0 ? seen * Math.log(seen / expected) : 0);
  return term(hits, total * chance) + term(misses, total * (1 - chance));
}

/** How much more the counts scatter around their mean than independent events would. At least 1. */
export function burstiness(...stretches: number[][]): number {
  let scatter = 0;
  let freedom = 0;
  for (const counts of stretches) {
    const mean = sum(counts) / counts.length;
    if (!(mean > 0)) continue;
    scatter += sum(counts.map((count) => (count - mean) ** 2)) / mean;
    freedom += counts.length - 1;
  }
  return Math.max(1, scatter / Math.max(1, freedom));
}

/** From 0 to 1. */
export function certainty(evidence: number): number {
  const beyond = Math.max(0, evidence - CHANCE) ** 2;
  return beyond / (beyond + HALF_CERTAIN ** 2);
}

/** The step in the window at which `test` finds the most evidence, the latest if several do. */
export function bestSplit<Result extends { evidence: number }>(
  { from, to, expected }: Window,
  test: (step: number) => Result | null,
): (Result & { step: number }) | null {
  let best: (Result & { step: number }) | null = null;
  for (let step = from; step <= to; step++) {
    const result = test(step);
    if (!result) continue;
    const evidence = result.evidence - (step === expected ? 0 : SEARCH_COST);
    if (evidence >= (best?.evidence ?? CHANCE)) best = { ...result, evidence, step };
  }
  return best;
}

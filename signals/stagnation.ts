import type { Message } from './input.ts';
import type { Signal } from './signal.ts';
import { jaccard, toTrigrams, type Trigrams } from './trigrams.ts';
import { POSITIVE_OPENING } from './vocabulary/user.ts';

const BASELINE_TURNS = 5;
const COST_OF_A_TURN = 0.25;
const DRAGGING_BELOW = 0.5;
const REPETITION = { minTokens: 5, lookBack: 2, near: 0.85, exact: 0.95 };

export function turnEfficiency(turns: number): number {
  return 1 / (1 + COST_OF_A_TURN * Math.max(0, turns - BASELINE_TURNS));
}

export function dragging(turns: number, lastIndex: number): Signal[] {
  const efficiency = turnEfficiency(turns);
  if (efficiency >= DRAGGING_BELOW) return [];
  return [
    {
      leaf: 'dragging',
      index: lastIndex,
      snippet: `${turns} user turns, where ${BASELINE_TURNS} are usual`,
      confidence: 1 - efficiency,
      metadata: { total_turns: turns, efficiency_score: efficiency, baseline_turns: BASELINE_TURNS },
    },
  ];
}

export function repetitions(messages: Message[]): Signal[] {
  const recent: Record<Message['role'], { index: number; trigrams: Trigrams }[]> = {
    user: [],
    assistant: [],
  };
  const signals: Signal[] = [];
  for (const { index, role, text, normalised } of messages) {
    const trigrams = toTrigrams(normalised, REPETITION.minTokens);
    const earlier = recent[role];
    const mayFire = role === 'assistant' || !POSITIVE_OPENING.test(text);
    const twin = mayFire ? earlier.find((other) => areAlike(trigrams, other.trigrams)) : undefined;
    if (twin) {
      const similarity = jaccard(trigrams, twin.trigrams);
      const kind = similarity >= REPETITION.exact ? 'exact' : 'near_duplicate';
      signals.push({
        leaf: 'repetition',
        index,
        snippet: `the ${role} repeats row ${twin.index}`,
        confidence: similarity,
        metadata: { repetition_type: kind, compared_to: twin.index, similarity, role },
      });
    }
    if (earlier.push({ index, trigrams }) > REPETITION.lookBack) earlier.shift();
  }
  return signals;
}

function areAlike(a: Trigrams, b: Trigrams): boolean {
  // Most pairs differ too much in size to be worth comparing.
  return (
    Math.min(a.length, b.length) >= REPETITION.near * Math.max(a.length, b.length) &&
    jaccard(a, b) >= REPETITION.near
  );
}

import { MIN_REPEATS } from './loops.ts';
import { inCategory, LEAVES, type Mode, type Signal } from './signal.ts';

export type Quality = 'excellent' | 'good' | 'neutral' | 'poor' | 'severe';

export interface Assessment {
  score: number;
  quality: Quality;
  flagged: boolean;
  /** The signals that raised the flag. */
  causes: Signal[];
}

const NEUTRAL = 50;
/** By the number of satisfaction signals. The reference stops at 19, short of `excellent`. */
const BONUS = { compat: [0, 12, 16, 19], default: [0, 12, 16, 25] };
const COST = {
  disengagement: 10,
  misalignment: 15,
  stagnation: 8,
  failure: 8,
  slip: 3,
  loop: 5,
  exhaustion: 3,
};
const FLOORS: [Quality, number][] = [
  ['excellent', 75],
  ['good', 60],
  ['neutral', 40],
  ['poor', 25],
];
const MAX_SEVERITY = 3;
export const TOLERATED_MISALIGNMENT = 0.3;
export const TOLERATED_STAGNATION = 2;

export function severityLevel(count: number): number {
  return Math.min(MAX_SEVERITY, Math.ceil(count / 2));
}

export function misalignmentRatio(signals: Signal[], turns: number): number {
  return inCategory(signals, 'misalignment').length / Math.max(turns, 1);
}

export function assess(signals: Signal[], turns: number, mode: Mode): Assessment {
  const score = computeScore(signals, turns, mode);
  const quality = FLOORS.find(([, floor]) => score >= floor)?.[0] ?? 'severe';
  const stagnates = inCategory(signals, 'stagnation').length > TOLERATED_STAGNATION;
  const isPoor = quality === 'poor' || quality === 'severe';
  const causes = signals.filter(({ leaf, recovered }) => {
    const category = LEAVES[leaf];
    if (category === 'satisfaction') return false;
    if (isPoor || category === 'disengagement' || category === 'loops') return true;
    // One slip that the agent put right is how tools are learnt, and needs nobody's attention.
    return category === 'failure' ? !recovered : category === 'stagnation' && stagnates;
  });
  return { score, quality, flagged: causes.length > 0, causes };
}

function computeScore(signals: Signal[], turns: number, { compat }: Mode): number {
  const disengagement = severityLevel(inCategory(signals, 'disengagement').length);
  const stagnation = inCategory(signals, 'stagnation').length;
  if (signals.some(({ leaf }) => leaf === 'escalation' || leaf === 'quit')) return 0;
  if (disengagement === MAX_SEVERITY || severityLevel(stagnation) === MAX_SEVERITY) return 0;

  const bonuses = compat ? BONUS.compat : BONUS.default;
  const loops = inCategory(signals, 'loops').reduce(
    (sum, loop) => sum + (compat ? 1 : signalWeight(loop)),
    0,
  );
  const score =
    NEUTRAL +
    (bonuses[Math.min(inCategory(signals, 'satisfaction').length, bonuses.length - 1)] ?? 0) -
    COST.disengagement * disengagement -
    (misalignmentRatio(signals, turns) > TOLERATED_MISALIGNMENT ? COST.misalignment : 0) -
    (stagnation > TOLERATED_STAGNATION ? COST.stagnation * severityLevel(stagnation) : 0) -
    inCategory(signals, 'failure').reduce(
      (sum, { recovered }) => sum + (recovered ? COST.slip : COST.failure),
      0,
    ) -
    COST.loop * loops -
    COST.exhaustion * inCategory(signals, 'exhaustion').length;
  return Math.max(0, score);
}

/** A loop is charged again for every three more times round. */
function signalWeight({ metadata }: Signal): number {
  return Math.floor(Number(metadata.cycle_count ?? metadata.call_count) / MIN_REPEATS);
}

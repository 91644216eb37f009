import { sum } from '../analysis/statistics.ts';
import type { Step } from '../domain/step.ts';
import { count } from '../domain/text.ts';
import { SECOND } from '../domain/time.ts';
import { dollars, MODEL_CALL, totalUsage, usagesIn } from '../domain/usage.ts';
import { callsIn, GRANT } from './thread.ts';

export interface Budget {
  rounds: number;
  toolCalls: number;
  tokens: number;
  usd: number;
  time: number;
  usdPerDay: number;
}

/** What an incident has left. Each time a person continues a flagged run, it gets its budget once more. */
export function budgetLeft(budget: Budget, steps: Step[], spentToday: number): Budget {
  const shares = 1 + steps.filter(({ name }) => name === GRANT).length;
  const usages = usagesIn(steps);
  const { calls, inputTokens, outputTokens } = totalUsage(usages);
  const allowed = callsIn(steps).flatMap(({ output }) =>
    output.plan.filter(({ refusal }) => refusal === null),
  );
  const waits = steps.filter(({ name }) => name === MODEL_CALL).map(({ durationMs }) => durationMs);
  return {
    rounds: shares * budget.rounds - calls,
    toolCalls: shares * budget.toolCalls - allowed.length,
    tokens: shares * budget.tokens - inputTokens - outputTokens,
    // One unknown price must not hide what the other calls cost.
    usd: shares * budget.usd - sum(usages.map(({ usd }) => usd ?? 0)),
    time: shares * budget.time - sum(waits),
    usdPerDay: budget.usdPerDay - spentToday,
  };
}

/** Which budget has no room for a call that may take this much. Null when all have. */
export function shortfall(
  budget: Budget,
  left: Budget,
  need: { tokens: number; usd: number },
): string | null {
  const short = (what: string): string => `the budget of ${what} has no room for another call`;
  if (left.rounds < 1) return short(`${count(budget.rounds, 'model call')} per incident`);
  if (left.tokens < need.tokens) return short(`${count(budget.tokens, 'token')} per incident`);
  if (left.time <= 0) return short(`${count(budget.time / SECOND, 'second')} per incident`);
  if (need.usd === 0) return null;
  if (left.usd < need.usd) return short(`${dollars(budget.usd)} per incident`);
  return left.usdPerDay < need.usd ? short(`${dollars(budget.usdPerDay)} per day`) : null;
}

import { parseReading } from '../../activities/tools/tool.ts';
import type { Brief } from '../../domain/brief.ts';
import type { ModelSuspect } from '../../domain/explanation.ts';
import type { Step } from '../../domain/step.ts';
import { count, oneLine } from '../../domain/text.ts';
import { describeUsage, totalUsage, type Usage } from '../../domain/usage.ts';
import { callsIn } from '../../model/thread.ts';

/** What a model made of one case. */
export interface ModelResult {
  names: string[];
  /** Its own order, where it disagrees with code. */
  suspects: ModelSuspect[] | null;
  keptClaims: number;
  droppedClaims: number;
  usage: Usage;
  /** How its last call ended, unless that was well. */
  failure: string | null;
  /** Whether the provider failed to reply at all. */
  unanswered: boolean;
}

export interface ModelReport {
  names: string[];
  cases: number;
  explained: number;
  disagreements: number;
  /** The paths of the cases that code had wrong and the model's order has right, and the reverse. */
  mended: string[];
  broke: string[];
  keptClaims: number;
  droppedClaims: number;
  usage: Usage;
  perCase: Record<'calls' | 'inputTokens', { median: number; most: number }>;
  failures: { why: string; cases: number }[];
}

const MAX_FAILURES_SHOWN = 5;

/** The brief as code wrote it, before a model reordered it. */
export function briefFromCode(brief: Brief, steps: Step[]): Brief {
  const name = 'create_incident_summary';
  const step = brief.explanation?.replaces && steps.find((one) => one.name === name);
  return parseReading(name, step).data?.brief ?? brief;
}

export function toModelResult({ explanation }: Brief, steps: Step[]): ModelResult | undefined {
  const calls = callsIn(steps);
  const last = calls.at(-1);
  return (
    last && {
      names: [...new Set(calls.map(({ input }) => input.model))],
      suspects: explanation?.suspects ?? null,
      keptClaims: explanation?.claims.length ?? 0,
      droppedClaims: calls.flatMap(({ output }) => output.answer?.dropped ?? []).length,
      usage: totalUsage(calls.map(({ output }) => output.usage)),
      failure: last.status === 'completed' ? null : `${last.status}: ${last.summary}`,
      unanswered: last.output.items === null && last.status !== 'over_budget',
    }
  );
}

/** One line on what the model did and took. */
export function describeModelResult({ names, usage, droppedClaims, failure }: ModelResult): string {
  const ending = failure === null ? '' : `; its last call was ${failure}`;
  return oneLine(
    `${names.join(', ')}: ${describeUsage(usage)}; ${count(droppedClaims, 'claim')} dropped${ending}`,
  );
}

export function toModelReport(
  results: ModelResult[],
  changed: Pick<ModelReport, 'mended' | 'broke'>,
): ModelReport | undefined {
  if (results.length === 0) return undefined;
  const sum = (amountOf: (result: ModelResult) => number): number =>
    results.reduce((total, result) => total + amountOf(result), 0);
  const spread = (key: 'calls' | 'inputTokens'): { median: number; most: number } => {
    const amounts = results.map(({ usage }) => usage[key]).sort((a, b) => a - b);
    return { median: amounts[amounts.length >> 1] ?? 0, most: amounts.at(-1) ?? 0 };
  };
  return {
    names: [...new Set(results.flatMap(({ names }) => names))],
    cases: results.length,
    explained: sum(({ keptClaims }) => Number(keptClaims > 0)),
    disagreements: sum(({ suspects }) => Number(suspects !== null)),
    ...changed,
    keptClaims: sum(({ keptClaims }) => keptClaims),
    droppedClaims: sum(({ droppedClaims }) => droppedClaims),
    usage: totalUsage(results.map(({ usage }) => usage)),
    perCase: { calls: spread('calls'), inputTokens: spread('inputTokens') },
    failures: [...new Set(results.flatMap(({ failure }) => failure ?? []))]
      .map((why) => ({ why, cases: sum(({ failure }) => Number(failure === why)) }))
      .sort((a, b) => b.cases - a.cases),
  };
}

export function renderModelReport(report: ModelReport): string[] {
  const { calls, inputTokens } = report.perCase;
  const cases = (paths: string[]): string =>
    paths.length > 0 ? oneLine(`${paths.length} (${paths.join(', ')})`) : '0';
  return [
    oneLine(`Model: ${report.names.join(', ')}`),
    `  Asked about ${count(report.cases, 'case')}: explained ${report.explained}, reordered ${report.disagreements}`,
    `  Mended: ${cases(report.mended)}`,
    `  Broke: ${cases(report.broke)}`,
    `  Claims: ${report.keptClaims} kept, ${report.droppedClaims} dropped`,
    `  In all: ${describeUsage(report.usage)}`,
    `  Per case: median ${count(calls.median, 'call')} and ${count(inputTokens.median, 'token')} in, at most ${calls.most} and ${inputTokens.most.toLocaleString('en-US')}`,
    ...report.failures
      .slice(0, MAX_FAILURES_SHOWN)
      .map(({ why, cases: times }) => `  ${count(times, 'case')} ended as ${oneLine(why)}`),
  ];
}

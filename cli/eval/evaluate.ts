import type { Config } from '../../config/load.ts';
import { oneLine } from '../../domain/text.ts';
import { triageRecording } from '../triage-recording.ts';
import { findCases } from './find-cases.ts';
import { toModelResult } from './model.ts';
import { renderOutcome } from './render.ts';
import { type CaseOptions, type CaseResult, runCase } from './run-case.ts';
import { type Report, score } from './score.ts';

/** Runs every recording below `root`, one at a time so that each case's time is its own. */
export async function evaluate(
  root: string,
  options: CaseOptions,
  progress: (line: string) => void,
): Promise<Report> {
  const paths = findCases(root);
  const results: CaseResult[] = [];
  const skipped: string[] = [];
  for (const [index, path] of paths.entries()) {
    const result = await runCase(root, path, options);
    if (result) results.push(result);
    else skipped.push(path);
    progress(oneLine(`[${index + 1}/${paths.length}] ${path}: ${renderOutcome(result)}`));
  }
  return score(results, { beforeFault: options.beforeFault, skipped });
}

/** After so many cases in a row, a provider that is down would only make every other case wait too. */
const MAX_UNANSWERED = 3;

/** Triages one case after another. They share one day's budget, and a provider that is down is given up on. */
export function triageEach(config: Config, progress: (line: string) => void): CaseOptions['triage'] {
  let spent = 0;
  let unanswered = 0;
  return async (recording) => {
    const { budget, enabled } = config.model;
    const model = {
      ...config.model,
      enabled: enabled && unanswered < MAX_UNANSWERED,
      budget: { ...budget, usdPerDay: Math.max(0, budget.usdPerDay - spent) },
    };
    const triaged = await triageRecording(recording, { ...config, model });
    const result = toModelResult(triaged.brief, [...triaged.store.steps.values()]);
    if (!result) return triaged;

    spent += result.usage.usd ?? 0;
    unanswered = result.unanswered ? unanswered + 1 : 0;
    if (unanswered === MAX_UNANSWERED)
      progress(`The model gave no reply in ${MAX_UNANSWERED} cases; going on without it`);
    return triaged;
  };
}

export function triageByCode(config: Config): CaseOptions['triageByCode'] {
  return async (recording) => {
    const { brief, store } = await triageRecording(recording, {
      ...config,
      model: { ...config.model, enabled: false },
    });
    return { brief, subject: (await store.findIncident('recording'))?.service ?? null };
  };
}

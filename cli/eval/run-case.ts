import { basename, join, posix, resolve } from 'node:path';
import { rankByZScore } from '../../analysis/z-score.ts';
import { readRecording, readTruth, type Recording, type Truth } from '../../connectors/recording/index.ts';
import type { Brief, Suspect, Verdict } from '../../domain/brief.ts';
import { InputError, messageOf } from '../../domain/errors.ts';
import type { Step } from '../../domain/step.ts';
import { cutBeforeFault } from './before-fault.ts';
import { contentsOf } from './contents.ts';
import { type ModelResult, modelResultOf } from './model.ts';

/** The most of the baseline's ranking that any figure looks at. */
const Z_SCORE_PLACES = 3;

export interface CaseResult {
  /** Relative to the folder that was evaluated. */
  path: string;
  set: string;
  /** Null for a case that is ranked but not scored. */
  truth: Truth | null;
  verdict: Verdict | null;
  suspects: Suspect[];
  /** The first services of the plain z-score baseline. */
  zScore: string[];
  /** Reading the recording and triaging it. */
  milliseconds: number;
  /** Only when a model was asked. */
  model?: ModelResult;
  error?: { message: string; badInput: boolean };
}

export interface CaseOptions {
  triage: (recording: Recording) => Promise<{ brief: Brief; store?: { steps: ReadonlyMap<string, Step> } }>;
  beforeFault: boolean;
}

/** Never throws, so that one bad case loses no other. Null is a case that `beforeFault` cannot use. */
export async function runCase(
  root: string,
  path: string,
  { triage, beforeFault }: CaseOptions,
): Promise<CaseResult | null> {
  const dir = join(root, path);
  const started = performance.now();
  const result: CaseResult = {
    path,
    set: parentOf(root, path),
    truth: null,
    verdict: null,
    suspects: [],
    zScore: [],
    milliseconds: 0,
  };
  try {
    const truth = await readTruth(dir);
    result.set = truth?.dataset ?? result.set;
    // Before the fault, the right answer is that there is none.
    result.truth = truth && beforeFault ? { ...truth, service: null } : truth;

    let recording: Recording | null = await readRecording(dir);
    if (beforeFault)
      recording = truth?.startedAt ? await cutBeforeFault(recording, Date.parse(truth.startedAt)) : null;
    if (!recording) return null;

    const { brief, store } = await triage(recording);
    const milliseconds = Math.round(performance.now() - started);
    const { series, alertTime } = await contentsOf(recording);
    const zScore = rankByZScore(series, alertTime).slice(0, Z_SCORE_PLACES);
    const model = modelResultOf(brief, [...(store?.steps.values() ?? [])]);
    return { ...result, verdict: brief.verdict, suspects: brief.suspects, zScore, milliseconds, model };
  } catch (error) {
    return { ...result, error: { message: messageOf(error), badInput: error instanceof InputError } };
  }
}

/** The folder that holds a case: its path below `root`, or its name where that path would be ".". */
function parentOf(root: string, path: string): string {
  const parent = posix.dirname(path);
  return parent === '.' ? basename(resolve(root, path, '..')) : parent;
}

import { basename, join, posix, resolve } from 'node:path';
import { rankByZScore } from '../../analysis/z-score.ts';
import { readRecording, readTruth, type Recording, type Truth } from '../../connectors/recording/index.ts';
import type { Brief, Suspect, Verdict } from '../../domain/brief.ts';
import { errorMessage, InputError } from '../../domain/errors.ts';
import type { Step } from '../../domain/step.ts';
import type { Altered } from './alterations.ts';
import { readContents } from './contents.ts';
import { cutBeforeFault, endingAt } from './edit-recording.ts';
import { briefFromCode, type ModelResult, toModelResult } from './model.ts';
import { alteredCases, type Trial } from './perturb.ts';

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
  /** The first brief: by code alone, from data that ends at the alert. */
  atAlert?: Trial;
  /** With `perturb`, by the alteration's name. */
  altered?: Record<string, Trial>;
  /** Only when a model was asked. */
  model?: ModelResult;
  error?: { message: string; badInput: boolean };
}

export interface CaseOptions {
  triage: (recording: Recording) => Promise<{ brief: Brief; store?: { steps: ReadonlyMap<string, Step> } }>;
  /** The same with no model, for the first brief and the alterations. Without it neither is tried. */
  triageByCode?: (recording: Recording) => Promise<{ brief: Brief; subject: string | null }>;
  beforeFault: boolean;
  /** The seed of the alterations, if they are wanted. */
  perturb?: number;
}

/** Never throws, so that one bad case loses no other. Null is a case that `beforeFault` cannot use. */
export async function runCase(
  root: string,
  path: string,
  { triage, triageByCode, beforeFault, perturb }: CaseOptions,
): Promise<CaseResult | null> {
  const dir = join(root, path);
  const started = performance.now();
  const result: CaseResult = {
    path,
    set: parentFolder(root, path),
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
    const contents = await readContents(recording);
    const steps = [...(store?.steps.values() ?? [])];
    const fromCode = briefFromCode(brief, steps);
    Object.assign(result, {
      ...{ verdict: fromCode.verdict, suspects: fromCode.suspects, milliseconds },
      zScore: rankByZScore(contents.series, contents.alertTime).slice(0, Z_SCORE_PLACES),
      model: toModelResult(brief, steps),
    });
    if (!truth || beforeFault || !triageByCode) return result;

    const trial = ({ verdict, suspects }: Brief, { culprit }: Partial<Altered> = {}): Trial => ({
      ...{ culprit: culprit ?? truth.service, verdict },
      suspects: suspects.map(({ service, confidence }) => ({ service, confidence })),
    });
    const { brief: first, subject } = await triageByCode(endingAt(recording, contents.alertTime));
    result.atAlert = trial(first);
    if (perturb === undefined) return result;
    result.altered = {};
    for (const [name, altered] of alteredCases(
      { recording, contents, truth, subject },
      `${perturb} ${path}`,
    )) {
      result.altered[name] = trial((await triageByCode(altered)).brief, altered);
    }
    return result;
  } catch (error) {
    return { ...result, error: { message: errorMessage(error), badInput: error instanceof InputError } };
  }
}

/** The folder that holds a case: its path below `root`, or its name where that path would be ".". */
function parentFolder(root: string, path: string): string {
  const parent = posix.dirname(path);
  return parent === '.' ? basename(resolve(root, path, '..')) : parent;
}

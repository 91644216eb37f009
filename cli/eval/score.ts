import { sum } from '../../analysis/statistics.ts';
import { Confidence } from '../../domain/brief.ts';
import { alterations } from './alterations.ts';
import { type ModelReport, toModelReport } from './model.ts';
import type { Trial } from './perturb.ts';
import type { CaseResult } from './run-case.ts';

/** A share from 0 to 1, or null where there is nothing to take a share of. */
export type Share = number | null;

export interface Accuracy {
  top1: Share;
  top3: Share;
}

export interface Calibrated extends Accuracy {
  scored: number;
  highShare: Share;
  rightWhenHigh: Share;
}

export interface AlterationFigures extends Calibrated {
  name: string;
  harmless: boolean;
  /** Of the cases that were right unaltered, those that still are. */
  kept: Share;
  /** Those that no longer are, and any that is wrong with high confidence. */
  changed: { path: string; named: string | null; confidence: Confidence | null }[];
}

export interface Figures extends Calibrated {
  /** With all data cut at the alert. */
  atAlert: Calibrated;
  /** Right in both culprit and cause, of the cases whose truth has a cause. */
  withCause: Share;
  zScore: Accuracy;
  /** With the model's order where it disagrees with code. Only when a model was asked. */
  withModel?: Accuracy;
}

export interface Report extends Figures {
  /** `rank` is the true answer's place, from 1. */
  cases: (CaseResult & { rank: number | null })[];
  model?: ModelReport;
  beforeFault: boolean;
  /** Cases that `beforeFault` could not use. */
  skipped: string[];
  /** Empty without `perturb`. */
  alterations: AlterationFigures[];
  calibration: { confidence: Confidence; cases: number; right: Share }[];
  confidentMistakes: { path: string; named: string; truth: string | null }[];
  sets: (Figures & { name: string })[];
  faults: (Figures & { name: string })[];
  milliseconds: { total: number; median: number; slowest: number };
}

export function score(results: CaseResult[], run: Pick<Report, 'beforeFault' | 'skipped'>): Report {
  const scored = results.filter(({ truth }) => truth !== null);
  const withConfidence = (level: Confidence): CaseResult[] =>
    scored.filter(({ suspects }) => suspects[0]?.confidence === level);
  const paths = (counts: (result: CaseResult) => boolean): string[] =>
    scored.filter(counts).map(({ path }) => path);
  const high = withConfidence('high');
  const times = results
    .filter(({ error }) => !error)
    .map(({ milliseconds }) => milliseconds)
    .sort((a, b) => a - b);
  return {
    ...figures(scored),
    ...run,
    model: toModelReport(
      results.flatMap(({ model }) => model ?? []),
      {
        mended: paths((result) => !isRight(result) && modelRank(result) === 1),
        broke: paths((result) => isRight(result) && modelRank(result) !== 1),
      },
    ),
    alterations: alterations.flatMap(({ name, harmless }) => alterationFigures(scored, name, harmless) ?? []),
    calibration: Confidence.options.toReversed().map((confidence) => {
      const cases = withConfidence(confidence);
      return { confidence, cases: cases.length, right: proportion(cases, isRight) };
    }),
    confidentMistakes: high
      .filter((result) => !isRight(result))
      .map(({ path, suspects, truth }) => ({
        path,
        named: suspects[0]?.service ?? '',
        truth: truth?.service ?? null,
      })),
    sets: grouped(scored, ({ set }) => set),
    faults: grouped(
      scored,
      ({ truth }) => truth?.fault ?? (truth?.service === null ? 'no fault' : 'unnamed'),
    ),
    milliseconds: {
      total: sum(times),
      median: times[times.length >> 1] ?? 0,
      slowest: times.at(-1) ?? 0,
    },
    cases: results.map((result) => ({ ...result, rank: truthRank(result) })),
  };
}

/** The true answer's place, or null for a miss. A case that could not be run is a miss. */
export function truthRank(result: CaseResult): number | null {
  return trialRank(asTrial(result));
}

function asTrial({ truth, suspects, verdict, error }: CaseResult): Trial | undefined {
  return truth && verdict && !error ? { culprit: truth.service, verdict, suspects } : undefined;
}

function trialRank(trial: Trial | undefined): number | null {
  if (!trial) return null;
  const { culprit, verdict, suspects } = trial;
  const ranking = suspects.map(({ service }) => service);
  return rankIn(culprit, ranking, verdict === 'likely_cause' || isHigh(trial));
}

function isHigh(trial: Trial | undefined): boolean {
  return trial?.suspects[0]?.confidence === 'high';
}

function calibrated(trials: (Trial | undefined)[]): Calibrated {
  const isFirst = (trial: Trial | undefined): boolean => trialRank(trial) === 1;
  return {
    scored: trials.length,
    top1: proportion(trials, isFirst),
    top3: proportion(trials, (trial) => (trialRank(trial) ?? Infinity) <= 3),
    highShare: proportion(trials, isHigh),
    rightWhenHigh: proportion(trials.filter(isHigh), isFirst),
  };
}

function alterationFigures(scored: CaseResult[], name: string, harmless: boolean): AlterationFigures | null {
  const tried = scored.flatMap((result) => {
    const trial = result.altered?.[name];
    return trial ? [{ path: result.path, trial, was: isRight(result), is: trialRank(trial) === 1 }] : [];
  });
  if (tried.length === 0) return null;
  return {
    ...{ name, harmless, ...calibrated(tried.map(({ trial }) => trial)) },
    kept: proportion(
      tried.filter(({ was }) => was),
      ({ is }) => is,
    ),
    changed: tried
      .filter(({ trial, was, is }) => !is && (was || isHigh(trial)))
      .map(
        ({
          path,
          trial: {
            suspects: [lead],
          },
        }) => ({ path, named: lead?.service ?? null, confidence: lead?.confidence ?? null }),
      ),
  };
}

function zScoreRank({ truth, zScore, error }: CaseResult): number | null {
  return !truth || error ? null : rankIn(truth.service, zScore, zScore.length > 0);
}

function modelRank(result: CaseResult): number | null {
  const { truth, model, error } = result;
  if (!truth || error || !model?.suspects) return truthRank(result);
  const ranking = new Set([...model.suspects, ...result.suspects].map(({ service }) => service));
  return rankIn(
    truth.service,
    [...ranking],
    result.verdict === 'likely_cause' || model.suspects[0]?.confidence !== 'low',
  );
}

function rankIn(culprit: string | null, ranking: string[], claimsCause: boolean): number | null {
  if (culprit === null) return claimsCause ? null : 1;
  return ranking.findIndex((service) => service.toLowerCase() === culprit.toLowerCase()) + 1 || null;
}

function isRight(result: CaseResult): boolean {
  return truthRank(result) === 1;
}

function figures(scored: CaseResult[]): Figures {
  const accuracy = (rank: (result: CaseResult) => number | null): Accuracy => ({
    top1: proportion(scored, (result) => rank(result) === 1),
    top3: proportion(scored, (result) => (rank(result) ?? Infinity) <= 3),
  });
  const withModel = scored.some(({ model }) => model) ? accuracy(modelRank) : undefined;
  return {
    ...calibrated(scored.map(asTrial)),
    atAlert: calibrated(scored.flatMap(({ atAlert, error }) => (atAlert || error ? [atAlert] : []))),
    withCause: proportion(
      scored.filter(({ truth }) => truth?.service && truth.cause),
      (result) => isRight(result) && result.suspects[0]?.cause === result.truth?.cause,
    ),
    zScore: accuracy(zScoreRank),
    withModel,
  };
}

function grouped(scored: CaseResult[], nameOf: (result: CaseResult) => string): Report['sets'] {
  const names = [...new Set(scored.map(nameOf))].sort();
  return names.map((name) => ({ name, ...figures(scored.filter((result) => nameOf(result) === name)) }));
}

function proportion<Result>(results: Result[], counts: (result: Result) => boolean): Share {
  return results.length === 0 ? null : results.filter(counts).length / results.length;
}

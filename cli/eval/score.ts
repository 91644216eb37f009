import { sum } from '../../analysis/statistics.ts';
import { Confidence } from '../../domain/brief.ts';
import { type ModelReport, modelReportOf } from './model.ts';
import type { CaseResult } from './run-case.ts';

/** A share from 0 to 1, or null where there is nothing to take a share of. */
export type Share = number | null;

export interface Accuracy {
  top1: Share;
  top3: Share;
}

export interface Figures extends Accuracy {
  scored: number;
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
  highShare: Share;
  rightWhenHigh: Share;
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
  const high = withConfidence('high');
  const times = results
    .filter(({ error }) => !error)
    .map(({ milliseconds }) => milliseconds)
    .sort((a, b) => a - b);
  return {
    ...figures(scored),
    ...run,
    model: modelReportOf(results.flatMap(({ model }) => model ?? [])),
    highShare: shareOf(scored, (result) => high.includes(result)),
    rightWhenHigh: shareOf(high, isRight),
    calibration: Confidence.options.toReversed().map((confidence) => {
      const cases = withConfidence(confidence);
      return { confidence, cases: cases.length, right: shareOf(cases, isRight) };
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
    cases: results.map((result) => ({ ...result, rank: rankOf(result) })),
  };
}

/** The true answer's place, or null for a miss. A case that could not be run is a miss. */
export function rankOf({ truth, suspects, verdict, error }: CaseResult): number | null {
  if (!truth || error) return null;
  const claimsCause = verdict === 'likely_cause' || suspects[0]?.confidence === 'high';
  return placeOf(
    truth.service,
    suspects.map(({ service }) => service),
    claimsCause,
  );
}

function zScoreRankOf({ truth, zScore, error }: CaseResult): number | null {
  return !truth || error ? null : placeOf(truth.service, zScore, zScore.length > 0);
}

function modelRankOf(result: CaseResult): number | null {
  const { truth, model, error } = result;
  if (!truth || error || !model?.suspects) return rankOf(result);
  const ranking = new Set([...model.suspects, ...result.suspects].map(({ service }) => service));
  return placeOf(
    truth.service,
    [...ranking],
    result.verdict === 'likely_cause' || model.suspects[0]?.confidence !== 'low',
  );
}

function placeOf(culprit: string | null, ranking: string[], claimsCause: boolean): number | null {
  if (culprit === null) return claimsCause ? null : 1;
  return ranking.findIndex((service) => service.toLowerCase() === culprit.toLowerCase()) + 1 || null;
}

function isRight(result: CaseResult): boolean {
  return rankOf(result) === 1;
}

function figures(scored: CaseResult[]): Figures {
  const accuracy = (rank: (result: CaseResult) => number | null): Accuracy => ({
    top1: shareOf(scored, (result) => rank(result) === 1),
    top3: shareOf(scored, (result) => (rank(result) ?? Infinity) <= 3),
  });
  const withModel = scored.some(({ model }) => model) ? accuracy(modelRankOf) : undefined;
  return { scored: scored.length, ...accuracy(rankOf), zScore: accuracy(zScoreRankOf), withModel };
}

function grouped(scored: CaseResult[], nameOf: (result: CaseResult) => string): Report['sets'] {
  const names = [...new Set(scored.map(nameOf))].sort();
  return names.map((name) => ({ name, ...figures(scored.filter((result) => nameOf(result) === name)) }));
}

function shareOf(results: CaseResult[], counts: (result: CaseResult) => boolean): Share {
  return results.length === 0 ? null : results.filter(counts).length / results.length;
}

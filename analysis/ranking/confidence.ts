import type { Confidence } from '../../domain/brief.ts';
import { most } from '../statistics.ts';
import type { Account } from './account.ts';
import { P } from './parameters.ts';
import type { Hypothesis } from './score.ts';
import type { System, Trouble } from './system.ts';

export interface Grounds {
  system: System;
  accounts: Account[];
  /** Best first. */
  hypotheses: Hypothesis[];
  /** A source that might have known better failed. */
  unread: boolean;
}

/** `unseen` are the suspect's dependencies that could not be judged. */
export function confidenceIn(suspect: Hypothesis, unseen: string[], grounds: Grounds): Confidence {
  const { high, medium, separate } = P.confidence;
  const { system, hypotheses } = grounds;
  const { name, score, relatedness, explainedBy } = suspect;
  // Something with no known relation to the alert is a coincidence.
  if (relatedness === 'unrelated' || (system.subject === null && suspect.terms.account < medium.score))
    return 'low';
  if (!standsOut(suspect, medium.strength, grounds)) return 'low';

  const rivals = hypotheses.filter((other) => other !== suspect);
  const rival = most(rivals, (other) => other.score) / score;
  if (name === hypotheses[0]?.name) {
    const isRelated = relatedness === 'subject' || relatedness === 'dependency' || suspect.floods !== null;
    const isClear =
      isRelated && score >= high.score && rival <= high.rival && standsOut(suspect, high.strength, grounds);
    if (isClear && isEstablished(suspect, unseen, grounds) && !mayBePassedOn(suspect, rivals)) return 'high';
    if (score >= medium.score && rival <= medium.rival) return 'medium';
  }
  const crowd = rivals.filter((other) => other.score >= score * medium.rival).length;
  return score >= separate && explainedBy === null && crowd <= 1 ? 'medium' : 'low';
}

/**
 * Among thousands of series and log lines, something has always moved. So a suspect needs a strong sign, unless the
 * alert points to it: it is the subject, or the subject's own symptom was followed to it.
 */
function standsOut(
  { name, troubles, floods }: Hypothesis,
  strength: number,
  { accounts, system }: Grounds,
): boolean {
  const isFollowed = accounts.some(
    ({ root, trust, shares }) =>
      root && trust >= P.account.trusted && (shares.get(name) ?? 0) >= P.account.telling,
  );
  const kinds = new Set(
    troubles.filter(({ trouble }) => trouble.strength >= P.strength.clear).map(({ trouble }) => trouble.kind),
  );
  return (
    isFollowed ||
    floods !== null ||
    kinds.size >= 2 ||
    troubles.some(
      ({ trouble }) => trouble.strength >= (name === system.subject ? P.strength.clear : strength),
    )
  );
}

/** Without a graph, the same trouble in something that it might call is as likely the cause as a coincidence. */
function mayBePassedOn({ troubles: [first] }: Hypothesis, rivals: Hypothesis[]): boolean {
  if (!first || first.trouble.own || !P.causedBy[first.trouble.symptom]) return false;
  const { kind, symptom, strength } = first.trouble;
  const isAlike = (other: Trouble): boolean =>
    other.kind === kind && other.symptom === symptom && other.strength >= strength * P.explain.likeStrength;
  return rivals.some(
    ({ relatedness, troubles }) =>
      relatedness === 'unknown' && troubles.some(({ own, trouble }) => own >= P.mostly && isAlike(trouble)),
  );
}

/** Whether more speaks for it than being the best of the lot. */
function isEstablished(
  { name, troubles, change, floods }: Hypothesis,
  unseen: string[],
  { accounts, system, unread }: Grounds,
): boolean {
  if (floods) return true;
  const signs = troubles
    .filter(({ own, trouble }) => own >= P.mostly && isSign(trouble))
    .map(({ trouble }) => trouble);
  const states = signs.filter(({ observations }) => observations[0]?.type === 'broken');
  if (states.some(({ strength }) => strength >= P.confidence.broken)) return true;
  const anomalies = signs.filter((trouble) => !states.includes(trouble));
  if (anomalies.length === 0) return false;

  const trusted = accounts.filter(({ trust }) => trust >= P.account.trusted);
  const ownsSymptom = trusted.some(({ shares }) => (shares.get(name) ?? 0) >= P.confidence.share);
  // Another of the subject's symptoms, or the same one as other evidence has it, leads clearly elsewhere.
  const leadsElsewhere = trusted.some(
    ({ root, trust, passing, shares }) =>
      (passing.get(name) ?? 0) < P.account.negligible &&
      (ownsSymptom
        ? root &&
          [...shares].some(([other, share]) => other !== system.subject && share >= P.confidence.share)
        : trust >= P.account.rough),
  );
  if (leadsElsewhere) return false;

  const isCorroborated =
    ownsSymptom || new Set(anomalies.map(({ kind }) => kind)).size + Number(change !== null) >= 2;
  if (change !== null || anomalies.some(beganThere)) return !unread || isCorroborated;
  // Plain slowness or failure may come from further down, and at the subject it is only what the alert said.
  return unseen.length === 0 && name !== system.subject && isCorroborated;
}

function isSign({ strength, symptom, observations: [first] }: Trouble): boolean {
  return (
    strength >= P.strength.clear && P.weight[symptom] >= P.everyday && first !== undefined && !first.tentative
  );
}

function beganThere({ own, symptom, caller, observations }: Trouble): boolean {
  const isStopped = symptom === 'down' || symptom === 'restarts';
  return (
    own ||
    caller !== undefined ||
    !P.causedBy[symptom] ||
    isStopped ||
    observations.some(({ explains }) => explains)
  );
}

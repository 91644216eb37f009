import type { Confidence } from '../../domain/brief.ts';
import type { AlertContext } from '../../domain/context.ts';
import { most } from '../statistics.ts';
import { type Account, accountsFor } from './account.ts';
import { type Explanation, explainTroubles } from './explain.ts';
import { P } from './parameters.ts';
import { type Hypothesis, relatedness, scoreHypotheses } from './score.ts';
import { describeSystem, type Observed, type System } from './system.ts';

export interface Ranked extends Hypothesis {
  confidence: Confidence;
  /** Of the symptom in `Diagnosis.account`. */
  share: number | null;
  /** What keeps a clear lead from `high`, if that is something that could not be seen. */
  unseen: string[];
}

export interface Diagnosis {
  observed: Observed;
  system: System;
  explanation: Explanation;
  /** Whether anything stands out from what healthy systems do anyway. */
  abnormal: boolean;
  /** The account that the suspects' shares are of. */
  account: Account | null;
  /** Best first. */
  suspects: Ranked[];
}

const MAX_SUSPECTS = 5;

/** Asks what accounts for the alert. `unread` says that a source which might have known better failed. */
export function rank(context: AlertContext, observed: Observed, unread = false): Diagnosis {
  const system = describeSystem(context, observed);
  const explanation = explainTroubles(system);
  const relate = relatedness(system, explanation);
  const accounts = accountsFor(system, explanation, (entity) => P.relation[relate(entity)]);
  const hypotheses = scoreHypotheses(system, explanation, accounts, relate);
  const abnormal = hypotheses.length > 0 && isAbnormal(system);
  const account = abnormal ? tellingAccount(accounts, hypotheses[0]) : null;

  const suspects = hypotheses.slice(0, MAX_SUSPECTS).map((hypothesis): Ranked => {
    const share = account ? (account.shares.get(hypothesis.name) ?? 0) : null;
    const judged = { ...hypothesis, share, unseen: unseenDependencies(hypothesis, system) };
    return {
      ...judged,
      confidence: abnormal ? confidenceIn(judged, hypotheses, accounts, system, unread) : 'low',
    };
  });
  return { observed, system, explanation, abnormal, account, suspects };
}

function isAbnormal({ troubles, subject, symptoms }: System): boolean {
  return troubles.some(({ entity, symptom, strength }) => {
    const isAlerted =
      entity === subject && (symptoms.includes(symptom) || symptom === 'latency' || symptom === 'errors');
    // Traffic moves all day, so away from the alert it must move much more.
    const isEveryday = P.weight[symptom] < 0.5 && entity !== subject;
    return strength >= (isAlerted ? P.strength.bearsOutAlert : P.strength.abnormal * (isEveryday ? 2 : 1));
  });
}

/** The account of waiting time or failures that says most for the lead, if one is worth quoting. */
function tellingAccount(accounts: Account[], lead: Hypothesis | undefined): Account | null {
  const quotable = accounts.filter(
    ({ symptom, trust }) => (symptom === 'latency' || symptom === 'errors') && trust >= 0.15,
  );
  const support = ({ trust, shares }: Account): number => trust * (shares.get(lead?.name ?? '') ?? 0);
  return quotable.toSorted((a, b) => support(b) - support(a))[0] ?? null;
}

/** A dependency of which nothing was read may be what makes the entity slow or fail. */
function unseenDependencies({ name, troubles }: Hypothesis, system: System): string[] {
  const { graph, coverage, healthy } = system;
  const kinds = troubles.map(({ trouble }) => trouble.kind);
  return graph.dependencies(name).filter((other) => {
    const isMeasured = kinds.some((kind) => coverage.get(other)?.has(kind));
    const isPlace = ['node', 'namespace'].includes(system.entity(other).kind);
    return !isMeasured && !isPlace && !healthy.get(name)?.some(({ callee }) => callee === other);
  });
}

function confidenceIn(
  suspect: Omit<Ranked, 'confidence'>,
  all: Hypothesis[],
  accounts: Account[],
  system: System,
  unread: boolean,
): Confidence {
  const { high, medium, separate } = P.confidence;
  const { name, score, relatedness, explainedBy } = suspect;
  // Something with no known relation to the alert is a coincidence.
  if (relatedness === 'unrelated' || (system.subject === null && suspect.terms.account < medium.score))
    return 'low';
  const rivals = all.filter((other) => other.name !== name && other.explainedBy !== name);
  const rival = most(rivals, (other) => other.score) / score;
  if (name === all[0]?.name) {
    const isRelated = relatedness === 'subject' || relatedness === 'dependency' || suspect.floods !== null;
    const isClear = isRelated && score >= high.score && rival <= high.rival;
    if (isClear && isEstablished(suspect, accounts, system, unread)) return 'high';
    if (score >= medium.score && rival <= medium.rival) return 'medium';
  }
  const crowd = rivals.filter((other) => other.score >= score * medium.rival).length;
  return score >= separate && explainedBy === null && crowd <= 1 ? 'medium' : 'low';
}

/** Whether more speaks for it than being the best of the lot. */
function isEstablished(
  suspect: Omit<Ranked, 'confidence'>,
  accounts: Account[],
  system: System,
  unread: boolean,
): boolean {
  const { name, change, unseen, floods } = suspect;
  const troubles = suspect.troubles
    .filter(
      ({ own, trouble }) =>
        own >= 0.5 && trouble.strength >= P.strength.clear && P.weight[trouble.symptom] >= 0.5,
    )
    .map(({ trouble }) => trouble)
    .filter(({ observations: [first] }) => first && !first.tentative);
  if (floods) return true;
  const states = troubles.filter(({ observations }) => observations[0]?.type === 'broken');
  if (states.some(({ strength }) => strength >= P.confidence.broken)) return true;
  const anomalies = troubles.filter((trouble) => !states.includes(trouble));
  if (anomalies.length === 0) return false;

  const kinds = new Set(anomalies.map(({ kind }) => kind)).size + Number(change !== null);
  // Plain slowness or failure may come from further down. Anything else says that it began here.
  const beganHere =
    change !== null ||
    anomalies.some(
      ({ own, symptom, caller }) =>
        own || caller || !P.causedBy[symptom] || symptom === 'down' || symptom === 'restarts',
    );
  const saysWhy = anomalies.some(({ observations }) => observations.some(({ explains }) => explains));
  const ownsSymptom = accounts.some(
    ({ trust, shares }) => trust >= 0.25 && (shares.get(name) ?? 0) >= P.confidence.share,
  );
  const passesItBy =
    accounts.some(({ trust, passing }) => trust >= 0.5 && (passing.get(name) ?? 0) < 0.1) && !ownsSymptom;
  if (passesItBy) return false;
  if (beganHere || saysWhy) return !unread || ownsSymptom || kinds >= 2;
  // That the subject is slow or failing is only what the alert said.
  return unseen.length === 0 && name !== system.subject && (ownsSymptom || kinds >= 2);
}

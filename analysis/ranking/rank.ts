import type { Confidence } from '../../domain/brief.ts';
import type { AlertContext } from '../../domain/context.ts';
import { type Account, accountsFor } from './account.ts';
import { confidenceIn } from './confidence.ts';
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
    const unseen = unseenDependencies(hypothesis, system);
    const confidence = abnormal
      ? confidenceIn(hypothesis, unseen, { system, accounts, hypotheses, unread })
      : 'low';
    return { ...hypothesis, share, unseen, confidence };
  });
  return { observed, system, explanation, abnormal, account, suspects };
}

function isAbnormal({ troubles, subject, symptoms }: System): boolean {
  return troubles.some(({ entity, caller, symptom, strength }) => {
    // The subject's calls too: one kind of request can suffer and hardly move the figures for all.
    const isAlerted =
      (entity === subject || caller === subject) &&
      (symptoms.includes(symptom) || symptom === 'latency' || symptom === 'errors');
    // Traffic moves all day, so away from the alert it must move much more.
    const isEveryday = P.weight[symptom] < P.everyday && entity !== subject;
    return strength >= (isAlerted ? P.strength.bearsOutAlert : P.strength.abnormal * (isEveryday ? 2 : 1));
  });
}

/** The account of waiting time or failures that says most for the lead, if one is worth quoting. */
function tellingAccount(accounts: Account[], lead: Hypothesis | undefined): Account | null {
  const quotable = accounts.filter(
    ({ symptom, trust }) => (symptom === 'latency' || symptom === 'errors') && trust >= P.account.quotable,
  );
  const support = ({ trust, shares }: Account): number => trust * (shares.get(lead?.name ?? '') ?? 0);
  return quotable.toSorted((a, b) => support(b) - support(a))[0] ?? null;
}

/** A dependency whose requests were not judged may be what makes the entity slow or fail. */
function unseenDependencies({ name, troubles }: Hypothesis, system: System): string[] {
  const { graph, coverage, healthy } = system;
  const kinds = new Set(troubles.map(({ trouble }) => trouble.kind));
  const travelling = troubles
    .map(({ trouble }) => trouble.symptom)
    .find((symptom) => symptom === 'latency' || symptom === 'errors');
  const allHealthy = [...healthy.values()].flat();
  // Some kinds say what they found well. Of the others, having had data is all that is known.
  const silentKinds = [...kinds].filter((kind) => !allHealthy.some((one) => one.kind === kind));
  return graph.dependencies(name).filter((other) => {
    const isJudged =
      healthy.get(other)?.some(({ symptom }) => symptom === travelling || travelling === undefined) ||
      healthy.get(name)?.some(({ callee }) => callee === other) ||
      system.troublesAt(other).some(({ symptom }) => P.causedBy[symptom]) ||
      silentKinds.some((kind) => coverage.get(other)?.has(kind));
    return !isJudged && !['node', 'namespace'].includes(system.entity(other).kind);
  });
}

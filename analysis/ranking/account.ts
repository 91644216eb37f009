import { splitBy } from '../../domain/group-by.ts';
import type { Symptom } from '../../domain/observation.ts';
import { most, ramp, sum } from '../statistics.ts';
import { type Explanation, ownPart } from './explain.ts';
import { P } from './parameters.ts';
import type { System, Trouble } from './system.ts';

/** Where one symptom, as one kind of evidence measures it, comes from. */
export interface Account {
  symptom: Symptom;
  /** The subject's own trouble that it starts from. Null where it adds up the trouble of all that are related. */
  root: Trouble | null;
  /** Whether its amounts add up. */
  exact: boolean;
  /** From 0 to 1: how surely it is an account of this alert. */
  trust: number;
  /** The share of the symptom that is each entity's own. They add up to 1. */
  shares: Map<string, number>;
  /** The share that comes through each entity, its own included. */
  passing: Map<string, number>;
  /** For each entity, the dependent through which most of that comes, and how much. */
  via: Map<string, { from: string; share: number }>;
}

const ADDITIVE: Symptom[] = ['latency', 'errors'];

/** How far trouble of this sort is what the alert is about. */
export function symptomFit(symptom: Symptom, { symptoms }: System): number {
  const alike = (one: Symptom): Symptom => (one === 'down' || one === 'restarts' ? 'errors' : one);
  if (symptoms.length === 0) return Number(ADDITIVE.includes(alike(symptom))) || P.account.otherSymptom;
  return symptoms.some((named) => alike(named) === alike(symptom)) ? 1 : P.account.otherSymptom;
}

/** One account for each of the subject's symptoms, and for each additive one that only others show. */
export function accountsFor(
  system: System,
  explanation: Explanation,
  relevance: (entity: string) => number,
): Account[] {
  const { subject, symptoms } = system;
  const isSymptom = ({ symptom }: Trouble): boolean =>
    ADDITIVE.includes(symptom) || symptoms.includes(symptom);
  const roots = explanation.troubles.filter(
    // What a kind has already split into own parts is added up, not followed.
    (one) =>
      one.entity === subject &&
      !one.caller &&
      one.observations.length > 0 &&
      isSymptom(one) &&
      !(one.own && one.amount),
  );
  const rooted = roots.map((root): Account => {
    const exact = root.amount
      ? !root.amount.rough && root.amount.perSecond !== undefined
      : !ADDITIVE.includes(root.symptom);
    const named = symptoms.length === 1 && symptoms[0] === root.symptom;
    const sure = ramp(root.strength, 0, named ? P.strength.bearsOutAlert : P.account.sure) ** 2;
    const trust = sure * symptomFit(root.symptom, system) * (exact ? 1 : P.account.rough);
    return {
      symptom: root.symptom,
      root,
      exact,
      trust,
      ...follow(new Map([[root, 1]]), new Map(), explanation),
    };
  });

  const measured = explanation.troubles.filter(({ amount }) => amount);
  const added = splitBy(measured, ({ kind, symptom }) => `${symptom} ${kind}`).flatMap((same): Account[] => {
    const [first] = same;
    if (!first) return [];
    const { kind, symptom } = first;
    const perSecond = same.every(({ amount }) => amount?.perSecond !== undefined);
    const amounts = same.map((one) => {
      const explained = sum(
        (explanation.links.get(one) ?? []).map(({ basis, part }) => (basis === 'measured' ? part : 0)),
      );
      const amount = (perSecond ? one.amount?.perSecond : one.amount?.perRequest) ?? 0;
      const sure = ramp(one.strength, 0, P.account.sure) ** 2;
      return { one, amount: Math.max(0, amount * (1 - explained)) * sure * relevance(one.entity) ** 2 };
    });
    const total = sum(amounts.map(({ amount }) => amount));
    if (!(total > 0 && total < Infinity)) return [];
    const exact = perSecond && same.every(({ amount }) => !amount?.rough);
    const isSplit = same.every(({ own }) => own);
    // It stands in for the account from the subject, as far as that is in doubt.
    const doubt =
      1 -
      most(roots, (root) =>
        root.kind === kind && root.symptom === symptom ? ramp(root.strength, 0, P.strength.bearsOutAlert) : 0,
      );
    const sure = sum(
      amounts.map(({ one, amount }) => (amount / total) * ramp(one.strength, 0, 2 * P.account.sure) ** 2),
    );
    const trust =
      sure *
      doubt *
      symptomFit(symptom, system) *
      (exact ? 1 : P.account.rough) *
      (isSplit ? 1 : P.account.unrooted);
    const parts = new Map(amounts.map(({ one, amount }) => [one, amount / total]));
    return [{ symptom, root: null, exact, trust, ...follow(new Map(), parts, explanation) }];
  });
  return [...rooted, ...added].filter(({ trust }) => trust > 0).sort((a, b) => b.trust - a.trust);
}

/** Follows shares from effect to cause. Those in `unmeasured` have had what their callees measure taken off already. */
function follow(
  whole: Map<Trouble, number>,
  unmeasured: Map<Trouble, number>,
  explanation: Explanation,
): Pick<Account, 'shares' | 'passing' | 'via'> {
  const [shares, passing] = [new Map<string, number>(), new Map<string, number>()];
  const edges = new Map<string, Map<string, number>>();
  const add = <Key>(map: Map<Key, number>, key: Key, share: number): void =>
    void map.set(key, (map.get(key) ?? 0) + share);
  for (const [{ entity }, share] of [...whole, ...unmeasured]) add(passing, entity, share);

  for (const trouble of explanation.troubles) {
    const [arriving, entering] = [whole.get(trouble) ?? 0, unmeasured.get(trouble) ?? 0];
    if (arriving + entering === 0) continue;
    const links = explanation.links.get(trouble) ?? [];
    const left = 1 - sum(links.map(({ basis, part }) => (basis === 'measured' ? part : 0)));
    const rest = arriving + (entering > 0 ? entering / Math.max(left, Number.EPSILON) : 0);
    add(shares, trouble.entity, rest * ownPart(trouble, explanation));
    for (const { cause, part, basis } of links) {
      const share = (basis === 'measured' ? arriving : rest) * part;
      add(whole, cause, share);
      if (cause.entity === trouble.entity || share === 0) continue;
      add(passing, cause.entity, share);
      const into = edges.get(cause.entity) ?? new Map<string, number>();
      add(into, trouble.entity, share);
      edges.set(cause.entity, into);
    }
  }
  const via = [...edges].map(([entity, into]) => {
    const [from, share] = [...into].reduce((best, edge) => (edge[1] > best[1] ? edge : best));
    return [entity, { from, share }] as const;
  });
  return { shares, passing, via: new Map(via) };
}

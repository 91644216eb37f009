import type { Brief, Suspect } from '../../domain/brief.ts';
import type { Anomaly, Broken, Change } from '../../domain/observation.ts';
import type { Account } from '../ranking/account.ts';
import { P } from '../ranking/parameters.ts';
import type { Diagnosis, Ranked } from '../ranking/rank.ts';
import type { System } from '../ranking/system.ts';
import type { Citations } from './citations.ts';
import { listed, named, timeSpan } from './phrases.ts';

/** A suspect with the reason for its place, in words that leave the measurements to the findings. */
export function toSuspect(ranked: Ranked, diagnosis: Diagnosis, citations: Citations): Suspect {
  const { system } = diagnosis;
  const { name, confidence, score, change, since, share, cause, relatedness, terms } = ranked;
  const rounded = (value: number): number => Number(value.toFixed(3)) + 0;
  const parts = [
    change && `${change.says}, ${changeTiming(change, since, system)}`,
    whatSpeaksAgainst(ranked, diagnosis),
    placeInWords(ranked, system),
  ];
  const replacement =
    system.changes.get(name)?.filter(({ deploy }) => deploy && deploy === change?.replacedBy) ?? [];
  const cited = [
    ...(change ? [change, ...replacement] : []),
    ...keyObservations(ranked, diagnosis).slice(0, 1),
  ];
  return {
    ...{ service: name, confidence, score: rounded(score), reason: parts.filter(Boolean).join('; ') },
    evidence: [...new Set(cited.flatMap((one) => citations.cite(one).evidence))],
    deploy: change?.deploy ?? null,
    ...{ entity: system.entity(name), share: share === null ? null : rounded(Math.min(1, share)), cause },
    related: ['subject', 'dependency', 'dependent'].includes(relatedness),
    ...(change?.replacedBy && { replacedBy: change.replacedBy }),
    terms: Object.fromEntries(Object.entries({ ...terms }).map(([term, value]) => [term, rounded(value)])),
  };
}

/** The observations that a suspect's place rests on, which may be about its neighbours. */
export function keyObservations(
  { troubles, floods }: Ranked,
  { explanation }: Diagnosis,
): (Anomaly | Broken)[] {
  if (floods) return floods.observations.slice(0, 1);
  const bar = (troubles[0]?.weight ?? 0) / 4;
  return (
    troubles
      // What a service says is wrong with it is worth reading, however little it adds to the score.
      .filter(
        ({ weight, trouble }) =>
          weight >= bar || (trouble.observations[0]?.explains && trouble.strength >= P.strength.clear),
      )
      .flatMap(({ trouble }) => {
        if (trouble.observations.length > 0) return trouble.observations.slice(0, 1);
        const effects = [...explanation.links].filter(([, links]) =>
          links.some(({ cause }) => cause === trouble),
        );
        return effects.flatMap(([effect]) => effect.observations.slice(0, 1));
      })
  );
}

/** "3 minutes before the trouble began". */
export function changeTiming(change: Change, since: number | null, { alertTime, stepMs }: System): string {
  const lead = (since ?? alertTime) - change.since;
  const event = since === null ? 'the alert fired' : 'the trouble began';
  // An onset is known no better than to a step, so nothing closer is before or after it.
  const slack = Math.max(P.change.reportedLate[0], ...(since === null ? [] : Object.values(stepMs)));
  if (Math.abs(lead) <= slack) return `just as ${event}`;
  return `${timeSpan(Math.abs(lead))} ${lead < 0 ? 'after' : 'before'} ${event}`;
}

function whatSpeaksAgainst(ranked: Ranked, { system, account }: Diagnosis): string {
  const { name, troubles, victims, floods, explainedBy, share, confidence, change, unseen, cause } = ranked;
  const isWatched = system.coverage.has(name);
  if (floods) return `its callee ${named(floods.entity)} now gets far more requests`;
  const load =
    cause === 'load' ? troubles.find(({ trouble }) => trouble.symptom === 'traffic_rise') : undefined;
  const first = (load ?? troubles[0])?.trouble;
  if (!first) return isWatched ? 'no change seen in it' : 'it has no data to judge by';
  const what = first.observations[0]?.says;
  if (what === undefined) {
    const users = victims.length > 0 ? victims : system.graph.dependents(name);
    return `it ${isWatched ? 'shows little itself' : 'has no data'}, but is used by ${listed(users)}, whose trouble is unexplained`;
  }
  if (explainedBy !== null) return `${what}, perhaps because of ${named(explainedBy)}`;
  const caveat =
    unseen.length > 0 && confidence !== 'high' && P.causedBy[first.symptom]
      ? `, though ${listed(unseen)} could not be judged`
      : '';
  if (account && share !== null && share >= P.account.telling && !load)
    return `${what}, and it accounts for ${shareInWords(share, account)}${caveat}`;
  if (victims.length > 0)
    return `${what}, which ${confidence === 'high' ? 'explains' : 'may explain'} the trouble in ${listed(victims)}${caveat}`;
  const isSymptom = first.symptom === 'latency' || first.symptom === 'errors';
  return isSymptom && !change && !caveat && system.graph.dependencies(name).length > 0
    ? `${what}, and nothing it calls explains that`
    : what + caveat;
}

function placeInWords({ relatedness }: Ranked, { subject }: System): string | null {
  if (subject === null) return 'nothing is known to tie it to this alert';
  if (relatedness === 'presumed')
    return `${named(subject)} seems to depend on it, though no such call is known`;
  return relatedness === 'unrelated' || relatedness === 'unknown'
    ? `no known call path from ${named(subject)}`
    : null;
}

/** "94% of the added delay", or "about 90%" where the amounts do not add up. */
function shareInWords(share: number, { symptom, exact }: Account): string {
  const percent = exact ? Math.round(100 * share) : 10 * Math.round(10 * share);
  const amount =
    percent === 0
      ? 'next to none'
      : exact
        ? `${percent}%`
        : percent === 100
          ? 'about all'
          : `about ${percent}%`;
  return `${amount} of the ${symptom === 'latency' ? 'added delay' : 'extra failures'}`;
}

/** Why the second suspect is not the first, unless it stands as a fault of its own. */
export function whyNotRunnerUp({ suspects: [lead, second], account, system }: Diagnosis): Brief['runnerUp'] {
  if (!lead || !second || second.confidence !== 'low') return undefined;
  const { name, explainedBy, relatedness, share, troubles } = second;
  const why = (): string => {
    if (explainedBy !== null) return `only passes on the trouble of ${named(explainedBy)}`;
    if (relatedness === 'unrelated' && system.subject !== null)
      return `has no known relation to ${named(system.subject)}`;
    if (troubles.every(({ trouble }) => trouble.observations.length === 0))
      return 'shows no trouble of its own';
    if (account && share !== null && share < (lead.share ?? 0))
      return `accounts for ${shareInWords(share, account)}`;
    return second.score >= lead.score * P.confidence.medium.rival
      ? 'is about as likely'
      : 'shows weaker signs';
  };
  return { service: name, text: `${named(name)} ${why()}`, evidence: [] };
}

/** The way that most of the symptom takes to the lead, or else the shortest. */
export function pathToLead({
  suspects: [lead],
  account,
  system: { subject, graph },
}: Diagnosis): NonNullable<Brief['path']> {
  if (!lead || subject === null) return [];
  const hops = (names: string[], share: number | null): NonNullable<Brief['path']> =>
    names.slice(1).map((to, index) => ({
      from: names[index] ?? '',
      to,
      share: share && Number(Math.min(1, share).toFixed(3)),
    }));
  const path: NonNullable<Brief['path']> = [];
  let reached = lead.name;
  const visited = new Set([reached]);
  for (
    let step = account?.via.get(reached);
    step && reached !== subject && !visited.has(step.from);
    step = account?.via.get(reached)
  ) {
    const between = graph.downstream(step.from).has(reached) ? graph.path(step.from, reached) : null;
    path.unshift(...hops(between ?? [step.from, reached], step.share));
    visited.add((reached = step.from));
  }
  const rest = graph.path(subject, reached);
  return rest ? [...hops(rest, account?.passing.get(reached) ?? null), ...path] : [];
}

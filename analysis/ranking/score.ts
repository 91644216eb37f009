import { groupBy, splitBy } from '../../domain/group-by.ts';
import type { Cause, Change, Symptom } from '../../domain/observation.ts';
import { byText, most, ramp, sum } from '../statistics.ts';
import { type Account, symptomFit } from './account.ts';
import { type Explanation, ownPart } from './explain.ts';
import { DependencyGraph } from './graph.ts';
import { P } from './parameters.ts';
import { RESOURCES, type System, type Trouble } from './system.ts';

/** How an entity stands to the alert's subject. `unknown` is where the graph could not have said. */
export type Relatedness = keyof typeof P.relation;

/** score = relation × ((account + evidence × bearing + load) × (1 + change × factor) + what the change counts alone) */
export interface Terms {
  /** From the shares of the symptom that are its own. */
  account: number;
  /** From its own trouble, whatever the alert is about. */
  evidence: number;
  /** What is left of that, given how much of the symptom comes through it. */
  bearing: number;
  /** Blame that it takes for flooding others, or is relieved of for being flooded. */
  load: number;
  /** From 0 to 1: how well a change to it fits the trouble. */
  change: number;
  relation: number;
}

export interface Hypothesis {
  name: string;
  cause: Cause;
  score: number;
  terms: Terms;
  relatedness: Relatedness;
  /** The one that counts most first. */
  troubles: { trouble: Trouble; weight: number; own: number }[];
  /** Entities whose trouble it explains, the worst off first. */
  victims: string[];
  /** The entity that explains most of its trouble, if one does. */
  explainedBy: string | null;
  /** The rise in traffic elsewhere that it is blamed for. */
  floods: Trouble | null;
  change: Change | null;
  since: number | null;
}

const HARM: Symptom[] = ['latency', 'errors', 'down', 'restarts'];
const CAUSE_OF_SYMPTOM: Record<Symptom, Cause> = {
  ...{ latency: 'slow', errors: 'errors', down: 'down', restarts: 'crash', expiry: 'expiry' },
  ...{ cpu: 'cpu', memory: 'memory', disk: 'disk', network: 'network', connections: 'connections' },
  ...{ backlog: 'backlog', traffic_rise: 'load', traffic_drop: 'unknown', other: 'unknown' },
};
/** These say what is seen, and any other cause says why. */
const VAGUE: Cause[] = ['unknown', 'slow', 'errors'];

export function relatedness(system: System, { presumed }: Explanation): (entity: string) => Relatedness {
  const { graph, subject, coverage, changes, troubles } = system;
  if (subject === null) return () => 'unknown';
  const [below, above] = [graph.downstream(subject), graph.upstream(subject)];
  const widened = new DependencyGraph([
    ...system.relations.map(({ from, to }): [string, string] => [system.nameOf(from), system.nameOf(to)]),
    ...presumed,
  ]).downstream(subject);
  const isKnown =
    graph.has(subject) ||
    coverage.has(subject) ||
    changes.has(subject) ||
    troubles.some(({ entity }) => entity === subject);
  const isLeaf = ![...below.keys()].some((name) => system.entity(name).kind !== 'node');
  // Where it is known what the subject and all its services run on, any other host is none of theirs.
  const isPlaced = [subject, ...below.keys()]
    .filter((name) => name === subject || system.entity(name).kind === 'service')
    .every((name) => graph.dependencies(name).some((other) => system.entity(other).kind === 'node'));
  return (entity) => {
    if (entity === subject) return 'subject';
    if (below.has(entity)) return 'dependency';
    if (widened.has(entity)) return 'presumed';
    if (above.has(entity)) return 'dependent';
    if (!isKnown) return 'unrelated';
    if (isPlaced && system.entity(entity).kind === 'node') return 'unrelated';
    // The subject's namespace was read, and this service is not in it.
    const { kind, namespace } = system.entity(entity);
    if (kind === 'service' && !namespace && system.entity(subject).namespace) return 'unrelated';
    // A host of which no tenant is known may be anyone's.
    const couldBeUsed =
      graph.dependents(entity).length === 0 && (isLeaf || system.entity(entity).kind !== 'service');
    return couldBeUsed || !graph.has(subject) ? 'unknown' : 'unrelated';
  };
}

/** Every entity that anything speaks against, the likeliest cause first. */
export function scoreHypotheses(
  system: System,
  explanation: Explanation,
  accounts: Account[],
  relate: (entity: string) => Relatedness,
): Hypothesis[] {
  const at = groupBy(explanation.troubles, ({ entity }) => entity);
  const effects = groupBy(
    [...explanation.links].flatMap(([effect, links]) => links.map((link) => ({ ...link, effect }))),
    ({ cause }) => cause.entity,
  );
  const hypotheses = new Map(
    [...new Set([...at.keys(), ...system.changes.keys()])].map((name): [string, Hypothesis] => {
      const troubles = weighTroubles(name, at, explanation, system);
      const related = relate(name);
      const outage = findOutage(troubles, system);
      const isOnPath = related === 'subject' || related === 'dependency';
      // Requests fail on their way to what is certainly down, and rough amounts cannot show otherwise.
      const exact = accounts.filter((one) => one.exact);
      const implied = isOnPath ? outage * P.account.rough * (1 - most(exact, ({ trust }) => trust)) : 0;
      const account = Math.max(accountTerm(name, troubles, accounts, system), P.account.weight * implied);
      const evidence = sum(troubles.map(({ weight }, index) => weight * P.score.furtherSign ** index));
      const telling = troubles.filter(({ weight }) => weight >= (troubles[0]?.weight ?? 0) / 2);
      const began = telling.flatMap(({ trouble }) => trouble.since ?? []);
      const hurt = (effects.get(name) ?? []).filter(
        ({ effect, part }) => effect.entity !== name && part >= P.account.telling,
      );
      const [first] = troubles;
      const passedTo =
        first && first.own < P.mostly
          ? explanation.links.get(first.trouble)?.toSorted((a, b) => b.part - a.part)[0]
          : undefined;
      const { namespace } = system.entity(name);
      const isBeside =
        outage > 0 && !!namespace && namespace === system.entity(system.subject ?? '').namespace;
      return [
        name,
        {
          ...{ name, troubles, score: 0, floods: null, change: null, relatedness: related },
          cause: likeliestCause(troubles, explanation),
          terms: {
            account,
            evidence,
            bearing: bearing(name, outage > 0 ? exact : accounts),
            load: 0,
            change: 0,
            relation: Math.max(P.relation[related], isBeside ? P.score.outageBeside : 0),
          },
          victims: [
            ...new Set(
              hurt.sort((a, b) => b.effect.strength - a.effect.strength).map(({ effect }) => effect.entity),
            ),
          ],
          explainedBy: passedTo && passedTo.cause.entity !== name ? passedTo.cause.entity : null,
          since: began.length > 0 ? Math.min(...began) : null,
        },
      ];
    }),
  );
  blameLoad(hypotheses, system);
  const scored = [...hypotheses.values()].map((hypothesis) => withChange(hypothesis, system));
  // Where nothing is known to be related, the leads are all there is, and that must not thin them out.
  const least = P.score.least * most(scored, ({ terms }) => terms.relation);
  return scored
    .filter(({ score }) => score >= least)
    .sort((a, b) => b.score - a.score || byText(a.name, b.name));
}

/** The best trouble of each sort and kind of evidence. Those of one sort repeat each other; different ones add up. */
function weighTroubles(
  name: string,
  at: Map<string, Trouble[]>,
  explanation: Explanation,
  system: System,
): Hypothesis['troubles'] {
  const near = [name, ...system.graph.dependents(name)].flatMap((entity) => at.get(entity) ?? []);
  const harm = most(near, ({ symptom, strength }) => (HARM.includes(symptom) ? strength : 0));
  const wouldShow = system.healthy
    .get(name)
    ?.some(({ symptom }) => symptom === 'latency' || symptom === 'errors');
  const weighed = (at.get(name) ?? []).map((trouble) => {
    const { symptom, strength, observations } = trouble;
    const own = ownPart(trouble, explanation);
    const isAlerted = name === system.subject && system.symptoms.includes(symptom);
    const isStrain = RESOURCES.includes(symptom) && observations[0]?.type !== 'broken' && !isAlerted;
    const felt =
      isStrain && wouldShow ? P.score.unfelt + (1 - P.score.unfelt) * ramp(harm, 0, P.account.sure) : 1;
    const fit = symptom === 'latency' || symptom === 'errors' ? symptomFit(symptom, system) : 1;
    return {
      trouble,
      own,
      weight: P.weight[symptom] * strength * felt * fit * (P.score.victim + (1 - P.score.victim) * own),
    };
  });
  return splitBy(
    weighed.sort((a, b) => b.weight - a.weight),
    ({ trouble }) => `${trouble.symptom} ${trouble.kind}`,
  ).flatMap((same) => {
    // Where an entity bears out what its callers see, its own figures tell it better.
    const weight = most(same, (one) => one.weight);
    const served = same.find(
      (one) =>
        !one.trouble.caller &&
        one.trouble.observations.length > 0 &&
        one.weight >= P.score.ownFigures * weight,
    );
    const shown = served ?? same[0];
    return shown ? [{ ...shown, weight }] : [];
  });
}

/** From 0 to 1: how surely the entity has lately stopped serving, for a reason of its own, and that is what the alert is about. */
function findOutage(troubles: Hypothesis['troubles'], system: System): number {
  return most(troubles, ({ trouble: { symptom, own, strength, since, observations } }) => {
    const isState = symptom === 'down' && own && observations[0]?.type === 'broken';
    const isRecent = since === null || since >= system.alertTime - P.change.halfFit;
    return isState && isRecent && strength >= P.confidence.broken
      ? strength * symptomFit(symptom, system)
      : 0;
  });
}

function accountTerm(
  name: string,
  troubles: Hypothesis['troubles'],
  accounts: Account[],
  { subject }: System,
): number {
  const unowned = accounts.reduce((left, { trust, shares, root }) => {
    const restatesAlert = name === subject && root?.amount !== undefined && troubles.length <= 1;
    return left * (1 - trust * (shares.get(name) ?? 0) * (restatesAlert ? P.account.atSubject : 1));
  }, 1);
  return P.account.weight * (1 - unowned);
}

/** A loud change that cannot have caused this symptom, or is too small to, does not lead. */
function bearing(name: string, accounts: Account[]): number {
  const trusted = most(accounts, ({ trust }) => trust);
  const involved = most(
    accounts,
    ({ trust, passing }) => trust * ramp(passing.get(name) ?? 0, 0, P.account.telling),
  );
  return 1 - P.account.bypassed * trusted * (trusted - involved);
}

function likeliestCause(troubles: Hypothesis['troubles'], { links }: Explanation): Cause {
  const telling = troubles.filter(({ weight }) => weight >= (troubles[0]?.weight ?? 0) / 3);
  const causes = telling.flatMap(({ trouble }): Cause[] => {
    const stated = trouble.observations.find(
      ({ cause, strength }) => cause && strength >= trouble.strength / 2,
    )?.cause;
    if (stated) return [stated];
    if (trouble.observations.length === 0) return [];
    // The calls are slow, and the callee is not.
    const isOnTheWay =
      trouble.caller &&
      trouble.symptom === 'latency' &&
      !links.get(trouble)?.some(({ part }) => part >= P.mostly);
    return [isOnTheWay ? 'network' : CAUSE_OF_SYMPTOM[trouble.symptom]];
  });
  const specific = causes.filter((cause) => !VAGUE.includes(cause));
  // Memory that ran out is why it crashed, and a crash is why it is down.
  const why =
    specific[0] === 'down' || specific[0] === 'crash'
      ? specific.find((cause) => ['memory', 'disk', 'connections'].includes(cause))
      : undefined;
  return why ?? specific[0] ?? causes.find((cause) => cause !== 'unknown') ?? 'unknown';
}

/**
 * Load travels down the calls. An entity that strains under more traffic is a victim of where that enters: the
 * topmost caller whose traffic rose too, or a caller of that one which was changed just before.
 */
function blameLoad(hypotheses: Map<string, Hypothesis>, system: System): void {
  const rise = (name: string): Trouble | undefined =>
    hypotheses
      .get(name)
      ?.troubles.find(
        ({ trouble }) => trouble.symptom === 'traffic_rise' && trouble.strength >= P.strength.abnormal,
      )?.trouble;
  for (const flooded of hypotheses.values()) {
    const load = rise(flooded.name);
    if (!load) continue;
    const chain = new Set([flooded.name]);
    for (const name of chain)
      for (const caller of system.graph.dependents(name)) if (rise(caller)) chain.add(caller);
    const entry = [...chain].at(-1) ?? flooded.name;
    const changed = system.graph
      .dependents(entry)
      .find(
        (caller) =>
          !chain.has(caller) &&
          bestChange(system.changes.get(caller) ?? [], load.since ?? system.alertTime).fit >= P.change.named,
      );

    const worst = (symptoms: Symptom[]): number =>
      most(flooded.troubles, ({ trouble }) => (symptoms.includes(trouble.symptom) ? trouble.strength : 0));
    const strain = worst([...RESOURCES, 'connections', 'backlog']);
    // Load hurts only by using something up, unless a change shows where it came from.
    if (strain < P.strength.abnormal && changed === undefined) continue;
    const part = ramp(load.strength / Math.max(strain, worst(HARM)), ...P.explain.strainFromLoad);
    const origin = hypotheses.get(changed ?? entry);
    if (!origin || part === 0) continue;
    if (part >= P.mostly) origin.cause = 'load';
    if (origin === flooded) continue;
    const { account, evidence, bearing } = flooded.terms;
    const blame = part * (account + evidence * bearing) * (1 - P.score.victim);
    flooded.terms.load -= blame;
    if (part >= P.mostly) flooded.explainedBy = origin.name;
    origin.victims.push(flooded.name);
    if (blame <= origin.terms.load) continue;
    origin.terms.load = blame;
    if (changed !== undefined) Object.assign(origin, { floods: load, since: load.since, explainedBy: null });
  }
}

function withChange(hypothesis: Hypothesis, { changes, alertTime, troubles }: System): Hypothesis {
  const { name, terms, since, explainedBy } = hypothesis;
  const strongest = troubles.find((one) => one.strength >= P.strength.clear);
  const { change, fit } = bestChange(changes.get(name) ?? [], since ?? strongest?.since ?? alertTime);
  const observed = Math.max(0, terms.account + terms.evidence * terms.bearing + terms.load);
  const alone = (change?.failed ? P.change.failed : P.change.alone) * fit;
  return {
    ...hypothesis,
    terms: { ...terms, change: fit },
    score: terms.relation * (observed * (1 + fit * P.change.factor) + alone),
    change: fit >= P.change.named && (explainedBy === null || change?.failed) ? change : null,
  };
}

/** The change whose timing best fits trouble that began at `since`. Of equals, the nearest. */
function bestChange(changes: Change[], since: number): { change: Change | null; fit: number } {
  const { prompt, halfFit, reportedLate, lateFit } = P.change;
  const timed = changes.map((change) => {
    const lead = since - change.since;
    const late = lateFit * (1 - ramp(-lead, ...reportedLate));
    const fit = lead < -reportedLate[0] ? late : 0.5 ** (Math.max(0, lead - prompt) / (halfFit - prompt));
    return {
      change,
      fit: change.failed && lead > 0 ? Math.max(fit, P.change.named) : fit,
      apart: Math.abs(lead),
    };
  });
  return (
    timed.sort((a, b) => b.fit - a.fit || a.apart - b.apart).find(({ fit }) => fit > 0) ?? {
      change: null,
      fit: 0,
    }
  );
}

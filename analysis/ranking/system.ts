import type { AlertContext } from '../../domain/context.ts';
import { displayName, type Entity, entityNamed, type Relation } from '../../domain/entity.ts';
import { groupBy, splitBy } from '../../domain/group-by.ts';
import type { Amount, Anomaly, Broken, Cause, Change, Healthy, Symptom } from '../../domain/observation.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { alertSymptoms } from '../alert-symptom.ts';
import type { Observations } from '../evidence-kind.ts';
import { byText } from '../statistics.ts';
import { DependencyGraph } from './graph.ts';

/** What each kind of evidence observed, by the kind's name. To the ranker a name is only a label. */
export type Observed = Record<string, Observations>;

/** One thing that is wrong with one entity, as one kind of evidence sees it. */
export interface Trouble {
  /** The entity that it speaks against, which for a call is the callee. */
  entity: string;
  /** Set when it was seen on the calls from this entity. */
  caller?: string;
  kind: string;
  symptom: Symptom;
  strength: number;
  amount?: Amount;
  own: boolean;
  since: number | null;
  /** Strongest first. None for trouble that is only inferred from the entity's dependents. */
  observations: (Anomaly | Broken)[];
}

/** All that is known about an incident before anything is blamed, with each entity under one name. */
export interface System {
  /** What the alert is about. */
  subject: string | null;
  /** What the alert says hurts there. */
  symptoms: Symptom[];
  alertTime: number;
  graph: DependencyGraph;
  relations: Relation[];
  /** Strongest first. */
  troubles: Trouble[];
  troublesAt: (name: string) => Trouble[];
  changes: Map<string, Change[]>;
  healthy: Map<string, (Healthy & { kind: string; callee?: string })[]>;
  /** For each entity, the kinds of evidence that had data on it. */
  coverage: Map<string, Set<string>>;
  /** The machines on which there was data. */
  nodes: string[];
  /** How finely each kind tells times apart. */
  stepMs: Record<string, number>;
  entity(name: string): Entity;
  nameOf(entity: Entity): string;
}

export const RESOURCES: Symptom[] = ['cpu', 'memory', 'disk', 'network'];
/** The causes that are a symptom by another name. Any other broken state stops the entity from serving. */
const SYMPTOM_OF_CAUSE: Partial<Record<Cause, Symptom>> = {
  ...{ slow: 'latency', errors: 'errors', cpu: 'cpu', memory: 'memory', disk: 'disk', network: 'network' },
  ...{ connections: 'connections', backlog: 'backlog', expiry: 'expiry', load: 'traffic_rise' },
};
/** Broken states that a broken dependency can bring about. */
const PASSED_ON: Cause[] = ['down', 'crash', 'probe', 'slow', 'errors', 'connections', 'backlog', 'unknown'];
const HOST_LABELS = ['node', 'nodename', 'host', 'hostname', 'instance'];

export function describeSystem(context: AlertContext, observed: Observed): System {
  const kinds = Object.entries(observed);
  const stated: Relation[] = [
    ...context.edges.map(([from, to]): Relation => ({
      from: entityNamed(from),
      to: entityNamed(to),
      type: 'calls',
    })),
    ...(context.relations ?? []),
    ...kinds.flatMap(([, { relations = [] }]) => relations),
  ];
  const { entity, nameOf } = resolveEntities(context, stated, [
    ...(context.entities ?? []),
    ...kinds.flatMap(([, { covered, observations }]) => [
      ...covered,
      ...observations.map((one) => one.entity),
    ]),
  ]);
  const relations = stated
    .filter(({ type }) => type !== 'same_as')
    .map(({ from, to, type }) => ({ from: entity(nameOf(from)), to: entity(nameOf(to)), type }));

  const coverage = new Map<string, Set<string>>();
  for (const [kind, { covered }] of kinds) {
    for (const name of covered.map(nameOf))
      coverage.set(name, (coverage.get(name) ?? new Set<string>()).add(kind));
  }
  const all = kinds.flatMap(([kind, { observations }]) => observations.map((one) => ({ kind, one })));
  const troubles = all.flatMap(({ kind, one }) =>
    one.type === 'anomaly' || one.type === 'broken' ? [toTrouble(one, kind, nameOf)] : [],
  );
  const healthy = all.flatMap(({ kind, one }) =>
    one.type === 'healthy' ? [{ ...one, kind, callee: one.peer && nameOf(one.peer) }] : [],
  );
  const changes = all.flatMap(({ one }) => (one.type === 'change' ? [one] : []));
  const graph = new DependencyGraph(relations.map(({ from, to }): Edge => [nameOf(from), nameOf(to)]));
  const isKnown = (name: string): boolean => graph.has(name) || coverage.has(name);
  const subject = findSubject(context, nameOf, isKnown);
  // A probe that gets slow or wrong answers only repeats what it probes.
  const merged = mergeTroubles(
    troubles.filter(
      (one) => one.entity === subject || one.symptom === 'down' || !isProbe(one.entity, { graph, entity }),
    ),
  );
  const at = groupBy(merged, (trouble) => trouble.entity);

  return {
    subject,
    symptoms: alertSymptoms(context),
    alertTime: context.alertTime,
    ...{ graph, relations, coverage, entity, nameOf },
    nodes: [...coverage.keys()].filter((name) => entity(name).kind === 'node'),
    troubles: merged,
    troublesAt: (name) => at.get(name) ?? [],
    changes: groupBy(changes, (one) => nameOf(one.entity)),
    healthy: groupBy(healthy, (one) => nameOf(one.entity)),
    stepMs: Object.fromEntries(kinds.map(([kind, { stepMs = 0 }]) => [kind, stepMs])),
  };
}

/** Something outside that nobody calls is known only because it is probed. */
export function isProbe(name: string, { graph, entity }: Pick<System, 'graph' | 'entity'>): boolean {
  return entity(name).kind === 'external' && graph.dependents(name).length === 0;
}

/** Gives each thing one name and one description, however many its sources have for it. */
function resolveEntities(
  { services, namespaces = [] }: AlertContext,
  relations: Relation[],
  mentioned: Entity[],
): Pick<System, 'entity' | 'nameOf'> {
  const all = [...mentioned, ...relations.flatMap(({ from, to }) => [from, to])];
  const plain = new Set(services);
  // A host keeps the plain name that its source gives it.
  const shown = (one: Entity): string =>
    one.kind === 'node' && plain.has(one.name) && !plain.has(displayName(one)) ? one.name : displayName(one);

  // Of namesakes in several namespaces, the one in the alert's is what sources that name no namespace mean.
  const home = new Map<string, string>();
  for (const one of all) {
    const known = home.get(shown(one));
    if (
      one.namespace &&
      (known === undefined || (namespaces.includes(one.namespace) && !namespaces.includes(known)))
    )
      home.set(shown(one), one.namespace);
  }
  const keyOf = (one: Entity): string =>
    one.namespace && one.namespace !== (home.get(shown(one)) ?? one.namespace)
      ? `${one.namespace}/${one.name}`
      : shown(one);

  const aliases = new Map<string, string>();
  const resolve = (key: string): string => {
    while (aliases.has(key)) key = aliases.get(key) ?? key;
    return key;
  };
  for (const { from, to } of relations.filter(({ type }) => type === 'same_as')) {
    const [alias, name] = [resolve(keyOf(from)), resolve(keyOf(to))];
    if (alias !== name) aliases.set(alias, name);
  }

  const entities = new Map<string, Entity>();
  for (const one of all) {
    const known = entities.get(keyOf(one));
    const namespace = known?.namespace ?? one.namespace;
    const { kind, name } = known && known.kind !== 'service' ? known : one;
    entities.set(keyOf(one), { kind, name, ...(namespace && { namespace }) });
  }
  return { nameOf: (one) => resolve(keyOf(one)), entity: (name) => entities.get(name) ?? entityNamed(name) };
}

/** The alert's service, or else the host that its labels name. */
function findSubject(
  { service, labels = {} }: AlertContext,
  nameOf: System['nameOf'],
  isKnown: (name: string) => boolean,
): string | null {
  if (service !== null) return nameOf(entityNamed(service));
  const hosts = HOST_LABELS.flatMap((label) => labels[label]?.replace(/:\d+$/, '') || []);
  const names = hosts.map((name) => nameOf({ kind: 'node', name }));
  return names.find(isKnown) ?? names[0] ?? null;
}

function toTrouble(observation: Anomaly | Broken, kind: string, nameOf: System['nameOf']): Trouble {
  const { strength, since, own } = observation;
  const shared = { entity: nameOf(observation.entity), kind, strength, since, observations: [observation] };
  if (observation.type === 'broken') {
    const { cause } = observation;
    return { ...shared, symptom: SYMPTOM_OF_CAUSE[cause] ?? 'down', own: own ?? !PASSED_ON.includes(cause) };
  }
  const { symptom, amount, peer } = observation;
  const isCall = peer && nameOf(peer) !== shared.entity;
  return {
    ...shared,
    symptom,
    amount,
    own: own ?? false,
    ...(isCall && { entity: nameOf(peer), caller: shared.entity }),
  };
}

/** Five percentiles of one latency are one trouble, not five. */
function mergeTroubles(troubles: Trouble[]): Trouble[] {
  const key = ({ entity, caller, kind, symptom, own }: Trouble): string =>
    JSON.stringify([entity, caller, kind, symptom, own]);
  const strongestFirst = troubles.toSorted((a, b) => b.strength - a.strength || byText(key(a), key(b)));
  return splitBy(strongestFirst, key).flatMap((same) => {
    const [first] = same;
    if (!first) return [];
    const amounts = same.flatMap(({ amount }) => amount ?? []);
    // The largest, so that one entity's highest percentile is held against another's.
    const [amount] = amounts.sort(
      (a, b) =>
        Number(a.rough ?? false) - Number(b.rough ?? false) ||
        (b.perSecond ?? 0) - (a.perSecond ?? 0) ||
        (b.perRequest ?? 0) - (a.perRequest ?? 0),
    );
    // What was measured under the entity's own name is quoted before what its callers saw under another.
    const observations = same.flatMap((one) => one.observations);
    const isOwnName = (one: Anomaly | Broken): boolean =>
      first.caller !== undefined || displayName(one.entity) === first.entity;
    return [
      {
        ...first,
        amount,
        observations: observations.sort((a, b) => Number(isOwnName(b)) - Number(isOwnName(a))),
      },
    ];
  });
}

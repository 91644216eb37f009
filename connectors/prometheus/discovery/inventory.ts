import { type EntityKind, type Relation, entityNamed } from '../../../domain/entity.ts';
import { groupBy } from '../../../domain/group-by.ts';
import type { Edge } from '../../../domain/telemetry.ts';
import type { SystemMap } from '../../source.ts';
import type { Labels, Naming } from '../promql.ts';
import { type Address, AddressBook, LOOPBACK, Unambiguous, parseAddress } from './addresses.ts';
import { type Sighting, labelOn, spelt } from './census.ts';
import { type Section, type Signal, restartsFromCounter } from './sections.ts';
import { stem, withoutDots } from './spelling.ts';
import {
  type Target,
  Targets,
  announcedName,
  factAbout,
  firstName,
  nameIn,
  namingBy,
  valueFor,
} from './targets.ts';

/** A crawler calls thousands of hosts. Only the busiest that are no targets become entities. */
const MAX_OUTSIDE_CALLEES = 10;
/** What service graphs call the far end of a request from the outside. */
const OUTSIDE_CALLER = 'user';

export type Sightings = Record<Section['type'], Sighting[]>;

/** One signal of one entity, and how to select its series. */
export interface Reading {
  entity: string;
  profileName: string;
  signal: Signal;
  naming: Naming;
  values: string[];
}

interface Call {
  caller: string;
  /** As the caller writes it. */
  address: string;
  count: number;
}

/** What a server's series say about the system: which entities there are, what can be read of each, and how they relate. */
export class Inventory {
  readonly readings: Reading[] = [];
  readonly targets: Targets;
  readonly addresses: AddressBook;
  readonly #kinds = new Map<string, EntityKind>();
  readonly #sightings = new Map<string, Set<Sighting>>();
  readonly #aliases = new Unambiguous();
  readonly #hosts = new Map<string, Set<string>>();
  readonly #taken = new Set<string>();
  readonly #calls: Call[] = [];

  constructor(
    sections: readonly Section[],
    sightings: Sightings,
    settings: { serviceLabel?: string; addresses: Record<string, string> },
  ) {
    this.targets = new Targets(Object.values(sightings).flat(), sections, settings.serviceLabel);
    this.addresses = new AddressBook(settings.addresses, (name) => this.named(name));
    const index = (all: Sighting[]): Map<string, Sighting[]> => groupBy(all, (one) => one.stem);
    const byStem = {
      requests: index(sightings.requests),
      calls: index(sightings.calls),
      metric: index(sightings.metric),
    };
    const seen = (section: Section): Sighting[] =>
      [...new Set(section.metrics.map(stem))]
        .flatMap((name) => byStem[section.type].get(name) ?? [])
        .filter((one) => section.accepts(one));

    for (const section of sections) this.#read(section, seen(section), (own) => section.signals(own));
    for (const section of sections.filter(({ type, entity }) => type === 'requests' && !entity)) {
      const counters = seen(section).filter(
        (one) => !one.stem.endsWith('_bucket') && this.#isScrapedItself(one),
      );
      this.#read(section, counters, (own) => own.slice(0, 1).map(restartsFromCounter));
    }
    for (const target of this.targets.all) this.#place(target);
    this.#learnAliases();
    this.#linkProbes();
  }

  /** The entity that has this name, or had it in one of its labels. */
  named(name: string): string | undefined {
    return this.#kinds.has(name) ? name : this.#aliases.get(name);
  }

  kindOf(entity: string): EntityKind | undefined {
    return this.#kinds.get(entity);
  }

  /** Who is called, on a series of calls with these labels. An address that is nobody's stands for itself. */
  callee(caller: string, labels: Labels, { callee }: Signal): string | undefined {
    const address = callee && addressIn(labels, callee);
    return address && this.#resolve(caller, address);
  }

  /** Addresses that are called, and that no entity is known to listen on. */
  unresolved(): { address: string; callers: string[] }[] {
    const calls = this.#edges().filter(([, callee]) => !this.#kinds.has(callee) && isAddress(callee));
    return [...groupBy(calls, ([, callee]) => callee)].map(([address, edges]) => ({
      address,
      callers: edges.map(([caller]) => caller),
    }));
  }

  /** Whether Prometheus has its metrics from elsewhere than the port that it serves on, as with OpenTelemetry. */
  listensElsewhere(entity: string): boolean {
    return [...(this.#sightings.get(entity) ?? [])].some(
      (one) =>
        !this.#isScrapedItself(one) ||
        this.targets.of(one)?.sightings.some((other) => other.stem === 'target_info'),
    );
  }

  /** The one entity whose series agree best with these labels, as those of an alert. */
  entityWith(labels: Labels, metrics: readonly string[] = []): string | undefined {
    const family = (metric: string): string => stem(metric.replace(/_(?:sum|bucket)$/, '_count'));
    const families = new Set(metrics.map(family));
    const telling = ['instance', 'node', 'consumergroup', ...this.targets.labels.map(withoutDots)];
    const scored = [...this.#sightings].map(([entity, sightings]) => {
      let best = 0;
      for (const one of sightings) {
        const shared = telling.filter((label) => labels.has(label) && one.labels.has(label));
        if (shared.some((label) => labels.get(label) !== one.labels.get(label))) continue;
        // Between a collector and what it passes on, labels that only name the collector mean the collector.
        const isTarget = shared.length > 0 && this.targets.of(one)?.name === entity;
        best = Math.max(
          best,
          4 * shared.length + 2 * Number(families.has(family(one.metric))) + Number(isTarget),
        );
      }
      return { entity, best };
    });
    const [first, second] = scored.sort((a, b) => b.best - a.best);
    return first && first.best > (second?.best ?? 0) ? first.entity : undefined;
  }

  systemMap(): Omit<SystemMap, 'gaps'> {
    const edges = this.#edges();
    const kinds = new Map(this.#kinds);
    if (!this.readings.some(({ entity, signal }) => entity === OUTSIDE_CALLER && !signal.callee))
      kinds.delete(OUTSIDE_CALLER);
    for (const [, callee] of edges)
      if (!kinds.has(callee)) kinds.set(callee, isAddress(callee) ? 'external' : 'service');
    const entity = (name: string): Relation['from'] => entityNamed(name, kinds.get(name));

    const nodes = new Unambiguous();
    for (const [name, hosts] of this.#hosts)
      if (kinds.get(name) === 'node') for (const host of hosts) nodes.set(host, name);
    const relations = [...this.#hosts].flatMap(([name, hosts]) =>
      [...new Set([...hosts].flatMap((host) => nodes.get(host) ?? []))]
        .filter(() => kinds.has(name) && kinds.get(name) !== 'node')
        .map((node): Relation => ({ from: entity(name), to: entity(node), type: 'runs_on' })),
    );
    for (const alias of new Set(
      this.targets.all.flatMap((target) => [target.formerName ?? [], announcedName(target) ?? []].flat()),
    )) {
      const name = kinds.has(alias) ? undefined : this.#aliases.get(alias);
      if (name && kinds.get(name) !== 'node' && kinds.get(name) !== 'external') {
        relations.push({ from: entityNamed(alias), to: entity(name), type: 'same_as' });
      }
    }
    const services = [...kinds.keys()].sort();
    const entities = services.map(entity).filter(({ kind }) => kind !== 'service');
    return {
      services,
      edges: edges.filter(([caller]) => kinds.has(caller)).sort(),
      ...(entities.length > 0 && { entities }),
      ...(relations.length > 0 && { relations }),
    };
  }

  #read(section: Section, sightings: Sighting[], signalsFor: (own: Sighting[]) => Signal[]): void {
    const owned = groupBy(sightings, (one) => this.#owner(section, one));
    const labels = section.entity ?? [...this.targets.labels, 'instance'];
    const owners = new Unambiguous();
    for (const [entity = '', own] of owned) {
      for (const one of own)
        for (const label of labels) owners.set(`${label}=${valueFor(one, label)}`, entity);
    }
    for (const [entity, own] of owned) {
      const [first] = own;
      if (entity === undefined || !first) continue;
      const signals = signalsFor(own).filter(
        ({ name, callee }) => callee ?? !this.#taken.has(`${name} ${entity}`),
      );
      // The label to select by is one that picks out all of this entity's series and no other's.
      const isOwn = (one: Sighting, label: string): boolean =>
        valueFor(one, label) !== undefined && owners.get(`${label}=${valueFor(one, label)}`) === entity;
      const naming = labels.filter((label) => nameIn(first, label) === entity);
      const candidates = [
        ...naming,
        ...labels.filter((label) => ['exported_job', 'job', 'instance'].includes(label)),
      ];
      const label = candidates.find((candidate) => own.every((one) => isOwn(one, candidate))) ?? naming[0];
      if (signals.length === 0 || label === undefined) continue;

      const values = [
        ...new Set(own.flatMap((one) => (nameIn(one, label) ? (valueFor(one, label) ?? []) : []))),
      ];
      for (const signal of signals) {
        if (!signal.callee) this.#taken.add(`${signal.name} ${entity}`);
        this.readings.push({
          entity,
          profileName: section.profileName,
          signal,
          naming: namingBy(spelt(label, first)),
          values,
        });
      }
      if (!this.#kinds.has(entity)) this.#kinds.set(entity, section.profile.kind);
      for (const one of own) this.#note(entity, one, signals[0]);
    }
  }

  /** An exporter's own process and requests say nothing about what it watches. That its scrape works does. */
  #owner({ entity, profile, metrics }: Section, sighting: Sighting): string | undefined {
    if (entity) {
      const name = firstName(sighting, entity);
      return name && profile.kind === 'node' ? `node/${name}` : name;
    }
    const exporter = this.targets.of(sighting)?.exporter;
    return exporter === (profile.watches ? profile : undefined) || metrics[0] === 'up'
      ? this.targets.owner(sighting)
      : undefined;
  }

  #note(entity: string, sighting: Sighting, signal: Signal | undefined): void {
    this.#sightings.set(entity, (this.#sightings.get(entity) ?? new Set()).add(sighting));
    const { callee } = signal ?? {};
    const address =
      callee &&
      addressIn(sighting.labels, {
        labels: callee.labels.map(withoutDots),
        port: callee.port && withoutDots(callee.port),
      });
    if (address) this.#calls.push({ caller: entity, address, count: sighting.value });
    const namespace = labelOn(sighting, 'namespace');
    if (namespace) this.addresses.namespaces.add(namespace);
    for (const label of ['node', 'host.name']) this.#runsOn(entity, labelOn(sighting, label));
    // Older OpenTelemetry says which port a request came in on.
    const port = callee
      ? undefined
      : (labelOn(sighting, 'net.host.port') ?? labelOn(sighting, 'server.port'));
    const scraped =
      port && this.#isScrapedItself(sighting) && parseAddress(labelOn(sighting, 'instance') ?? '');
    if (port) this.addresses.add(entity, { host: scraped ? scraped.host : LOOPBACK, port });
  }

  #runsOn(entity: string, host: string | undefined): void {
    if (host) this.#hosts.set(entity, (this.#hosts.get(entity) ?? new Set()).add(host.toLowerCase()));
  }

  #isScrapedItself(sighting: Sighting): boolean {
    const target = this.targets.of(sighting);
    return target?.scrape !== undefined && !target.relays;
  }

  #place(target: Target): void {
    const { name, exporter, kind, scrape } = target;
    const instance = parseAddress(factAbout(target, 'instance') ?? '');
    if (!instance || !this.#kinds.has(name) || kind === 'external' || !(scrape ?? exporter)) return;
    const address = exporter && kind !== 'node' ? watchedAddress(target, instance) : instance;
    this.#runsOn(name, address.host);
    if (kind === 'node') this.#runsOn(name, factAbout(target, 'nodename'));
    else this.addresses.add(name, address, exporter?.port);
  }

  #learnAliases(): void {
    for (const [entity, sightings] of this.#sightings) {
      for (const one of sightings) {
        const target = this.targets.of(one);
        const labels = target?.name === entity || !target?.scrape ? this.targets.labelsOn(one) : [];
        for (const alias of [
          ...labels.map((label) => nameIn(one, label)),
          target?.name === entity && announcedName(target),
        ]) {
          if (alias) this.#aliases.set(alias, entity);
        }
      }
    }
  }

  /** A probe of something that is watched anyway is one more caller of it, and not a thing that can be down. */
  #linkProbes(): void {
    for (const target of this.targets.all.filter(
      ({ kind, name }) => kind === 'external' && this.#kinds.has(name),
    )) {
      const { host, port } = parseAddress(target.name) ?? {};
      const label = factAbout(target, 'service') ?? '';
      const probed =
        this.addresses.resolve(port ? `${host}:${port}` : (host ?? '')) ??
        (this.#kinds.has(label) ? label : undefined);
      if (probed === undefined || this.#kinds.get(probed) === 'external') continue;
      this.#calls.push({ caller: target.name, address: probed, count: 0 });
      const own = this.readings.findIndex(
        ({ entity, signal }) => entity === target.name && signal.name === 'up',
      );
      if (own >= 0 && this.#taken.has(`up ${probed}`)) this.readings.splice(own, 1);
    }
  }

  #resolve(caller: string, address: string): string {
    const [first] = this.#sightings.get(caller) ?? [];
    const host =
      first && this.#isScrapedItself(first)
        ? parseAddress(labelOn(first, 'instance') ?? '')?.host
        : undefined;
    return this.addresses.resolve(address, host) ?? address.replace(/:(?:80|443)$/, '');
  }

  #edges(): Edge[] {
    return [...groupBy(this.#calls, ({ caller }) => caller)].flatMap(([caller, calls]) => {
      const addresses = new Set(calls.toSorted((a, b) => b.count - a.count).map(({ address }) => address));
      const callees = new Set([...addresses].map((address) => this.#resolve(caller, address)));
      const dropped = new Set(
        [...callees]
          .filter((callee) => !this.#kinds.has(callee) && isAddress(callee))
          .slice(MAX_OUTSIDE_CALLEES),
      );
      return [...callees]
        .filter((callee) => callee !== caller && !dropped.has(callee))
        .map((callee): Edge => [caller, callee]);
    });
  }
}

function addressIn(labels: Labels, callee: NonNullable<Signal['callee']>): string | undefined {
  const host = callee.labels
    .map((label) => labels.get(label))
    .find((value) => value && !/^(?:unknown|none|-)$/.test(value));
  const port = callee.port && labels.get(callee.port);
  return host && port ? `${host.includes(':') ? `[${host}]` : host}:${port}` : host;
}

function isAddress(name: string): boolean {
  return /[.:@|]/.test(name);
}

/** Postgres's exporter gives the address in `server`, and Redis's the port in `tcp_port`. */
function watchedAddress(target: Target, exporter: Address): Address {
  const server = parseAddress(factAbout(target, 'server') ?? '');
  return {
    host: server && server.host !== LOOPBACK ? server.host : exporter.host,
    port: server?.port ?? factAbout(target, 'tcp_port') ?? target.exporter?.port?.toString(),
  };
}

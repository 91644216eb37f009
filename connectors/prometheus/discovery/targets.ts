import { isIP } from 'node:net';
import type { EntityKind } from '../../../domain/entity.ts';
import { groupBy } from '../../../domain/group-by.ts';
import { GENERATED } from '../../alerts/labels.ts';
import type { Profile } from '../profile.ts';
import type { Naming } from '../promql.ts';
import { LOOPBACK, parseAddress } from './addresses.ts';
import { type Sighting, labelOn } from './census.ts';
import type { Section } from './sections.ts';
import { stem, withoutDots } from './spelling.ts';

/** Best first. Prometheus puts `exported_` before a series' own label when its target has one too. */
export const NAME_LABELS = [
  ...['exported_service', 'service.name', 'service', 'app', 'app_kubernetes_io_name', 'application'],
  ...['exported_job', 'job', 'pod'],
];
/** Beside those, what says where a target is. */
export const PLACE_LABELS = ['instance', 'namespace', 'node', 'nodename', 'host.name', 'server', 'tcp_port'];
/** Metrics that only describe a target. */
export const INFO_METRICS = ['up', 'target_info', 'node_uname_info', 'redis_instance_info'];

/** A Deployment's pod ends in a hash and five letters, a DaemonSet's in five letters, a StatefulSet's in a number. */
const POD_SUFFIX = `(?:(?:-${GENERATED}{6,10})?-${GENERATED}{5}|-[0-9]+)`;
const POD = new RegExp(`^(.+?)${POD_SUFFIX}$`);
/** Placeholders, and the jobs that scrape whatever asks for it. */
const NO_NAME =
  /^(?:unknown|unknown_service(?::.*)?|kubernetes-(?:pods|service-endpoints)(?:-slow)?|federate)$/;
const EXPORTER_WORDS = /^(?:prometheus[-_])|[-_]?(?:prometheus[-_])?(?:exporters?|metrics)\b/g;

/** What one scrape, or one sender, gives. */
export interface Target {
  name: string;
  kind: EntityKind;
  /** What its labels call it, where that is not `name`. */
  formerName?: string;
  /** The labels that all its series have. Absent for one that pushes. */
  scrape: Sighting | undefined;
  exporter: Profile | undefined;
  /** It passes on the series of others, as a collector does. */
  relays: boolean;
  sightings: Sighting[];
}

/** How to select by a label. Pods come and go, so they are selected by their workload's name. */
export function namingBy(label: string): Naming {
  return /^(?:exported_)?pod$/.test(label) ? { label, around: ['', POD_SUFFIX] } : { label };
}

/** What that naming selects this series by. */
export function valueFor(sighting: Sighting, label: string): string | undefined {
  const value = labelOn(sighting, label);
  return namingBy(label).around ? POD.exec(value ?? '')?.[1] : value;
}

/** OpenTelemetry and PodMonitors write a job as "namespace/name". */
export function nameIn(sighting: Sighting, label: string): string | undefined {
  const value = valueFor(sighting, label);
  const name = label.endsWith('job') ? value?.replace(/^[^/]*\//, '') : value;
  return name && !NO_NAME.test(name) ? name : undefined;
}

export function firstName(sighting: Sighting, labels: readonly string[]): string | undefined {
  for (const label of labels) {
    const name = nameIn(sighting, label);
    if (name !== undefined) return name;
  }
  return undefined;
}

/** The value that any series of a target has for a label. */
export function factAbout({ sightings }: Pick<Target, 'sightings'>, label: string): string | undefined {
  const plain = withoutDots(label);
  return sightings.find(({ labels }) => labels.has(plain))?.labels.get(plain);
}

/** Says which target each series comes from, and whom it describes. */
export class Targets {
  readonly all: Target[];
  readonly #of = new Map<Sighting, Target>();
  readonly #labels: string[];
  /** For a proxy's metrics, the labels that name its backends and not itself. */
  readonly #calleeLabels = new Map<string, string[]>();

  constructor(sightings: readonly Sighting[], sections: readonly Section[], ownLabel: string | undefined) {
    this.#labels = [...new Set([ownLabel ?? [], NAME_LABELS].flat())];
    for (const { metrics, profile } of sections) {
      for (const metric of profile.calls ? metrics : [])
        this.#calleeLabels.set(stem(metric), profile.calls?.callee ?? []);
    }
    const libraries = new Map(
      sections.flatMap(({ type, entity, metrics, profileName }) =>
        type === 'requests' && !entity ? metrics.map((metric) => [stem(metric), profileName] as const) : [],
      ),
    );
    const library = ({ sightings: own }: Pick<Target, 'sightings'>): string | undefined =>
      own.flatMap((one) => libraries.get(one.stem) ?? []).sort()[0];
    const marks = [
      ...groupBy(
        sections.filter(({ profile }) => profile.watches),
        ({ profile }) => profile,
      ),
    ].map(([profile, [first]]) => ({
      profile,
      mark: stem(first?.metrics[0] ?? ''),
      serves: first?.type === 'requests',
    }));

    this.all = this.#split(sightings).map(({ scrape, own }) => {
      const stems = new Set(own.map((one) => one.stem));
      const exporter = marks.find(
        ({ mark, serves }) => stems.has(mark) && (serves || !library({ sightings: own })),
      )?.profile;
      const relays = own.some(({ labels }) => labels.has('exported_job'));
      const target = {
        name: '',
        kind: exporter?.kind ?? 'service',
        scrape,
        exporter,
        relays,
        sightings: own,
      };
      for (const one of own) this.#of.set(one, target);
      return target;
    });

    for (const [name, targets] of groupBy(this.all, (target) => this.#nameByLabels(target))) {
      const isMixed = (trait: (target: Target) => string | undefined): boolean =>
        new Set(targets.flatMap((one) => trait(one) ?? [])).size > 1;
      const mixed = isMixed((one) => one.exporter?.watches ?? library(one)) || isMixed(announcedName);
      for (const target of targets) {
        const byJob = target.scrape && firstName(target.scrape, ['job']) === name;
        target.name = nameTarget(target, mixed && byJob ? undefined : name);
        if (target.exporter && !mixed && name !== target.name) target.formerName = name;
      }
    }
    tellDatabasesApart(this.all);
  }

  of(sighting: Sighting): Target | undefined {
    return this.#of.get(sighting);
  }

  /** The labels that may name an entity, best first. */
  get labels(): readonly string[] {
    return this.#labels;
  }

  /** Those of `labels` that may, on this series. */
  labelsOn(sighting: Sighting): string[] {
    const backends = this.#calleeLabels.get(sighting.stem) ?? [];
    return this.#labels.filter((label) => !backends.includes(label));
  }

  /** A name that the series brings along goes before that of its target, which may be a collector. */
  owner(sighting: Sighting): string | undefined {
    const target = this.#of.get(sighting);
    return (
      (target?.exporter ? undefined : this.#ownName(sighting, target?.scrape)) ?? (target?.name || undefined)
    );
  }

  #ownName(sighting: Sighting, scrape: Sighting | undefined): string | undefined {
    // A scraped process announces its name in `target_info` alone, and alerts know it by its target's.
    if (scrape && sighting.stem === 'target_info' && !sighting.labels.has('exported_job')) return undefined;
    const own = this.labelsOn(sighting).filter(
      (label) => !scrape || labelOn(scrape, label) !== labelOn(sighting, label),
    );
    return firstName(sighting, own);
  }

  #nameByLabels(target: Target): string | undefined {
    const { scrape, sightings, exporter, relays } = target;
    const [first] = sightings;
    if (!scrape) return first && this.#ownName(first, undefined);
    const given = firstName(
      scrape,
      this.#labels.filter((label) => label !== 'job' && label !== 'pod'),
    );
    // Micrometer's `application` is on every series but `up`.
    const described = sightings.filter((one) => !INFO_METRICS.includes(one.stem));
    const own = new Set((exporter ?? relays) ? [] : described.map((one) => this.#ownName(one, scrape)));
    const [shared] = own.size === 1 && !described.some(({ labels }) => labels.has('pod')) ? own : [];
    return given ?? shared ?? firstName(scrape, this.#labels);
  }

  #split(sightings: readonly Sighting[]): { scrape: Sighting | undefined; own: Sighting[] }[] {
    const key = (sighting: Sighting, labels: readonly string[]): string =>
      JSON.stringify(labels.map((label) => labelOn(sighting, label)));
    const place = (sighting: Sighting): string => key(sighting, ['job', 'instance']);
    const scrapes = groupBy(
      sightings.filter((one) => one.metric === 'up'),
      place,
    );
    // Pods reuse addresses, so one place may have had several targets.
    const scrapeFor = (one: Sighting): Sighting | undefined =>
      scrapes
        .get(place(one))
        ?.find(({ labels }) => [...labels].every(([label, value]) => one.labels.get(label) === value));
    return [
      ...groupBy(sightings, (one) => scrapeFor(one) ?? place(one) + (this.#ownName(one, undefined) ?? '')),
    ].map(([scrape, own]) => ({ scrape: typeof scrape === 'string' ? undefined : scrape, own }));
  }
}

/** What OpenTelemetry's SDK calls a process that is scraped directly. */
export function announcedName({ sightings, relays }: Target): string | undefined {
  const info = relays ? undefined : sightings.find((one) => one.stem === 'target_info');
  return info && nameIn(info, 'service.name');
}

/** `given` is absent where its labels give no name, or one that unlike targets share. */
function nameTarget(target: Target, given: string | undefined): string {
  const instance = factAbout(target, 'instance');
  const { host = '' } = parseAddress(instance ?? '') ?? {};
  const hostname = host !== LOOPBACK && !isIP(host) ? host : undefined;
  const { exporter } = target;
  if (exporter?.kind === 'node') {
    return `node/${factAbout(target, 'node') ?? (hostname || factAbout(target, 'nodename')) ?? (host || (given ?? 'unnamed'))}`;
  }
  if (exporter?.kind === 'external') return instance ?? given ?? '';
  if (exporter) return given?.replace(EXPORTER_WORDS, '') || (exporter.watches ?? '');
  return given ?? announcedName(target) ?? hostname ?? instance ?? '';
}

/** Replicas of a service do the same work, but two databases of one job are two databases. */
function tellDatabasesApart(targets: readonly Target[]): void {
  const fixed = targets.filter((target) => target.kind === 'database' && !factAbout(target, 'pod'));
  for (const namesakes of groupBy(fixed, ({ name }) => name).values()) {
    const instances = namesakes.map((target) => factAbout(target, 'instance') ?? '');
    if (new Set(instances).size < 2) continue;
    const hosts = instances.map((instance) => parseAddress(instance)?.host);
    const places = new Set(hosts).size === hosts.length ? hosts : instances;
    namesakes.forEach((target, index) => (target.name += `-${places[index]}`));
  }
}

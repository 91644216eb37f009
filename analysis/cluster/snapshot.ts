import type { AlertContext } from '../../domain/context.ts';
import { groupBy } from '../../domain/group-by.ts';
import { MINUTE } from '../../domain/time.ts';
import { type Event, readEvent } from './events.ts';
import {
  type ClusterObject,
  FROM_METRICS,
  type Kind,
  type Of,
  type Pod,
  type Resource,
  type Service,
  parseTime,
} from './objects.ts';
import { hasLabels } from './selectors.ts';
import { type Workload, createdAt, findWorkloads } from './workloads.ts';

/** What ended longer than this before the alert did not cause it. */
const RECENT = 15 * MINUTE;

export type Alert = Pick<AlertContext, 'alertTime' | 'service' | 'edges' | 'namespaces'>;

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}

/** Takes objects one by one. Of two copies of an object, the later is kept. */
export class SnapshotBuilder {
  readonly #objects = new Map<string, Resource>();
  readonly #fromMetrics = new Map<string, Resource>();
  readonly #events = new Map<string, Event[]>();
  #latest = 0;

  add(object: ClusterObject): void {
    if (object.kind === 'Event') {
      const event = readEvent(object);
      const about = object.involvedObject ?? object.regarding;
      // An event about a node is filed in `default`.
      const namespace = about?.kind === 'Node' ? '' : (about?.namespace ?? object.metadata.namespace ?? '');
      append(this.#events, `${namespace}/${event.about}`, event);
      this.#latest = Math.max(this.#latest, event.last);
      return;
    }
    const { namespace = '', name } = object.metadata;
    const objects = object.metadata.annotations?.[FROM_METRICS] ? this.#fromMetrics : this.#objects;
    objects.set(`${namespace}/${object.kind}/${name}`, object);
    const heartbeats =
      object.kind === 'Node' ? object.status.conditions.map((one) => one.lastHeartbeatTime) : [];
    for (const time of [object.metadata.creationTimestamp, ...heartbeats]) {
      this.#latest = Math.max(this.#latest, parseTime(time) ?? 0);
    }
  }

  build(alert: Alert): Snapshot {
    // Metrics lag, and stand in only for a namespace of which the API server told nothing.
    const known = new Set<string | undefined>();
    for (const { kind, metadata } of this.#objects.values())
      if (metadata.namespace || kind === 'Node') known.add(metadata.namespace);
    for (const [key, object] of this.#fromMetrics)
      if (!known.has(object.metadata.namespace)) this.#objects.set(key, object);
    return new Snapshot(this.#objects, this.#events, alert, Math.max(alert.alertTime, this.#latest));
  }
}

/** The objects of one read, indexed so that no analyzer needs a loop over all of them inside another. */
export class Snapshot {
  readonly alert: Alert;
  /** When it was taken, as far as it shows: its latest time, or else the alert's. */
  readonly now: number;
  readonly workloads: Workload[];
  readonly #objects: Map<string, Resource>;
  readonly #events: Map<string, Event[]>;
  /** By kind, and by namespace and kind. */
  readonly #lists = new Map<string, Resource[]>();
  readonly #named: Map<string, Workload[]>;
  readonly #owners = new Map<Pod, Workload>();
  readonly #onNode: Map<string | undefined, Pod[]>;
  readonly #byLabel = new Map<string, Workload[]>();
  readonly #backends = new Map<Service, Workload[]>();
  readonly #services = new Map<Workload, Service[]>();

  constructor(objects: Map<string, Resource>, events: Map<string, Event[]>, alert: Alert, now: number) {
    this.alert = alert;
    this.now = now;
    this.#objects = objects;
    this.#events = events;
    for (const list of events.values()) list.sort((a, b) => b.last - a.last);
    for (const object of objects.values()) {
      append(this.#lists, object.kind, object);
      append(this.#lists, `${object.metadata.namespace ?? ''}/${object.kind}`, object);
    }
    this.workloads = findWorkloads((kind) => this.all(kind));
    this.#named = groupBy(this.workloads, ({ namespace, name }) => `${namespace}/${name}`);
    this.#onNode = groupBy(this.all('Pod'), (pod) => pod.spec.nodeName);
    this.#separateNamesakes();
    for (const workload of this.workloads) this.#index(workload);
    for (const service of this.all('Service')) this.#select(service);
  }

  all<K extends Kind>(kind: K, namespace?: string): Of<K>[] {
    return (this.#lists.get(namespace === undefined ? kind : `${namespace}/${kind}`) ?? []) as Of<K>[];
  }

  /** What has no namespace has `''`. */
  get<K extends Kind>(kind: K, namespace: string | undefined, name: string | undefined): Of<K> | undefined {
    return this.#objects.get(`${namespace ?? ''}/${kind}/${name}`) as Of<K> | undefined;
  }

  /** Only a list that holds others of its kind proves that an object is not there. */
  lacks(kind: Kind, namespace: string, name: string): boolean {
    return this.all(kind, namespace).length > 0 && !this.get(kind, namespace, name);
  }

  /** Newest first, and none about an earlier object of the same name. */
  events({ kind, metadata: { namespace = '', name, uid } }: Resource): Event[] {
    const events = this.#events.get(`${namespace}/${kind}/${name}`) ?? [];
    // The kubelet gives a node's name as its uid.
    return uid && kind !== 'Node' ? events.filter((event) => !event.uid || event.uid === uid) : events;
  }

  get hasEvents(): boolean {
    return this.#events.size > 0;
  }

  get size(): number {
    return this.#objects.size;
  }

  isRecent(time: number | undefined): boolean {
    return time !== undefined && time >= this.alert.alertTime - RECENT;
  }

  /** Infinite for an object that does not say when it was made. */
  age(object: Resource): number {
    return this.now - (createdAt(object) ?? -Infinity);
  }

  workload(namespace: string, name: string): Workload | undefined {
    return this.#named.get(`${namespace}/${name}`)?.[0];
  }

  owners(pods: Pod[]): Workload[] {
    return [...new Set(pods.flatMap((pod) => this.#owners.get(pod) ?? []))];
  }

  podsOn(node: string): Pod[] {
    return this.#onNode.get(node) ?? [];
  }

  /** Those with a pod or a template that has this label. */
  labelled(namespace: string, key: string, value: string): Workload[] {
    return this.#byLabel.get(`${namespace} ${key}=${value}`) ?? [];
  }

  /** The workloads that a Service selects, whether or not they have pods. */
  backends(service: Service): Workload[] {
    return this.#backends.get(service) ?? [];
  }

  services(workload: Workload): Service[] {
    return this.#services.get(workload) ?? [];
  }

  /** Staging's `cart` must not answer for production's: outside the alert's namespaces it is `cart.staging`. */
  #separateNamesakes(): void {
    const home = new Set(this.alert.namespaces);
    for (const namesakes of groupBy(this.workloads, ({ entity }) => entity.name).values()) {
      if (!namesakes.some(({ namespace }) => home.has(namespace))) continue;
      for (const { entity, namespace } of namesakes) if (!home.has(namespace)) entity.name += `.${namespace}`;
    }
  }

  #index(workload: Workload): void {
    const pairs = new Set<string>();
    for (const pod of workload.pods) this.#owners.set(pod, workload);
    for (const labels of [workload.labels, ...workload.pods.map((pod) => pod.metadata.labels)]) {
      for (const key in labels) pairs.add(`${key}=${labels[key]}`);
    }
    for (const pair of pairs) append(this.#byLabel, `${workload.namespace} ${pair}`, workload);
  }

  #select(service: Service): void {
    const { selector } = service.spec;
    const [fewest = []] = Object.entries(selector)
      .map(([key, value]) => this.labelled(service.metadata.namespace ?? '', key, value))
      .sort((a, b) => a.length - b.length);
    const backends = fewest.filter(
      ({ labels, pods }) =>
        hasLabels(labels, selector) || pods.some((pod) => hasLabels(pod.metadata.labels, selector)),
    );
    this.#backends.set(service, backends);
    for (const workload of backends) append(this.#services, workload, service);
  }
}

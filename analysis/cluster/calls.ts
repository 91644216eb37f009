import { groupBy } from '../../domain/group-by.ts';
import { type Address, findAddresses } from './addresses.ts';
import { type Service, servingContainers } from './objects.ts';
import type { Snapshot } from './snapshot.ts';
import type { Workload } from './workloads.ts';

/** An address in a workload's settings, and what it leads to. */
export interface Link extends Address {
  caller: Workload;
  /** The Service that it names, whether or not there is one. Absent for what is outside the cluster. */
  target: { namespace: string; name: string } | undefined;
  service: Service | undefined;
}

/** Who calls whom: by the addresses that workloads hold, and by the call graph that other sources gave. */
export class Calls {
  readonly links: Link[];
  readonly #snapshot: Snapshot;
  readonly #from: Map<Workload, Link[]>;
  readonly #to: Map<Service | undefined, Link[]>;
  readonly #callees = new Map<Workload, Set<Workload>>();
  readonly #callers = new Map<Workload, Set<Workload>>();
  /** The names in the alert and the call graph that something calls. */
  readonly #needed: Set<string | null>;

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot;
    const { workloads, alert } = snapshot;
    this.links = workloads.flatMap((caller) =>
      (caller.spec ? servingContainers(caller.spec) : []).flatMap(findAddresses).map((address) => {
        const target = this.#resolve(address.host, caller.namespace);
        return {
          ...address,
          caller,
          target,
          service: target && snapshot.get('Service', target.namespace, target.name),
        };
      }),
    );
    this.#from = groupBy(this.links, ({ caller }) => caller);
    this.#to = groupBy(this.links, ({ service }) => service);
    this.#needed = new Set([alert.service, ...alert.edges.map(([, callee]) => callee)]);

    for (const { caller, service, target } of this.links) {
      const namesake = target && snapshot.workload(target.namespace, target.name);
      for (const callee of service ? this.behind(service) : namesake ? [namesake] : [])
        this.#add(caller, callee);
    }
    const shown = groupBy(workloads, ({ entity }) => entity.name);
    for (const [from, to] of alert.edges) {
      for (const caller of shown.get(from) ?? []) {
        const service = snapshot.get('Service', caller.namespace, to);
        const callees = shown.get(to) ?? (service ? this.behind(service) : []);
        const near = callees.filter(({ namespace }) => namespace === caller.namespace);
        for (const callee of near.length > 0 ? near : callees) this.#add(caller, callee);
      }
    }
  }

  from(caller: Workload): Link[] {
    return this.#from.get(caller) ?? [];
  }

  to(service: Service): Link[] {
    return this.#to.get(service) ?? [];
  }

  callees(caller: Workload): Workload[] {
    return [...(this.#callees.get(caller) ?? [])];
  }

  callers(callee: Workload): Workload[] {
    return [...(this.#callers.get(callee) ?? [])];
  }

  /** Whether the alert is about it, or something is known to call it. */
  isNeeded(target: Workload | Service): boolean {
    if ('metadata' in target) return this.#to.has(target) || this.#needed.has(target.metadata.name);
    return this.#callers.has(target) || this.#needed.has(target.entity.name);
  }

  /** What a Service selects, or else the workload of its name, which it was surely meant to. */
  behind(service: Service): Workload[] {
    const backends = this.#snapshot.backends(service);
    const namesake = this.#snapshot.workload(service.metadata.namespace ?? '', service.metadata.name);
    return backends.length === 0 && namesake ? [namesake] : backends;
  }

  #add(caller: Workload, callee: Workload): void {
    if (caller === callee) return;
    this.#callees.set(caller, (this.#callees.get(caller) ?? new Set<Workload>()).add(callee));
    this.#callers.set(callee, (this.#callers.get(callee) ?? new Set<Workload>()).add(caller));
  }

  /** As the cluster's DNS would: `name`, `name.namespace`, `pod.name`, and `[pod.]name.namespace.svc…`. */
  #resolve(host: string, own: string): Link['target'] {
    const parts = host.split('.');
    const [first = '', second = ''] = parts;
    const svc = parts.indexOf('svc');
    if (svc >= 2) return { namespace: parts[svc - 1] ?? '', name: parts[svc - 2] ?? '' };
    if (parts.length === 1) return host === 'localhost' ? undefined : { namespace: own, name: host };
    if (parts.length > 2) return undefined;
    if (this.#snapshot.all('Service', second).length > 0) return { namespace: second, name: first };
    return this.#snapshot.get('Service', own, second) && { namespace: own, name: second };
  }
}

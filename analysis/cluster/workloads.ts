import type { Entity } from '../../domain/entity.ts';
import {
  CONTROLLER_KINDS,
  type Controller,
  type Kind,
  type Labels,
  type Of,
  type Pod,
  type PodSpec,
  REVISION,
  type Resource,
  SERVICE_NAME,
  findCondition,
  isActive,
  isReady,
  parseTime,
} from './objects.ts';

/** The top of a chain of owners, with all that is below it. */
export interface Workload {
  entity: Entity;
  /** Also one that Sitrep does not read, such as a Rollout. */
  kind: string;
  name: string;
  namespace: string;
  /** Absent where only its pods or ReplicaSets were read. */
  object: Controller | undefined;
  /** Its ReplicaSets or Jobs, newest first. */
  children: Controller[];
  pods: Pod[];
  /** Those of its template, or else of a pod. */
  labels: Labels;
  spec: PodSpec | undefined;
  wanted: number;
  ready: number;
}

type Lister = <K extends Kind>(kind: K) => Of<K>[];

export function isBatch({ kind }: Workload): boolean {
  return kind === 'Job' || kind === 'CronJob';
}

/** Every workload, found by following owners up from pods and controllers. */
export function findWorkloads(all: Lister): Workload[] {
  const controllers = new Map<string, Controller>();
  for (const kind of CONTROLLER_KINDS) {
    for (const one of all(kind))
      controllers.set(`${one.metadata.namespace}/${kind}/${one.metadata.name}`, one);
  }
  const workloads = new Map<string, Workload>();

  function workloadAbove(start: Controller | Pod): Workload {
    const namespace = start.metadata.namespace ?? '';
    let top: Controller | Pod | undefined = start;
    let { kind, name }: { kind: string; name: string } = { kind: start.kind, name: start.metadata.name };
    // No real chain is longer: a pod, its Job, its CronJob.
    for (let depth = 0; top && depth < 2; depth++) {
      const owner = findOwner(top, controllers);
      if (!owner) break;
      ({ kind, name } = owner);
      top = controllers.get(`${namespace}/${kind}/${name}`);
    }
    const key = `${namespace}/${kind}/${name}`;
    let workload = workloads.get(key);
    if (!workload) {
      const shown = (top ?? start).metadata.annotations?.[SERVICE_NAME] ?? name;
      workload = {
        entity: { kind: 'service', name: shown, ...(namespace && { namespace }) },
        ...{ kind, name, namespace, object: top?.kind === 'Pod' ? undefined : top },
        ...{ children: [], pods: [], labels: {}, spec: undefined, wanted: 0, ready: 0 },
      };
      workloads.set(key, workload);
    }
    return workload;
  }

  for (const controller of controllers.values()) {
    const workload = workloadAbove(controller);
    if (workload.object !== controller) workload.children.push(controller);
  }
  for (const pod of all('Pod')) workloadAbove(pod).pods.push(pod);
  return [...workloads.values()].map(complete);
}

/** A ReplicaSet that was not read still gives away its Deployment's name. */
function findOwner(
  { kind, metadata }: Controller | Pod,
  controllers: Map<string, Controller>,
): { kind: string; name: string } | undefined {
  const owner = metadata.ownerReferences.find(({ controller }) => controller) ?? metadata.ownerReferences[0];
  if (!owner || owner.kind === 'Node') return undefined;
  // An operator's own resource is no workload when it makes workloads, but a Rollout, which makes ReplicaSets, is.
  if (kind !== 'Pod' && kind !== 'ReplicaSet' && owner.kind !== 'CronJob') return undefined;
  const suffix = `-${metadata.labels['pod-template-hash']}`;
  const isUnread =
    owner.kind === 'ReplicaSet' && !controllers.has(`${metadata.namespace}/ReplicaSet/${owner.name}`);
  return isUnread && owner.name.endsWith(suffix)
    ? { kind: 'Deployment', name: owner.name.slice(0, -suffix.length) }
    : owner;
}

function complete(workload: Workload): Workload {
  const { object, children, pods } = workload;
  children.sort((a, b) => revision(b) - revision(a) || (createdAt(b) ?? 0) - (createdAt(a) ?? 0));
  const active = pods.filter(isActive);
  const template = object?.spec.template ?? children[0]?.spec.template ?? active[0] ?? pods[0];
  workload.labels = template?.metadata.labels ?? {};
  workload.spec = template?.spec;
  workload.ready =
    pods.length > 0
      ? active.filter(isReady).length
      : (object?.status.readyReplicas ?? object?.status.numberReady ?? 0);
  workload.wanted = wantedPods(workload, active.length);
  return workload;
}

function wantedPods(workload: Workload, active: number): number {
  const { object, children } = workload;
  if (isBatch(workload)) {
    const job = children[0] ?? object;
    return job?.kind === 'Job' && !job.spec.suspend && !jobOutcome(job) ? 1 : 0;
  }
  if (!object) return Math.max(active, children[0]?.spec.replicas ?? 0);
  if (object.metadata.deletionTimestamp) return 0;
  return object.kind === 'DaemonSet'
    ? (object.status.desiredNumberScheduled ?? active)
    : (object.spec.replicas ?? 1);
}

export function jobOutcome(job: Controller): 'Complete' | 'Failed' | undefined {
  return (['Complete', 'Failed'] as const).find((type) => findCondition(job, type)?.status === 'True');
}

export function revision({ metadata }: Controller): number {
  return Number(metadata.annotations?.[REVISION]) || 0;
}

export function createdAt({ metadata }: Resource): number | undefined {
  return parseTime(metadata.creationTimestamp);
}

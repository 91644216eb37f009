import type { LogLine } from '../../domain/telemetry.ts';
import type { TimeRange } from '../../domain/time.ts';
import { LabelRules, locateAlert } from '../alerts/labels.ts';
import type { ReadRequest } from '../source.ts';
import type { Cluster, Listing } from './cluster.ts';
import { type Event, type Pod, TEMPLATE_HASH } from './objects.ts';

/** An event that was repeated more often than this is told in this many lines, each standing for several. */
const MAX_LINES = 100;
/** Reasons that mean a workload cannot run. The rest, such as an autoscaler's complaints, are mere warnings. */
const FAILURES =
  /^(?:Terminated|BackOff|Failed|Unhealthy|Evicted|Failed(?:Create|CreatePodSandBox|Mount|Scheduling))$/;
const WORKLOADS = ['Deployment', 'StatefulSet', 'DaemonSet', 'CronJob'];
const BY_NAME = LabelRules.parse({ notServices: [] });

/** What went wrong with the workloads of one namespace, as lines of their services' logs. */
export async function readWarnings(
  cluster: Cluster,
  namespace: string,
  { services, range, signal }: ReadRequest,
): Promise<Listing<LogLine>> {
  const [events, pods, deployments] = await Promise.all([
    cluster.events(namespace, 'type=Warning', signal),
    cluster.pods(namespace, signal),
    cluster.deployments(namespace, signal),
  ]);
  const owners = new Map(pods.items.map((pod) => [pod.metadata.name, workloadName(pod)]));
  const serviceNames = new Map(
    [
      ...pods.items.map((pod) => ({ name: workloadName(pod), labels: pod.metadata.labels })),
      ...deployments.items.map(({ metadata }) => metadata),
    ].map((workload) => [workload.name, cluster.serviceOf(workload)]),
  );
  const serviceFor = (about: Event['about']): string => {
    const workload = (about.kind === 'Pod' && owners.get(about.name)) || workloadNamed(about);
    return serviceNames.get(workload) ?? workload;
  };

  const wanted = new Set(services);
  const lines = [...withoutHealed(events.items, pods.items), ...pods.items.flatMap(deathsIn)].flatMap(
    (event) => {
      const service = serviceFor(event.about);
      if (!wanted.has(service)) return [];
      const level = FAILURES.test(event.reason) ? 'error' : 'warn';
      const message = `Kubernetes ${event.reason}: ${event.message}`;
      return occurrences(event, range).map((when) => ({ ...when, service, level, message }));
    },
  );
  return { items: lines, gaps: [...events.gaps, ...pods.gaps, ...deployments.gaps] };
}

/** What kept a pod from being made or from starting is over, once it is ready. Healthy clusters are full of these. */
function withoutHealed(events: Event[], pods: Pod[]): Event[] {
  const readySince = new Map<string, number>();
  for (const { metadata, status } of pods) {
    const ready = status.conditions.find(({ type, status }) => type === 'Ready' && status === 'True');
    const hasDied = status.containerStatuses.some(({ lastState }) => lastState?.terminated);
    if (!ready?.lastTransitionTime || hasDied) continue;
    readySince.set(`Pod/${metadata.name}`, ready.lastTransitionTime);
    for (const { kind, name } of metadata.ownerReferences) {
      readySince.set(
        `${kind}/${name}`,
        Math.max(readySince.get(`${kind}/${name}`) ?? 0, metadata.creationTimestamp),
      );
    }
  }
  return events.filter(({ about, last }) => last > (readySince.get(`${about.kind}/${about.name}`) ?? 0));
}

/** An OOM kill raises no event on its pod. It shows only as the way that a container last ended. */
function deathsIn({ metadata, status }: Pod): Event[] {
  return [...status.initContainerStatuses, ...status.containerStatuses].flatMap(
    ({ name, state, lastState }) =>
      [state?.terminated, lastState?.terminated].flatMap((end) => {
        if (!end?.finishedAt || (end.exitCode === 0 && end.reason !== 'OOMKilled')) return [];
        // A pod that is told to stop, as in any rollout, often exits with the signal's code.
        if (metadata.deletionTimestamp && end === state?.terminated) return [];
        const how =
          end.reason === 'OOMKilled' ? 'ran out of memory (OOMKilled)' : `exited with code ${end.exitCode}`;
        const about = { kind: 'Pod', name: metadata.name };
        const message = `container ${name} ${how}`;
        return [
          { about, reason: 'Terminated', message, first: end.finishedAt, last: end.finishedAt, count: 1 },
        ];
      }),
  );
}

export function workloadName({ metadata: { name, labels, ownerReferences } }: Pod): string {
  const [owner] = ownerReferences;
  if (!owner) return name;
  if (owner.kind === 'ReplicaSet' && !labels[TEMPLATE_HASH]) return owner.name;
  return workloadNamed(owner);
}

/** For a pod that is gone, the name is all there is to go by. Empty for what is no workload, such as a node. */
function workloadNamed({ kind, name }: Event['about']): string {
  if (kind === 'Pod') return locateAlert({ pod: name }, BY_NAME).service ?? name;
  if (kind === 'Job') return locateAlert({ job_name: name }, BY_NAME).service ?? name;
  if (kind === 'ReplicaSet') return name.replace(/-[a-z\d]{1,10}$/, '');
  return WORKLOADS.includes(kind) ? name : '';
}

/** Kubernetes keeps only the first and last time of a repeated event. The others are spread evenly between. */
function occurrences({ first, last, count }: Event, range: TimeRange): { time: number; weight: number }[] {
  const interval = (last - first) / (count - 1);
  if (!(interval > 0 && interval < Infinity)) {
    return last >= range.from && last <= range.to ? [{ time: last, weight: count }] : [];
  }
  const from = Math.max(0, Math.ceil((range.from - first) / interval));
  const to = Math.min(count - 1, Math.floor((range.to - first) / interval));
  const length = Math.min(MAX_LINES, Math.max(0, to - from + 1));
  const weight = (to - from + 1) / length;
  return Array.from({ length }, (_, index) => ({
    time: Math.round(first + (from + index * weight) * interval),
    weight,
  }));
}

import type { Detail } from '../../domain/evidence.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { Finding } from './finding.ts';
import { type Pod, type Resource, findCondition, isReady } from './objects.ts';
import { type Rollout, formatDifference } from './rollouts.ts';
import type { Snapshot } from './snapshot.ts';

const MAX_PODS = 5;
const MAX_EVENTS = 6;
const MAX_DIFFERENCES = 12;

/** A name from a file can be anything, and the line is there to be pasted into a shell. */
function shellWord(word: string): string {
  return /^\w[\w.-]*$/.test(word) ? word : `'${oneLine(word).replace(/^-+|'/g, '')}'`;
}

/** The read-only command that shows what a finding says. */
export function kubectlLine({
  object: { kind, metadata },
  field,
}: Pick<Finding, 'object' | 'field'>): string {
  const target = `${kind.toLowerCase()} ${shellWord(metadata.name)}${metadata.namespace ? ` -n ${shellWord(metadata.namespace)}` : ''}`;
  return field ? `kubectl get ${target} -o jsonpath='{.${field}}'` : `kubectl describe ${target}`;
}

/** For the console: the objects involved, their recent events, and what the last rollout changed. */
export function listDetails(
  snapshot: Snapshot,
  { object, affected }: Finding,
  rollout: Rollout | undefined,
): Detail[] {
  const workloads = affected.slice(0, MAX_PODS);
  const pods = workloads.flatMap((workload) =>
    workload.pods
      .toSorted((a, b) => Number(isReady(a)) - Number(isReady(b)))
      .slice(0, workloads.length > 1 ? 1 : MAX_PODS),
  );
  const makers = workloads.flatMap(({ children: [newest], object: top }) =>
    [top, newest].filter((one) => one !== undefined),
  );
  const involved = [...new Set([object, ...makers, ...pods])];
  const events = involved
    .flatMap((one) => snapshot.events(one))
    .sort((a, b) => Number(b.warning) - Number(a.warning) || b.last - a.last)
    .slice(0, MAX_EVENTS)
    .sort((a, b) => b.last - a.last);
  const tables: Extract<Detail, { type: 'table' }>[] = [
    {
      ...{ type: 'table', title: 'Objects involved', columns: ['Object', 'State'] },
      rows: involved.map((one) => [`${one.kind}/${one.metadata.name}`, describeState(one)]),
    },
    {
      ...{
        type: 'table',
        title: 'Recent events',
        columns: ['Last seen', 'Object', 'Reason', 'Count', 'Message'],
      },
      rows: events.map(({ last, about, reason, count, message }) => [
        toIso(last),
        about,
        reason,
        String(count),
        clip(oneLine(message), 300),
      ]),
    },
    ...(rollout ? [listDifferences(rollout)] : []),
  ];
  return tables.filter(({ rows }) => rows.length > 0);
}

export function listDifferences({ revision, differences }: Rollout): Extract<Detail, { type: 'table' }> {
  const rows = differences.slice(0, MAX_DIFFERENCES).map((difference) => [formatDifference(difference)]);
  return { type: 'table', title: `Changed in revision ${revision}`, columns: ['Change'], rows };
}

function describeState(object: Resource): string {
  switch (object.kind) {
    case 'Pod':
      return describePod(object);
    case 'Node':
      return findCondition(object, 'Ready')?.status === 'True' ? 'Ready' : 'NotReady';
    case 'Deployment':
    case 'ReplicaSet':
    case 'StatefulSet':
      return `${object.status.readyReplicas ?? 0} of ${object.spec.replicas ?? 1} ready`;
    case 'DaemonSet':
      return `${object.status.numberReady ?? 0} of ${object.status.desiredNumberScheduled ?? 0} ready`;
    case 'PersistentVolumeClaim':
      return object.status.phase ?? '';
    default:
      return '';
  }
}

function describePod(pod: Pod): string {
  const statuses = [...pod.status.initContainerStatuses, ...pod.status.containerStatuses];
  const waiting = statuses.find(({ state }) => state?.waiting)?.state?.waiting?.reason;
  const restarts = statuses.reduce((total, { restartCount }) => total + restartCount, 0);
  return [
    waiting ?? pod.status.reason ?? pod.status.phase,
    isReady(pod) ? 'ready' : 'not ready',
    restarts > 0 && `restarts: ${restarts}`,
    pod.spec.nodeName && `on ${pod.spec.nodeName}`,
  ]
    .filter(Boolean)
    .join(', ');
}

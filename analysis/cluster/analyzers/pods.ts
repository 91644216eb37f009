import { splitBy } from '../../../domain/group-by.ts';
import { MINUTE } from '../../../domain/time.ts';
import { gist } from '../events.ts';
import {
  type Analyzer,
  type Fault,
  type Finding,
  STRENGTH,
  inWorkload,
  nodeEntity,
  scaledByShare,
} from '../finding.ts';
import { type Pod, findCondition, isActive, isReady, parseTime } from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';
import { type Workload, createdAt, isBatch, jobOutcome } from '../workloads.ts';
import { isDown } from './nodes.ts';
import { explainProbes } from './probes.ts';
import { explainDeath } from './restarts.ts';
import { explainUnscheduled } from './scheduling.ts';
import { explainStartup } from './startup.ts';

/** Past the end of its grace period by this much, a pod is not going to leave. */
const STUCK_TERMINATING = 5 * MINUTE;
/** The pods of one workload are alike, and working out why one has no node means looking at every node. */
const MAX_UNSCHEDULED_EXPLAINED = 3;

/** One finding for each way in which a workload's pods fail, weighed by how many of them do. */
export const analyzePods: Analyzer = (snapshot) =>
  snapshot.workloads.flatMap((workload) => {
    const unscheduled: (Fault | undefined)[] = [];
    const faults = currentPods(snapshot, workload).flatMap((pod) => {
      if (pod.spec.nodeName || !isActive(pod)) return withOnset(pod, diagnosePlaced(snapshot, pod, workload));
      const isKnown = unscheduled.length >= MAX_UNSCHEDULED_EXPLAINED;
      if (!isKnown) unscheduled.push(explainUnscheduled(snapshot, pod));
      return withOnset(pod, unscheduled.at(-1));
    });
    return splitBy(faults, ({ cause, blame }) => `${cause} ${blame?.name}`).flatMap((alike) =>
      weigh(workload, alike),
    );
  });

/** Of a job, only the latest run counts, and only until it succeeds. */
function currentPods(snapshot: Snapshot, workload: Workload): Pod[] {
  const job = isBatch(workload) ? (workload.children[0] ?? workload.object) : undefined;
  if (!job) return workload.pods;
  const failed = findCondition(job, 'Failed');
  if (jobOutcome(job) === 'Complete') return [];
  const isOld = failed?.lastTransitionTime && !snapshot.isRecent(parseTime(failed.lastTransitionTime));
  if (isOld && snapshot.alert.service !== workload.entity.name) return [];
  return workload.pods.filter(({ metadata }) =>
    metadata.ownerReferences.some(({ name }) => name === job.metadata.name),
  );
}

function withOnset(pod: Pod, fault: Fault | undefined): Fault[] {
  if (!fault) return [];
  const ready = findCondition(pod, 'Ready');
  const lostAt = ready?.status === 'False' ? parseTime(ready.lastTransitionTime) : undefined;
  return [
    {
      ...fault,
      since: fault.since ?? lostAt ?? (pod.status.phase === 'Pending' ? createdAt(pod) : undefined),
    },
  ];
}

function weigh(workload: Workload, alike: Fault[]): Finding[] {
  const [worst] = alike.toSorted((a, b) => b.strength - a.strength);
  if (!worst) return [];
  const total = Math.max(workload.wanted, workload.pods.filter(isActive).length, alike.length);
  // A rollout stops at its first bad pods, so the few that fail stand for all.
  const [newest, older] = workload.children;
  const isRollout =
    !!older &&
    worst.object.metadata.ownerReferences.some(({ name }) => name === newest?.metadata.name) &&
    !newest?.status.readyReplicas;
  const share = worst.blame?.kind === 'node' ? 1 : Math.max(alike.length / total, isRollout ? 0.5 : 0);
  const times = alike.flatMap(({ since }) => since ?? []);
  return [
    inWorkload(workload, {
      ...worst,
      strength: scaledByShare(worst.strength, share),
      since: times.length > 0 ? times.reduce((a, b) => Math.min(a, b)) : undefined,
      ...(total > 1 && !worst.blame && { detail: `${worst.detail}, in ${alike.length} of ${total} pods` }),
    }),
  ];
}

function diagnosePlaced(snapshot: Snapshot, pod: Pod, workload: Workload): Fault | undefined {
  const { spec, status, metadata } = pod;
  if (status.phase === 'Succeeded' || isDown(snapshot.get('Node', '', spec.nodeName))) return undefined;
  if (metadata.deletionTimestamp) {
    const isStuck = snapshot.now - (parseTime(metadata.deletionTimestamp) ?? Infinity) > STUCK_TERMINATING;
    if (!isStuck || workload.ready >= workload.wanted) return undefined;
    return {
      cause: 'down',
      strength: STRENGTH.plausible,
      object: pod,
      field: 'metadata',
      detail: `pod ${metadata.name} is stuck terminating`,
    };
  }
  if (status.phase === 'Failed') {
    if (status.reason) return explainRemoval(snapshot, pod, workload);
    // Its controller has replaced it.
    if (!isBatch(workload) && workload.kind !== 'Pod') return undefined;
  }

  const statuses = new Map(
    [...status.initContainerStatuses, ...status.containerStatuses].map((one) => [one.name, one]),
  );
  const faults = [...spec.initContainers, ...spec.containers].flatMap((container) => {
    const state = statuses.get(container.name);
    return state
      ? [explainDeath(snapshot, pod, container, state), explainProbes(snapshot, pod, container, state)]
      : [];
  });
  return [explainStartup(snapshot, pod), ...faults, explainGates(snapshot, pod)]
    .filter((fault) => fault !== undefined)
    .sort((a, b) => b.strength - a.strength)[0];
}

/** A pod that the kubelet evicted or would not take. Such pods lie around for days. */
function explainRemoval(snapshot: Snapshot, pod: Pod, workload: Workload): Fault | undefined {
  const { reason = '', message = '', conditions, containerStatuses } = pod.status;
  const times = [
    ...conditions.map(({ lastTransitionTime }) => parseTime(lastTransitionTime)),
    ...containerStatuses.map(({ state }) => parseTime(state?.terminated?.finishedAt)),
    snapshot.events(pod)[0]?.last,
    createdAt(pod),
  ];
  const since = Math.max(...times.map((time) => time ?? 0));
  if (!snapshot.isRecent(since)) return undefined;
  const isShort = workload.ready < workload.wanted;
  const fault = {
    object: pod,
    field: 'status.message',
    since,
    strength: isShort ? STRENGTH.likely : STRENGTH.plausible,
  };
  const said = gist(message.split('. ')[0] ?? '') || reason;
  if (reason === 'Evicted') {
    const cause = /memory/i.test(message) ? 'memory' : 'disk';
    const isOwn = /exceed(?:s|ed) (?:the|its local)/.test(message);
    return {
      ...fault,
      cause,
      detail: `pods are evicted (${said})`,
      ...(!isOwn && { blame: nodeEntity(pod.spec.nodeName ?? '') }),
    };
  }
  if (reason === 'DeadlineExceeded')
    return { ...fault, cause: 'slow', secondary: true, detail: 'its pod ran past its deadline' };
  if (!isShort || /Shutdown|Terminated/.test(reason)) return undefined;
  return {
    ...fault,
    cause: 'unschedulable',
    strength: STRENGTH.certain,
    detail: `node ${pod.spec.nodeName} turns its pods away (${said})`,
  };
}

function explainGates(snapshot: Snapshot, pod: Pod): Fault | undefined {
  if (pod.spec.readinessGates.length === 0 || isReady(pod) || snapshot.age(pod) < MINUTE) return undefined;
  const gate = pod.spec.readinessGates.find(
    ({ conditionType }) => findCondition(pod, conditionType)?.status !== 'True',
  );
  if (!gate || findCondition(pod, 'ContainersReady')?.status !== 'True') return undefined;
  const detail = `its containers are ready, but the readiness gate ${gate.conditionType} is shut`;
  return { cause: 'probe', strength: STRENGTH.plausible, object: pod, field: 'status.conditions', detail };
}

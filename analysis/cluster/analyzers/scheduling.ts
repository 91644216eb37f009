import { SECOND } from '../../../domain/time.ts';
import { type Fault, STRENGTH, some } from '../finding.ts';
import { type Node, type Pod, type PodSpec, type Requirement, findCondition } from '../objects.ts';
import { formatQuantity, totalResource } from '../quantity.ts';
import { formatSelector, hasLabels, meets } from '../selectors.ts';
import type { Snapshot } from '../snapshot.ts';
import { stalledComponent } from './control-plane.ts';
import { diagnoseNode } from './nodes.ts';
import { explainClaims } from './volumes.ts';

/** A working scheduler answers within a second or two, if only to say that nothing fits. */
const SCHEDULER_PATIENCE = 15 * SECOND;
const SICK_NODE_TAINT =
  /node\.kubernetes\.io\/(?:not-ready|unreachable|network-unavailable|\w+-pressure)|untolerated taint\(s\)/;
const VOLUME_VERDICT =
  /volume node affinity|PersistentVolume|persistent volumes|max volume count|volume zone/;

/** Why a pod has no node. */
export function explainUnscheduled(snapshot: Snapshot, pod: Pod): Fault | undefined {
  const { spec } = pod;
  const events = snapshot.events(pod);
  const condition = findCondition(pod, 'PodScheduled');
  const refusal = events.find(({ reason }) => reason === 'FailedScheduling');
  const fault = { cause: 'unschedulable', strength: STRENGTH.certain, object: pod } as const;

  if (spec.schedulingGates.length > 0) {
    const gates = some(spec.schedulingGates.map(({ name }) => name));
    return {
      ...fault,
      strength: STRENGTH.plausible,
      field: 'spec.schedulingGates',
      detail: `its pods are held by the scheduling gate ${gates}`,
    };
  }
  // Lists are read one after another, so the events may know more than the pod does.
  if (condition?.status === 'True' || events.some(({ reason }) => reason === 'Scheduled')) return undefined;
  if (!condition && !refusal) {
    if (snapshot.age(pod) < SCHEDULER_PATIENCE || !pod.status.phase) return undefined;
    if ((spec.schedulerName ?? 'default-scheduler') !== 'default-scheduler') {
      return {
        ...fault,
        field: 'spec.schedulerName',
        detail: `its pods ask for the scheduler ${spec.schedulerName}, which does not answer`,
      };
    }
    return stalledComponent(
      snapshot,
      'kube-scheduler',
      pod,
      `pod ${pod.metadata.name} has been neither placed nor refused`,
    );
  }

  const verdict = (condition?.message ?? refusal?.message ?? '').replace(
    /\.? (?:preemption:|no new claims).*|\.$/s,
    '',
  );
  const storage = explainClaims(snapshot, pod, verdict);
  if (storage) return storage;
  if (VOLUME_VERDICT.test(verdict))
    return { ...fault, cause: 'volume', detail: `no node can give it its volumes (${verdict})` };

  const allowed = snapshot.all('Node').filter((node) => suits(spec, node));
  const sick = SICK_NODE_TAINT.test(verdict) ? findSickNode(allowed, verdict) : undefined;
  if (sick) return { ...sick, strength: STRENGTH.certain };

  const isScalingUp = events.some(
    ({ reason, last }) => reason === 'TriggeredScaleUp' && snapshot.isRecent(last),
  );
  const { why, field } = findObstacle(snapshot, spec, allowed, verdict);
  return {
    ...fault,
    ...(isScalingUp && { strength: STRENGTH.plausible }),
    field,
    detail: `no node fits${why && `: ${why}`}${verdict && ` (${verdict})`}${isScalingUp ? '; a node is being added' : ''}`,
  };
}

/** The node that it would run on, were that well. One dead node among many full ones is not the reason. */
function findSickNode(allowed: Node[], verdict: string): Fault | undefined {
  const open = allowed.filter((node) => !node.spec.unschedulable);
  const faults = open.flatMap((node) => diagnoseNode(node) ?? []);
  return faults.length * 4 >= open.length || !verdict.includes('Insufficient') ? faults[0] : undefined;
}

function nodeTerms(spec: PodSpec): Requirement[][] {
  const required = spec.affinity?.nodeAffinity?.requiredDuringSchedulingIgnoredDuringExecution;
  return (required?.nodeSelectorTerms ?? []).map(({ matchExpressions }) => matchExpressions);
}

function suits(spec: PodSpec, { metadata: { labels } }: Node): boolean {
  const terms = nodeTerms(spec);
  return (
    hasLabels(labels, spec.nodeSelector) &&
    (terms.length === 0 || terms.some((term) => term.every((requirement) => meets(labels, requirement))))
  );
}

/** The scheduler counts the nodes that each rule turned down. This finds the rule that turned down the last. */
function findObstacle(
  snapshot: Snapshot,
  spec: PodSpec,
  allowed: Node[],
  verdict: string,
): { why: string; field: string } {
  const short = [...verdict.matchAll(/Insufficient ([\w./-]*\w)/g)].map(([, resource = '']) => resource);
  if (short.length > 0) {
    const amounts = short.map(
      (name) => `${formatQuantity(name, totalResource(spec, 'requests', name))} ${name}`,
    );
    return { why: `it requests ${amounts.join(' and ')}`, field: 'spec.containers[*].resources' };
  }
  for (const [rule, words, phrase] of [
    ['podAntiAffinity', "didn't match pod anti-affinity", 'away from'],
    ['podAffinity', "didn't match pod affinity", 'beside'],
  ] as const) {
    const selector = spec.affinity?.[rule]?.requiredDuringSchedulingIgnoredDuringExecution[0]?.labelSelector;
    if (!selector || !verdict.includes(words)) continue;
    const others = formatSelector(selector.matchLabels, selector.matchExpressions);
    return { why: `it must run ${phrase} pods with ${others}`, field: `spec.affinity.${rule}` };
  }
  if (snapshot.all('Node').length > 0 && allowed.length === 0) {
    const field = nodeTerms(spec).length > 0 ? 'spec.affinity.nodeAffinity' : 'spec.nodeSelector';
    return { why: `none has the labels ${formatSelector(spec.nodeSelector, nodeTerms(spec)[0])}`, field };
  }
  const open = allowed.filter((node) => !node.spec.unschedulable);
  if (allowed.length > 0 && open.length === 0) {
    return {
      why: `all that it may use are cordoned: ${some(allowed.map(({ metadata }) => metadata.name))}`,
      field: 'status.conditions',
    };
  }
  const taints = open.map((node) => node.spec.taints.find((taint) => repels(taint, spec)));
  if (open.length > 0 && taints.every((taint) => taint !== undefined)) {
    const names = taints.map(({ key, value }) => (value ? `${key}=${value}` : key));
    return { why: `it does not tolerate the taint ${some(names)}`, field: 'spec.tolerations' };
  }
  return { why: '', field: 'status.conditions' };
}

function repels(taint: Node['spec']['taints'][number], { tolerations }: PodSpec): boolean {
  return (
    taint.effect !== 'PreferNoSchedule' &&
    !tolerations.some(
      ({ key, operator, value, effect }) =>
        (!effect || effect === taint.effect) &&
        (operator === 'Exists'
          ? !key || key === taint.key
          : key === taint.key && (value ?? '') === (taint.value ?? '')),
    )
  );
}

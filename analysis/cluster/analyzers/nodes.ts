import { MINUTE } from '../../../domain/time.ts';
import { gist } from '../events.ts';
import { type Analyzer, type Fault, STRENGTH, nodeEntity } from '../finding.ts';
import { type Node, findCondition, isActive, parseTime } from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';

/** A node that has just joined is not ready for a while, and nothing is wrong. */
const JOINING = 3 * MINUTE;

/** Conditions that are bad when true, the kubelet's and node-problem-detector's. */
const PROBLEMS = new Map<string, Fault['cause']>([
  ['NetworkUnavailable', 'network'],
  ['MemoryPressure', 'memory'],
  ['DiskPressure', 'disk'],
  ['ReadonlyFilesystem', 'disk'],
  ['PIDPressure', 'load'],
  ['KernelDeadlock', 'down'],
  ['ContainerRuntimeUnhealthy', 'down'],
  ['KubeletUnhealthy', 'down'],
]);

export function isDown(node: Node | undefined): boolean {
  const ready = node && findCondition(node, 'Ready');
  return !!ready && ready.status !== 'True';
}

/** What is wrong with a node now. Its events are no guide: they outlast the trouble by an hour. */
export function diagnoseNode(node: Node): Fault | undefined {
  const fault = { blame: nodeEntity(node.metadata.name), object: node, field: 'status.conditions' };
  const ready = findCondition(node, 'Ready');
  if (ready && isDown(node)) {
    const why = gist(ready.message ?? ready.reason ?? '');
    const isNetwork = /network plugin|cni/i.test(why) && !/runtime is down|PLEG/.test(why);
    return {
      ...fault,
      cause: isNetwork ? 'network' : 'down',
      strength: STRENGTH.certain,
      detail: `the node is ${ready.status === 'Unknown' ? 'unreachable' : 'not ready'}${why && ` (${why})`}`,
      since: parseTime(ready.lastTransitionTime),
      advice: `Check the kubelet and the container runtime on ${node.metadata.name}, or drain it.`,
    };
  }
  for (const { type, status, message, lastTransitionTime } of node.status.conditions) {
    const cause = PROBLEMS.get(type);
    if (!cause || status !== 'True') continue;
    const detail = `the node reports ${type}${message ? ` (${gist(message)})` : ''}`;
    return { ...fault, cause, strength: STRENGTH.plausible, detail, since: parseTime(lastTransitionTime) };
  }
  return undefined;
}

export const analyzeNodes: Analyzer = (snapshot) =>
  snapshot.all('Node').flatMap((node) => {
    const fault = diagnoseNode(node);
    if (!fault) return [];
    // Pods on a dead node stay for good, marked for deletion.
    const pods = snapshot
      .podsOn(node.metadata.name)
      .filter((pod) => isActive(pod) || pod.metadata.deletionTimestamp);
    const affected = snapshot.owners(pods);
    return [
      {
        ...fault,
        blame: nodeEntity(node.metadata.name),
        affected,
        strength: Math.min(fault.strength, harm(snapshot, node, fault)),
      },
    ];
  });

/** Nodes come and go. One matters while some workload is short of the pods that it had there. */
function harm(snapshot: Snapshot, node: Node, { since }: Fault): number {
  if (!isDown(node)) return STRENGTH.certain;
  const pods = snapshot.podsOn(node.metadata.name);
  const owners = snapshot.owners(pods).filter(({ kind }) => kind !== 'DaemonSet');
  if (owners.some(({ ready, wanted }) => ready < wanted)) return STRENGTH.certain;
  if (snapshot.age(node) < JOINING || (since !== undefined && !snapshot.isRecent(since)))
    return STRENGTH.faint;
  if (owners.length > 0) return STRENGTH.likely;
  return node.spec.unschedulable ? STRENGTH.faint : STRENGTH.plausible;
}

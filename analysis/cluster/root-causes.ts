import { displayName } from '../../domain/entity.ts';
import { groupBy, splitBy } from '../../domain/group-by.ts';
import { ANALYZERS } from './analyzers/index.ts';
import type { Calls } from './calls.ts';
import { type Finding, STRENGTH, nodeEntity } from './finding.ts';
import { type Pod, isActive, isReady } from './objects.ts';
import type { Snapshot } from './snapshot.ts';
import type { Workload } from './workloads.ts';

/** Fewer workloads than this may fail on one node by chance. */
const MIN_SHARING_A_NODE = 3;
/** The agents without which a node's pods have no network, no Services or no names. */
const NODE_AGENT =
  /^(?:kube-proxy|calico-node|cilium|kube-flannel(?:-ds)?|aws-node|weave-net|kindnet|node-local-dns)$/;

/** What every analyzer finds, with symptoms folded into their causes. Strongest first. */
export function findRootCauses(snapshot: Snapshot, calls: Calls): Finding[] {
  const found = ANALYZERS.flatMap((analyze) => analyze(snapshot, calls));
  const findings = foldIntoNodes(snapshot, found).map((finding) => widen(snapshot, finding));
  return splitBy(findings, sameFault)
    .flatMap(merge)
    .sort((a, b) => b.strength - a.strength);
}

/** Whatever a node or a namespace does to many workloads is one finding. A workload's own stay apart. */
function sameFault({ blame, cause, affected, host, detail }: Finding): string {
  const isShared = blame !== affected[0]?.entity;
  return [blame.namespace, displayName(blame), cause, isShared ? '' : (host ?? detail)].join(' ');
}

function merge(alike: Finding[]): Finding[] {
  const [worst] = alike.toSorted((a, b) => b.strength - a.strength);
  if (!worst || alike.length === 1) return alike;
  return [{ ...worst, affected: [...new Set(alike.flatMap(({ affected }) => affected))] }];
}

/** Pods that fail for no reason of their own, all on one node and most of those that it has, are the node's. */
function foldIntoNodes(snapshot: Snapshot, findings: Finding[]): Finding[] {
  const vague = findings.filter(
    ({ secondary, strength, object }) => secondary && strength > STRENGTH.faint && object.kind === 'Pod',
  );
  const troubled = [...new Set(vague.flatMap(({ affected }) => affected))];
  const failing = troubled.flatMap((workload) => failingPods(workload, vague));
  for (const [name, pods] of groupBy(failing, (pod) => pod.spec.nodeName)) {
    const affected = snapshot.owners(pods);
    const [first] = vague.filter((finding) => affected.some((one) => finding.affected.includes(one)));
    const isShared = affected.length >= MIN_SHARING_A_NODE && pods.length >= 0.8 * failing.length;
    if (!name || !first || !isShared) continue;
    const here = snapshot.podsOn(name).filter(isActive).length;
    const elsewhere = snapshot.all('Pod').filter((pod) => isReady(pod) && pod.spec.nodeName !== name).length;
    if (pods.length * 2 < here || elsewhere < MIN_SHARING_A_NODE) continue;
    const folded = new Set(affected);
    const ofNode: Finding = {
      cause: /timeout|deadline|no route/i.test(first.detail) ? 'network' : 'down',
      strength: STRENGTH.likely,
      detail: `${pods.length} of its ${here} pods fail, while those on other nodes do not; in ${first.affected[0]?.name}, ${first.detail}`,
      ...{
        blame: nodeEntity(name),
        affected,
        object: snapshot.get('Node', '', name) ?? first.object,
        since: first.since,
      },
    };
    return [
      ofNode,
      ...findings.filter(
        (finding) => !(finding.secondary && finding.affected.some((one) => folded.has(one))),
      ),
    ];
  }
  return findings;
}

/** A pod that crashes is ready now and then. */
function failingPods(workload: Workload, findings: Finding[]): Pod[] {
  const unready = workload.pods.filter((pod) => isActive(pod) && !isReady(pod));
  return unready.length > 0
    ? unready
    : workload.pods.filter((pod) => findings.some(({ object }) => object === pod));
}

/** The cluster's own parts are called by nobody's settings, and hurt everybody. */
function widen(snapshot: Snapshot, finding: Finding): Finding {
  const {
    affected: [workload],
    object,
    strength,
    detail,
  } = finding;
  if (!workload || finding.blame !== workload.entity || strength <= STRENGTH.faint) return finding;
  const others = (): Workload[] =>
    snapshot.workloads.filter(({ namespace }) => namespace !== workload.namespace);
  if (workload.labels['k8s-app'] === 'kube-dns') {
    return workload.ready > 0
      ? finding
      : { ...finding, strength: STRENGTH.certain, secondary: false, affected: [workload, ...others()] };
  }
  const node = object.kind === 'Pod' ? object.spec.nodeName : undefined;
  const isAgent = workload.kind === 'DaemonSet' && NODE_AGENT.test(workload.name);
  if (!node || !(isAgent || workload.labels.tier === 'control-plane')) return finding;
  const sick = workload.pods.filter((pod) => !isReady(pod));
  if (sick.length === 0) return finding;
  const affected = isAgent
    ? snapshot.owners(sick.flatMap((pod) => snapshot.podsOn(pod.spec.nodeName ?? '')))
    : [];
  if (sick.length > 1) return { ...finding, affected: [...new Set([workload, ...affected])] };
  return {
    ...{ ...finding, cause: 'down', secondary: false, blame: nodeEntity(node), affected },
    strength: isAgent ? STRENGTH.likely : STRENGTH.plausible,
    detail: `its ${workload.labels.component ?? workload.name} is not working: ${detail}`,
  };
}

import { displayName } from '../../domain/entity.ts';
import { groupBy, splitBy } from '../../domain/group-by.ts';
import { ANALYZERS } from './analyzers/index.ts';
import type { Calls } from './calls.ts';
import { type Finding, STRENGTH, nodeEntity } from './finding.ts';
import { type Pod, type Resource, isActive, isReady } from './objects.ts';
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

/** A fault that the pod's surroundings could explain. */
function isVague({ secondary, cause, detail }: Finding): boolean {
  return secondary === true || (cause === 'image' && /cannot be reached|does not resolve/.test(detail));
}

/**
 * Pods that fail for no reason of their own, all on one node, are the node's: if they are most of those that it has,
 * or their twins on other nodes are well.
 */
function foldIntoNodes(snapshot: Snapshot, findings: Finding[]): Finding[] {
  const vague = findings.filter(
    (finding) => isVague(finding) && finding.strength > STRENGTH.faint && finding.object.kind === 'Pod',
  );
  const cited = new Set<Resource>(vague.map(({ object }) => object));
  const troubled = [...new Set(vague.flatMap(({ affected }) => affected))];
  const failing = troubled.flatMap((workload) => failingPods(workload, cited));
  for (const [name, pods] of groupBy(failing, (pod) => pod.spec.nodeName)) {
    if (!name || pods.length < 0.8 * failing.length) continue;
    const affected = snapshot.owners(pods);
    const folded = new Set(affected);
    const first = vague.find((finding) => finding.affected.some((one) => folded.has(one)));
    const isWellElsewhere = (pod: Pod): boolean => isReady(pod) && pod.spec.nodeName !== name;
    const here = snapshot.podsOn(name).filter(isActive).length;
    const isMost =
      affected.length >= MIN_SHARING_A_NODE &&
      pods.length * 2 >= here &&
      snapshot.all('Pod').filter(isWellElsewhere).length >= MIN_SHARING_A_NODE;
    // A twin from another template proves nothing: that is a bad rollout.
    const hasWellTwin = (pod: Pod): boolean =>
      !!snapshot
        .owners([pod])[0]
        ?.pods.some(
          (twin) =>
            isWellElsewhere(twin) &&
            twin.metadata.ownerReferences[0]?.name === pod.metadata.ownerReferences[0]?.name,
        );
    if (!first || !(isMost || (affected.length > 1 && pods.every(hasWellTwin)))) continue;
    const ofNode: Finding = {
      cause: /timeout|deadline|no route|registry/i.test(first.detail) ? 'network' : 'down',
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
      ...findings.filter((finding) => !(isVague(finding) && finding.affected.some((one) => folded.has(one)))),
    ];
  }
  return findings;
}

/** A pod that crashes is ready now and then. */
function failingPods(workload: Workload, cited: Set<Resource>): Pod[] {
  const unready = workload.pods.filter((pod) => isActive(pod) && !isReady(pod));
  return unready.length > 0 ? unready : workload.pods.filter((pod) => cited.has(pod));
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

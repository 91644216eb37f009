import type { Calls } from '../calls.ts';
import { type Analyzer, type Finding, STRENGTH, namespaceEntity, some } from '../finding.ts';
import { type Labels, type Of, type Peer, isActive, servingContainers } from '../objects.ts';
import { isEmpty, matches } from '../selectors.ts';
import type { Snapshot } from '../snapshot.ts';
import { type Workload, createdAt } from '../workloads.ts';
import { declaredPorts, resolvePort } from './ports.ts';

type Policy = Of<'NetworkPolicy'>;
type Direction = 'Ingress' | 'Egress';
type Rule = { peers: Peer[]; ports: Policy['spec']['ingress'][number]['ports'] };

const NAMESPACE_NAME = 'kubernetes.io/metadata.name';

/**
 * Whether the policies let through the calls that are known to be made. What cannot be told, such as a
 * namespace's labels, counts as allowed.
 */
export const analyzeNetworkPolicies: Analyzer = (snapshot, calls) =>
  snapshot.workloads.flatMap((workload) => {
    if (workload.wanted === 0 || workload.spec?.hostNetwork) return [];
    const selecting = snapshot
      .all('NetworkPolicy', workload.namespace)
      .filter(({ spec }) => matches(spec.podSelector, podLabels(workload)));
    return (['Ingress', 'Egress'] as const).flatMap((direction): Finding[] => {
      const policies = selecting.filter((policy) => restricts(policy, direction));
      const [policy] = policies.toSorted(
        (a, b) => Number(isEmpty(a.spec.podSelector)) - Number(isEmpty(b.spec.podSelector)),
      );
      const rules = policies.flatMap((one) => listRules(one, direction));
      const blocked =
        policy && (direction === 'Ingress' ? blockedIn : blockedOut)(snapshot, calls, workload, rules);
      if (!policy || !blocked) return [];
      // Denying all by default is good practice, and then it is this workload that lacks its exception.
      const isBlanket = snapshot
        .all('NetworkPolicy', workload.namespace)
        .every(({ spec }) => isEmpty(spec.podSelector));
      return [
        {
          ...{
            cause: 'routing',
            strength: blocked.strength,
            object: policy,
            field: 'spec',
            host: workload.name,
          },
          detail: `NetworkPolicy ${policy.metadata.name} ${blocked.what}`,
          blame: isBlanket ? namespaceEntity(workload.namespace) : workload.entity,
          affected: [workload],
          since: snapshot.isRecent(createdAt(policy)) ? createdAt(policy) : undefined,
          advice: `Allow that traffic in NetworkPolicy ${policy.metadata.name}, or remove it.`,
        },
      ];
    });
  });

type Blocked = { what: string; strength: number } | undefined;

function blockedIn(snapshot: Snapshot, calls: Calls, callee: Workload, rules: Rule[]): Blocked {
  const callers = calls.callers(callee);
  const refused = callers.filter(
    (caller) => !rules.some((rule) => admits(rule, callee.namespace, caller) && opens(rule, callee)),
  );
  if (refused.length > 0) {
    return {
      strength: STRENGTH.likely,
      what: `does not let ${some(refused.map(({ name }) => name))} reach ${callee.name}`,
    };
  }
  if (snapshot.services(callee).length === 0) return undefined;
  const isOpen = (rule: Rule): boolean =>
    opens(rule, callee) &&
    (rule.peers.length === 0 ||
      rule.peers.some(
        ({ podSelector, namespaceSelector }) =>
          namespaceSelector ?? (!podSelector || hasMatch(snapshot, callee.namespace, podSelector)),
      ));
  if (rules.some(isOpen)) return undefined;
  return {
    strength: calls.isNeeded(callee) ? STRENGTH.likely : STRENGTH.possible,
    what: `lets nothing reach ${callee.name}`,
  };
}

function hasMatch(
  snapshot: Snapshot,
  namespace: string,
  selector: NonNullable<Peer['podSelector']>,
): boolean {
  const [key, value = ''] = Object.entries(selector.matchLabels)[0] ?? [];
  return (
    key === undefined ||
    snapshot.labelled(namespace, key, value).some((one) => matches(selector, podLabels(one)))
  );
}

function blockedOut(_: Snapshot, calls: Calls, caller: Workload, rules: Rule[]): Blocked {
  const callees = calls.callees(caller);
  const refused = callees.filter(
    (callee) => !rules.some((rule) => admits(rule, caller.namespace, callee) && opens(rule, callee)),
  );
  if (refused.length > 0) {
    return {
      strength: STRENGTH.likely,
      what: `does not let ${caller.name} reach ${some(refused.map(({ name }) => name))}`,
    };
  }
  const allowsDns = rules.some(
    ({ peers, ports }) =>
      (peers.length === 0 || peers.some((peer) => peer.namespaceSelector ?? peer.ipBlock)) &&
      (ports.length === 0 ||
        ports.some(
          ({ port = 53, endPort }) =>
            typeof port === 'string' || port === 5353 || (port <= 53 && (endPort ?? port) >= 53),
        )),
  );
  return callees.length > 0 && !allowsDns
    ? { strength: STRENGTH.likely, what: `does not let ${caller.name} reach DNS` }
    : undefined;
}

function podLabels({ pods, labels }: Workload): Labels {
  return pods.find(isActive)?.metadata.labels ?? labels;
}

function restricts({ spec }: Policy, direction: Direction): boolean {
  if (spec.policyTypes.length > 0) return spec.policyTypes.includes(direction);
  return direction === 'Ingress' || spec.egress.length > 0;
}

function listRules({ spec }: Policy, direction: Direction): Rule[] {
  return direction === 'Ingress'
    ? spec.ingress.map(({ from, ports }) => ({ peers: from, ports }))
    : spec.egress.map(({ to, ports }) => ({ peers: to, ports }));
}

function admits({ peers }: Rule, home: string, other: Workload): boolean {
  return (
    peers.length === 0 ||
    peers.some(({ podSelector, namespaceSelector, ipBlock }) => {
      if (ipBlock)
        return (
          other.pods.length === 0 || other.pods.some(({ status }) => mayContain(ipBlock.cidr, status.podIP))
        );
      if (podSelector && !matches(podSelector, podLabels(other))) return false;
      if (!namespaceSelector) return other.namespace === home;
      const keys = [
        ...Object.keys(namespaceSelector.matchLabels),
        ...namespaceSelector.matchExpressions.map(({ key }) => key),
      ];
      return (
        keys.some((key) => key !== NAMESPACE_NAME) ||
        matches(namespaceSelector, { [NAMESPACE_NAME]: other.namespace })
      );
    })
  );
}

/** Only IPv4 is worked out. */
function mayContain(cidr: string, ip = ''): boolean {
  const [base = '', bits] = cidr.split('/');
  if (!base.includes('.') || !ip.includes('.')) return true;
  const block = (address: string): number =>
    Math.floor(
      address.split('.').reduce((value, part) => value * 256 + Number(part), 0) / 2 ** (32 - Number(bits)),
    );
  return block(base) === block(ip);
}

/** Whether a rule covers any port that the callee listens on. */
function opens({ ports }: Rule, { spec }: Workload): boolean {
  const containers = spec ? servingContainers(spec) : [];
  const listening = containers.flatMap(declaredPorts);
  if (ports.length === 0 || listening.length === 0) return true;
  return ports.some(({ port, endPort }) => {
    const first = resolvePort(port, containers) ?? NaN;
    return port === undefined || listening.some((one) => one >= first && one <= (endPort ?? first));
  });
}

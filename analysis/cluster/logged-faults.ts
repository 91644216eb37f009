import { groupBy } from '../../domain/group-by.ts';
import { SECOND } from '../../domain/time.ts';
import { type Complaint, lasts, NO_CONNECTION, NO_NAME, SETTLING } from './complaints.ts';
import type { StoredFinding, WorkloadSummary } from './digest.ts';
import { STRENGTH, nodeEntity, some } from './finding.ts';
import { NO_CONNECTIONS_LEFT, REFUSED_LOGIN, quoteMatch } from './last-words.ts';

// Faults that no object shows alone: a workload complains of another, and the objects of both look sound.

/** Telemetry that nobody collects, a cloud that is not there, and the kubelet's own look-ups of a registry. */
const OF_NO_CONSEQUENCE =
  /otel|otlp|opentelemetry|jaeger|zipkin|collector|statsd|exporter|profil|metadata|pull image/i;
/** Resolvers remember for 30 s that a name did not exist, so a shorter spell may only follow a Service's creation. */
const NEGATIVE_CACHE = 40 * SECOND;

type Logged = Pick<StoredFinding, 'blame' | 'cause' | 'strength' | 'detail' | 'advice'> & {
  complaints: Complaint[];
};
type Unreached = Complaint & { callee: WorkloadSummary; callers: WorkloadSummary[] };

/** `known` are the findings so far. Complaints by or about what they affect need no other cause. */
export function findLoggedFaults(
  complaints: Complaint[],
  known: StoredFinding[],
  workloads: WorkloadSummary[],
): StoredFinding[] {
  const suspect = new Set(
    known
      .filter(({ strength }) => strength >= STRENGTH.plausible)
      .flatMap(({ affected, secondary }) => (secondary ? [] : affected)),
  );
  const isSound = (workload: WorkloadSummary): boolean => !suspect.has(workloads.indexOf(workload));
  const lasting = complaints.filter((complaint) => isSound(complaint.workload) && lasts(complaint));
  const unreached = lasting.flatMap((complaint): Unreached[] => {
    const { callee } = complaint;
    const isWell = callee && isSound(callee) && callee.ready >= Math.max(1, callee.wanted);
    if (!isWell || complaint.last <= (callee.startedAt ?? 0) + SETTLING) return [];
    const callers = likelyCallers(complaint, callee, workloads);
    return callers.every(isSound) ? [{ ...complaint, callee, callers }] : [];
  });
  const unconnected = unreached.filter(({ text }) => !NO_NAME.test(text) && NO_CONNECTION.test(text));
  const found = [
    ...findRefusals(lasting, workloads),
    ...findResolverFaults(unreached.filter(({ text }) => NO_NAME.test(text))),
    ...findUnknownNames(lasting.filter(({ callee }) => !callee)),
    ...unconnected.flatMap((complaint) => findWrongPort(complaint) ?? []),
    ...findBrokenPaths(unconnected.filter((complaint) => !findWrongPort(complaint))),
  ];
  return found.map((finding) => complete(finding, workloads));
}

function complete({ complaints, ...finding }: Logged, workloads: WorkloadSummary[]): StoredFinding {
  const victims = [...new Set(complaints.map(({ workload }) => workload))];
  const { namespace } = victims[0]?.entity ?? {};
  return {
    ...{ ...finding, secondary: false, details: [] },
    since: Math.min(...complaints.map(({ first }) => first)),
    affected: victims.map((workload) => workloads.indexOf(workload)),
    command: `kubectl get pods,services,endpointslices -o wide${namespace && /^[\w-]+$/.test(namespace) ? ` -n ${namespace}` : ''}`,
  };
}

/** A database that turns a caller away: for its password, which is the caller's fault, or for want of room. */
function findRefusals(complaints: Complaint[], workloads: WorkloadSummary[]): Logged[] {
  return complaints.flatMap((complaint): Logged[] => {
    const { workload, text, hosts } = complaint;
    const login = workload.isDatabase ? undefined : quoteMatch(text, REFUSED_LOGIN);
    if (login) {
      const strength = workload.ready < workload.wanted ? STRENGTH.likely : STRENGTH.plausible;
      return [
        {
          blame: workload.entity,
          cause: 'credentials',
          strength,
          detail: `it logs "${login}"`,
          complaints: [complaint],
        },
      ];
    }
    const full = quoteMatch(text, NO_CONNECTIONS_LEFT);
    if (!full) return [];
    if (/max_user_connections|connections for role/.test(text) && !workload.isDatabase) {
      const detail = `its account has used up its own connections: it logs "${full}"`;
      return [
        {
          blame: workload.entity,
          cause: 'connections',
          strength: STRENGTH.likely,
          detail,
          complaints: [complaint],
        },
      ];
    }
    const all = workloads.filter(({ isDatabase }) => isDatabase);
    const [database] =
      [
        all.filter((one) => one === workload || one.services.some(({ name }) => hosts.has(name))),
        all.filter((one) => workload.calls.includes(workloads.indexOf(one))),
        all,
      ].find((candidates) => candidates.length === 1) ?? [];
    const detail = `it takes no more connections: ${workload.entity.name} logs "${full}"`;
    return database
      ? [
          {
            blame: database.entity,
            cause: 'connections',
            strength: STRENGTH.likely,
            detail,
            complaints: [complaint],
          },
        ]
      : [];
  });
}

/** A Service that exists and cannot be looked up: the fault is in the caller's DNS settings, or in the cluster's DNS. */
function findResolverFaults(unreached: Unreached[]): Logged[] {
  const byCaller = groupBy(unreached, ({ callers, workload }) => callers[0] ?? workload);
  const names = (complaints: Unreached[]): string => some(complaints.map(({ callee }) => callee.entity.name));
  const weigh = (complaints: Unreached[]): number =>
    complaints.some(({ first, last }) => last - first > NEGATIVE_CACHE)
      ? STRENGTH.plausible
      : STRENGTH.possible;
  if (byCaller.size >= 3) {
    const detail = `${some([...byCaller.keys()].map(({ entity }) => entity.name))} cannot look up Services that exist (${names(unreached)})`;
    const blame = { kind: 'service', name: 'coredns', namespace: 'kube-system' } as const;
    return [
      {
        blame,
        cause: 'down',
        strength: weigh(unreached),
        detail,
        complaints: unreached,
        advice: "Check the cluster's DNS pods.",
      },
    ];
  }
  return [...byCaller].map(([caller, complaints]) => ({
    ...{ blame: caller.entity, cause: 'routing', strength: weigh(complaints), complaints },
    detail: `it cannot look up ${names(complaints)}, though that Service exists`,
    advice: "Check its pods' dnsPolicy and dnsConfig, and the namespace in the address.",
  }));
}

/** An address that is kept in a file, as a gateway's routes are, shows only when it is looked up in vain. */
function findUnknownNames(complaints: Complaint[]): Logged[] {
  return complaints.flatMap((complaint): Logged[] => {
    const quote = OF_NO_CONSEQUENCE.test(complaint.text) ? undefined : quoteMatch(complaint.text, NO_NAME);
    const { entity: blame } = complaint.workload;
    const detail = `it asks for a name that no Service here has: "${quote}"`;
    return quote
      ? [{ blame, cause: 'routing', strength: STRENGTH.possible, detail, complaints: [complaint] }]
      : [];
  });
}

function findWrongPort(complaint: Unreached): Logged | undefined {
  const { text, callee, callers, workload } = complaint;
  for (const [, host, port] of text.slice(0, 2000).matchAll(/(?<![\w.-])([a-z\d][\w.-]*):(\d{2,5})\b/g)) {
    const service = callee.services.find(({ name, ip }) => host === ip || host?.split('.')[0] === name);
    if (!service || service.ports.length === 0 || service.ports.includes(Number(port))) continue;
    const detail = `it calls port ${port} of Service ${service.name}, which offers ${some(service.ports)}`;
    const blame = (callers[0] ?? workload).entity;
    return { blame, cause: 'routing', strength: STRENGTH.likely, detail, complaints: [complaint] };
  }
  return undefined;
}

/** Who made the call that failed. An error is often handed up, and logged by a caller's caller. */
function likelyCallers(
  { workload, text }: Complaint,
  callee: WorkloadSummary,
  workloads: WorkloadSummary[],
): WorkloadSummary[] {
  const place = workloads.indexOf(callee);
  const between = workload.calls
    .flatMap((one) => workloads[one] ?? [])
    .filter(({ calls }) => calls.includes(place));
  const [sample = ''] = text.split('\n');
  const isHandedUp = (sample.match(/rpc error/g) ?? []).length > 1 || !workload.calls.includes(place);
  return isHandedUp && between.length > 0 ? between : [workload];
}

/**
 * Calls that never arrive, at a Service that is set up right and has ready pods. A Service's address is made to work
 * on the caller's node, so callers on one node point to that node; callers everywhere, to the callee.
 */
function findBrokenPaths(unreached: Unreached[]): Logged[] {
  const places = unreached.map(({ callers }) => callers.flatMap(({ nodes }) => nodes));
  const [node, ...rivals] = [...new Set(places[0])].filter((one) =>
    places.every((nodes) => nodes.includes(one)),
  );
  const callees = [...new Set(unreached.map(({ callee }) => callee))];
  const names = some(callees.map(({ entity }) => entity.name));
  const logged = {
    complaints: unreached,
    strength: callees.length > 1 ? STRENGTH.inferred : STRENGTH.plausible,
  };
  if (node !== undefined && rivals.length === 0) {
    const detail = `pods on it cannot connect to ${names}, whose Services have ready pods; kube-proxy may not be working there`;
    return [
      {
        ...logged,
        blame: nodeEntity(node),
        cause: 'down',
        detail,
        advice: `Check kube-proxy and the network plugin on ${node}.`,
      },
    ];
  }
  const [only] = callees.length === 1 ? callees : [];
  return only
    ? [
        {
          ...logged,
          blame: only.entity,
          cause: 'routing',
          detail: 'its pods are ready, and yet its callers cannot connect',
        },
      ]
    : [];
}

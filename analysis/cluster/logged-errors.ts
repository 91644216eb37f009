import { groupBy } from '../../domain/group-by.ts';
import type { LogsDigest } from '../../domain/logs-digest.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { sum } from '../statistics.ts';
import type { ClusterDigest, StoredFinding, WorkloadSummary } from './digest.ts';
import { STRENGTH, nodeEntity, some } from './finding.ts';
import { NO_CONNECTIONS_LEFT, REFUSED_LOGIN, quoteMatch, readLastWords } from './last-words.ts';

// Objects show that a container dies, and seldom why. They show that an address looks wrong, and not whether anybody
// uses it. Its logs tell both, and need no baseline for it.

const TROUBLE = /fatal|error|exception|panic|fail|cannot|can't|unable|denied|refused|emerg/i;
const NO_NAME =
  /no such host|UnknownHost|ENOTFOUND|EAI_AGAIN|name resolution|name resolver|name or service not known|DNS resolution failed|could not (?:resolve|translate) host|could not be resolved|host not found|lookup \S+ on \S+|lookup \S+: i\/o timeout/i;
const NO_CONNECTION =
  /connection refused|ECONNREFUSED|ETIMEDOUT|EHOSTUNREACH|dial tcp \S+ i\/o timeout|connect(?:ion)? timed out|no route to host|UnableToConnect|failed to connect|link failure/i;

/** Telemetry that nobody collects, a cloud that is not there, and the kubelet's own look-ups of a registry. */
const OF_NO_CONSEQUENCE =
  /otel|otlp|opentelemetry|jaeger|zipkin|collector|statsd|exporter|profil|metadata|pull image/i;

/** Programs complain while what they call is still starting. */
const SETTLING = 20 * SECOND;
const MIN_LINES = 3;
/** What was logged as much this long before the alert is the usual noise. */
const LONG_BEFORE = 15 * MINUTE;
/** Resolvers remember for 30 s that a name did not exist, so a shorter spell may only follow a Service's creation. */
const NEGATIVE_CACHE = 40 * SECOND;

/** One pattern of errors in one workload's log. */
interface Complaint {
  workload: WorkloadSummary;
  text: string;
  /** Its words that could be a host or an address. */
  hosts: Set<string>;
  lines: number;
  first: number;
  last: number;
  /** It has not fallen silent for longer than its own pace explains. */
  isOngoing: boolean;
}

export interface CheckedFindings {
  findings: StoredFinding[];
  /** Calls that show in errors, for a graph that lacks them. */
  calls: [WorkloadSummary, WorkloadSummary][];
}

/** The findings as the logs bear them out, and those that only logs and objects together show. */
export function checkAgainstLogs(
  digest: ClusterDigest,
  logs: LogsDigest,
  alertTime: number,
): CheckedFindings {
  const { workloads } = digest;
  const complaints = findComplaints(workloads, logs, alertTime);
  const byHost = new Map(
    workloads.flatMap((workload) =>
      workload.services.flatMap(({ name, ip }) =>
        [name, ip ?? name].map((host) => [host, workload] as const),
      ),
    ),
  );
  const target = ({ hosts, workload }: Complaint): WorkloadSummary | undefined =>
    [...hosts].map((host) => byHost.get(host)).findLast((other) => other && other !== workload);
  const failedCalls = complaints.filter(({ text }) => NO_NAME.test(text) || NO_CONNECTION.test(text));

  const findings = digest.findings.map((finding) => {
    const workload = workloads[finding.affected[0] ?? -1];
    const own = complaints.filter((complaint) => complaint.workload === workload);
    if (!workload || !finding.secondary || !['crash', 'probe'].includes(finding.cause))
      return confirm(finding, failedCalls);
    // What it cannot reach: the workload that it names, or else any database beside it.
    const named = own.flatMap((complaint) => target(complaint) ?? []);
    const sought = named.length > 0 ? named : databasesBeside(workload, workloads);
    const areWell = sought.length > 0 && sought.every(({ ready, wanted }) => ready >= Math.max(1, wanted));
    return explainCrash(finding, workload, own, areWell);
  });

  const suspect = new Set(
    findings
      .filter(({ strength }) => strength >= STRENGTH.plausible)
      .flatMap(({ affected, secondary }) => (secondary ? [] : affected)),
  );
  const isSound = (workload: WorkloadSummary): boolean => !suspect.has(workloads.indexOf(workload));
  const lasting = complaints.filter((complaint) => isSound(complaint.workload) && lasts(complaint));
  const unreached = lasting.flatMap((complaint): Unreached[] => {
    const callee = target(complaint);
    const isWell = callee && isSound(callee) && callee.ready >= Math.max(1, callee.wanted);
    if (!isWell || complaint.last <= (callee.startedAt ?? 0) + SETTLING) return [];
    const callers = likelyCallers(complaint, callee, workloads);
    return callers.every(isSound) ? [{ ...complaint, callee, callers }] : [];
  });
  const unconnected = unreached.filter(({ text }) => !NO_NAME.test(text) && NO_CONNECTION.test(text));
  const found = [
    ...findRefusals(lasting, workloads),
    ...findResolverFaults(unreached.filter(({ text }) => NO_NAME.test(text))),
    ...findUnknownNames(lasting.filter((complaint) => !target(complaint))),
    ...unconnected.flatMap((complaint) => findWrongPort(complaint) ?? []),
    ...findBrokenPaths(unconnected.filter((complaint) => !findWrongPort(complaint))),
  ];
  return {
    findings: [...findings, ...found.map((finding) => complete(finding, workloads))],
    calls: failedCalls.flatMap((complaint) => {
      const callee = target(complaint);
      return callee ? [[complaint.workload, callee] as [WorkloadSummary, WorkloadSummary]] : [];
    }),
  };
}

function databasesBeside(workload: WorkloadSummary, workloads: WorkloadSummary[]): WorkloadSummary[] {
  return workloads.filter(
    (other) => other.isDatabase && other !== workload && other.entity.namespace === workload.entity.namespace,
  );
}

function findComplaints(
  workloads: WorkloadSummary[],
  { patterns, start, stepMs }: LogsDigest,
  alertTime: number,
): Complaint[] {
  const named = new Map([
    ...workloads.flatMap((workload) => workload.services.map(({ name }) => [name, workload] as const)),
    ...workloads.map((workload) => [workload.entity.name, workload] as const),
  ]);
  const earlySteps = Math.max(0, Math.floor((alertTime - LONG_BEFORE - start) / stepMs));
  return patterns.flatMap(({ service, template, sample, counts, level }) => {
    const workload = named.get(service);
    const text = `${sample}\n${template}`;
    const lines = sum(counts);
    const isTrouble = level === 'error' || level === 'fatal' || TROUBLE.test(text);
    if (!workload || !isTrouble || sum(counts.slice(0, earlySteps)) > lines / 4) return [];
    const words = text.toLowerCase().match(/[a-z\d][a-z\d.-]*/g) ?? [];
    const hosts = new Set(
      words.flatMap((word) => [word.replace(/\.$/, ''), word.replace(/\.[\w-]+\.svc\b.*/, '')]),
    );
    const first = start + counts.findIndex(Boolean) * stepMs;
    const last = start + (counts.findLastIndex(Boolean) + 1) * stepMs;
    const silence = Math.min(start + counts.length * stepMs, alertTime) - last;
    const isOngoing = silence <= Math.max(2 * stepMs, (last - first) / 4, (4 * (last - first)) / lines);
    return [{ workload, text, hosts, lines, first, last, isOngoing }];
  });
}

function lasts({ lines, last, workload, isOngoing }: Complaint): boolean {
  // A container that is waiting to be restarted logs nothing.
  if (workload.ready < workload.wanted) return true;
  return lines >= MIN_LINES && isOngoing && last > (workload.startedAt ?? 0) + SETTLING;
}

/** For a container that dies, or never gets ready. */
function explainCrash(
  finding: StoredFinding,
  workload: WorkloadSummary,
  complaints: Complaint[],
  areCalleesWell: boolean,
): StoredFinding {
  // One that runs on may have got over what it logged at its start.
  const telling =
    finding.cause === 'crash'
      ? complaints
      : complaints.filter(({ isOngoing, lines }) => isOngoing && lines >= MIN_LINES);
  const newestFirst = telling.toSorted((a, b) => b.last - a.last);
  const words = newestFirst.map(({ text }) => readLastWords(text, workload.hasStorage)).find(Boolean);
  if (words) {
    const strength =
      finding.strength > STRENGTH.possible ? Math.max(finding.strength, STRENGTH.likely) : finding.strength;
    return {
      ...finding,
      cause: words.cause,
      strength,
      secondary: false,
      detail: `${finding.detail}, and logs "${words.quote}"`,
    };
  }
  const said = (pattern: RegExp): string | undefined =>
    newestFirst.map(({ text }) => quoteMatch(text, pattern)).find(Boolean);
  const [full, unnamed, unconnected] = [NO_CONNECTIONS_LEFT, NO_NAME, NO_CONNECTION].map(said);
  const quote = full ?? unnamed ?? unconnected;
  if (!quote) return finding;
  // It dies for want of something else. If that is well, or has no name, it looks in the wrong place.
  const isLost = unnamed !== undefined || areCalleesWell;
  return {
    ...finding,
    cause: full ? 'connections' : isLost ? 'routing' : finding.cause,
    strength: Math.min(finding.strength, STRENGTH.plausible),
    detail: `${finding.detail}, and logs "${quote}"`,
  };
}

/** An address that looked wrong is wrong, if calls to it fail. */
function confirm(finding: StoredFinding, failedCalls: Complaint[]): StoredFinding {
  const { host } = finding;
  const proof =
    host === undefined
      ? undefined
      : failedCalls.find((complaint) => complaint.hosts.has(host) && lasts(complaint));
  if (!proof) return finding;
  // Many programs try for ever to reach a collector that nobody installed, and come to no harm.
  const strength =
    finding.strength <= STRENGTH.faint ? STRENGTH.plausible : Math.max(finding.strength, STRENGTH.likely);
  return {
    ...finding,
    strength,
    since: finding.since ?? proof.first,
    detail: `${finding.detail}; ${proof.workload.entity.name} logs that it cannot reach ${host}`,
  };
}

type Logged = Pick<StoredFinding, 'blame' | 'cause' | 'strength' | 'detail' | 'advice'> & {
  complaints: Complaint[];
};
type Unreached = Complaint & { callee: WorkloadSummary; callers: WorkloadSummary[] };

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

import type { LogsDigest } from '../../domain/logs-digest.ts';
import { type Complaint, findComplaints, lasts, MIN_LINES, NO_CONNECTION, NO_NAME } from './complaints.ts';
import type { ClusterDigest, StoredFinding, WorkloadSummary } from './digest.ts';
import { STRENGTH } from './finding.ts';
import { NO_CONNECTIONS_LEFT, quoteMatch, readLastWords } from './last-words.ts';
import { findLoggedFaults } from './logged-faults.ts';

// Objects show that a container dies, and seldom why. They show that an address looks wrong, and not whether anybody
// uses it. Its logs tell both, and need no baseline for it.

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
  const failedCalls = complaints.filter(({ text }) => NO_NAME.test(text) || NO_CONNECTION.test(text));

  const findings = digest.findings.map((finding) => {
    const workload = workloads[finding.affected[0] ?? -1];
    const own = complaints.filter((complaint) => complaint.workload === workload);
    if (!workload || !finding.secondary || !['crash', 'probe'].includes(finding.cause))
      return confirm(finding, failedCalls);
    // What it cannot reach: the workload that it names, or else any database beside it.
    const named = own.flatMap(({ callee }) => callee ?? []);
    const sought = named.length > 0 ? named : databasesBeside(workload, workloads);
    const areWell = sought.length > 0 && sought.every(({ ready, wanted }) => ready >= Math.max(1, wanted));
    return explainCrash(finding, workload, own, areWell);
  });

  return {
    findings: [...findings, ...findLoggedFaults(complaints, findings, workloads)],
    calls: failedCalls.flatMap(({ workload, callee }): CheckedFindings['calls'] =>
      callee ? [[workload, callee]] : [],
    ),
  };
}

function databasesBeside(workload: WorkloadSummary, workloads: WorkloadSummary[]): WorkloadSummary[] {
  return workloads.filter(
    (other) => other.isDatabase && other !== workload && other.entity.namespace === workload.entity.namespace,
  );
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

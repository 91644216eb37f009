import type { LogsDigest } from '../../domain/logs-digest.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { sum } from '../statistics.ts';
import type { WorkloadSummary } from './digest.ts';

// The errors that workloads log, with the hosts that they name.

const TROUBLE = /fatal|error|exception|panic|fail|cannot|can't|unable|denied|refused|emerg/i;
export const NO_NAME =
  /no such host|UnknownHost|ENOTFOUND|EAI_AGAIN|name resolution|name resolver|name or service not known|DNS resolution failed|could not (?:resolve|translate) host|could not be resolved|host not found|lookup \S+ on \S+|lookup \S+: i\/o timeout/i;
export const NO_CONNECTION =
  /connection refused|ECONNREFUSED|ETIMEDOUT|EHOSTUNREACH|dial tcp \S+ i\/o timeout|connect(?:ion)? timed out|no route to host|UnableToConnect|failed to connect|link failure/i;

/** Programs complain while what they call is still starting. */
export const SETTLING = 20 * SECOND;
export const MIN_LINES = 3;
/** What was logged as much this long before the alert is the usual noise. */
const LONG_BEFORE = 15 * MINUTE;

/** One pattern of errors in one workload's log. */
export interface Complaint {
  workload: WorkloadSummary;
  /** Another workload whose Service it names. */
  callee: WorkloadSummary | undefined;
  text: string;
  /** Its words that could be a host or an address. */
  hosts: Set<string>;
  lines: number;
  first: number;
  last: number;
  /** It has not fallen silent for longer than its own pace explains. */
  isOngoing: boolean;
}

export function findComplaints(
  workloads: WorkloadSummary[],
  { patterns, start, stepMs }: LogsDigest,
  alertTime: number,
): Complaint[] {
  const named = new Map([
    ...workloads.flatMap((workload) => workload.services.map(({ name }) => [name, workload] as const)),
    ...workloads.map((workload) => [workload.entity.name, workload] as const),
  ]);
  const byHost = new Map(
    workloads.flatMap((workload) =>
      workload.services.flatMap(({ name, ip }) =>
        [name, ip ?? name].map((host) => [host, workload] as const),
      ),
    ),
  );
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
    const callee = [...hosts]
      .map((host) => byHost.get(host))
      .findLast((other) => other && other !== workload);
    return [{ workload, callee, text, hosts, lines, first, last, isOngoing }];
  });
}

export function lasts({ lines, last, workload, isOngoing }: Complaint): boolean {
  // A container that is waiting to be restarted logs nothing.
  if (workload.ready < workload.wanted) return true;
  return lines >= MIN_LINES && isOngoing && last > (workload.startedAt ?? 0) + SETTLING;
}

import pLimit from 'p-limit';
import { SourceError } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { joiningEntries } from '../files/log-records.ts';
import { HttpError } from '../http/failure.ts';
import { throwIfAllFailed } from '../read-each.ts';
import type { ReadRequest } from '../source.ts';
import type { Cluster, Listing } from './cluster.ts';
import type { Pod } from './objects.ts';
import { workloadName } from './warnings.ts';

const AT_ONCE = 4;
const PODS_EACH = 3;
const MAX_LOGS = 200;
const TAIL_LINES = 5000;

interface Log {
  service: string;
  pod: string;
  container: string;
  previous: boolean;
}

/** What the kubelets still hold of the services' containers: the current run, and the one before if it ended in the range. */
export async function readPodLogs(
  cluster: Cluster,
  namespace: string,
  request: ReadRequest,
  take: (line: LogLine) => void,
): Promise<Listing<never>> {
  const { services, range, signal } = request;
  const [pods, deployments] = await Promise.all([
    cluster.pods(namespace, signal),
    cluster.deployments(namespace, signal),
  ]);
  const named = new Map(
    deployments.items.map(({ metadata }) => [metadata.name, cluster.serviceOf(metadata)]),
  );
  const byService = groupBy(pods.items, (pod) => {
    const name = workloadName(pod);
    return named.get(name) ?? cluster.serviceOf({ name, labels: pod.metadata.labels });
  });
  const logs = services.flatMap((service) =>
    (byService.get(service) ?? [])
      .toSorted((a, b) => Number(isTroubled(b)) - Number(isTroubled(a)))
      .slice(0, PODS_EACH)
      .flatMap((pod) => listLogs(pod, service, range.from)),
  );

  const failures: SourceError[] = [];
  const cut = new Set<string>();
  const chosen = logs.slice(0, MAX_LOGS);
  await pLimit(AT_ONCE).map(chosen, async (log) => {
    try {
      if ((await readLog(cluster, namespace, log, request, take)) >= TAIL_LINES) cut.add(log.service);
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      // The pod has gone since it was listed, or the kubelet has cleared that run away.
      if (!(error instanceof HttpError && [400, 404].includes(error.status))) failures.push(error);
    }
  });
  throwIfAllFailed(failures, chosen.length);
  const gaps = [
    logs.length > MAX_LOGS && `only ${MAX_LOGS} of ${logs.length} containers' logs in ${namespace} were read`,
    cut.size > 0 && `only the last ${count(TAIL_LINES, 'line')} of ${[...cut].sort().join(', ')} were read`,
    failures[0] && `${count(failures.length, 'log')} in ${namespace}: ${failures[0].message}`,
  ];
  return { items: [], gaps: [...pods.gaps, ...gaps.filter((gap) => typeof gap === 'string')] };
}

function isTroubled({ status }: Pod): boolean {
  return status.containerStatuses.some(({ ready, lastState }) => !ready || lastState?.terminated);
}

function listLogs({ metadata, status }: Pod, service: string, from: number): Log[] {
  return [...status.initContainerStatuses, ...status.containerStatuses].flatMap(
    ({ name, state, lastState }) => {
      const log = { service, pod: metadata.name, container: name };
      const [current, earlier] = [state, lastState].map((one) => (one?.terminated?.finishedAt ?? 0) >= from);
      // Of a container that waits to be restarted, both logs are those of its last run.
      return [
        ...(state?.running || current ? [{ ...log, previous: false }] : []),
        ...(earlier ? [{ ...log, previous: true }] : []),
      ];
    },
  );
}

/** Gives the number of lines that the kubelet sent. */
async function readLog(
  cluster: Cluster,
  namespace: string,
  { service, pod, container, previous }: Log,
  { range, signal }: ReadRequest,
  take: (line: LogLine) => void,
): Promise<number> {
  const records = joiningEntries(take);
  const query = {
    ...{ container, previous: String(previous), timestamps: 'true', tailLines: TAIL_LINES },
    sinceTime: toIso(range.from).replace(/\.\d+/, ''),
  };
  let lines = 0;
  await cluster.podLog(namespace, pod, query, signal, (line) => {
    lines++;
    const space = line.indexOf(' ');
    const time = /^\d{4}-\d\d-\d\dT/.test(line) && space > 0 ? Date.parse(line.slice(0, space)) : NaN;
    if (time >= range.from && time <= range.to)
      records.add({ time, service, message: line.slice(space + 1) });
  });
  records.end();
  return lines;
}

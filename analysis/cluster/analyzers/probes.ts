import { count } from '../../../domain/text.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { type Event, gist } from '../events.ts';
import { type Fault, STRENGTH, some } from '../finding.ts';
import {
  type Container,
  type ContainerStatus,
  type Pod,
  type Probe,
  findCondition,
  parseTime,
  servingContainers,
} from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';
import { DATABASE_PORTS, PROBES, type ProbeName, declaredPorts, probePort, resolvePort } from './ports.ts';

/** A slow runtime on a busy node needs this long before it listens. */
const WARM_UP = 3 * MINUTE;
/** A liveness probe that gives up sooner than this leaves few programs time to start. */
const HASTY_SECONDS = 15;

/** Answers that no wait and no dependency will change: the probe asks the wrong thing. */
const WRONG_QUESTIONS: [RegExp, string][] = [
  [
    /HTTP response to HTTPS client|does not look like a TLS handshake|tls: /,
    'speaks TLS to a port that does not',
  ],
  [/malformed HTTP|transport connection broken/, 'speaks HTTP to a port that does not'],
  [
    /health protocol|Unimplemented|server preface|frame too large|unknown service/i,
    'asks for a gRPC health check that is not served',
  ],
  [/statuscode: 40[45]/, 'asks for a path that is not served'],
  [/statuscode: 4(?:00|01|03|15|26)/, 'is turned away'],
  [
    /executable file not found|no such file or directory|command not found|: not found/,
    'runs a command that is not there',
  ],
];

const word = (name: ProbeName): string => name.replace('Probe', '');

function formatProbe({ httpGet, tcpSocket, grpc }: Probe): string {
  if (httpGet) return `${httpGet.scheme ?? 'HTTP'} ${httpGet.path ?? '/'} on port ${httpGet.port}`;
  if (grpc) return `gRPC on port ${grpc.port}`;
  return tcpSocket ? `TCP on port ${tcpSocket.port}` : 'a command';
}

/** Seconds from a container's start until the probe can have failed for good. */
function patience({ initialDelaySeconds, periodSeconds, failureThreshold }: Probe): number {
  return initialDelaySeconds + periodSeconds * failureThreshold;
}

/** Newest first. An event that does not name its container is taken to be about any that has the probe. */
export function probeFailures(snapshot: Snapshot, pod: Pod, container: string, name: ProbeName): Event[] {
  return snapshot
    .events(pod)
    .filter((event) => event.reason === 'Unhealthy' && (event.container ?? container) === container)
    .filter(({ message }) => message.slice(0, 10).toLowerCase().startsWith(word(name)));
}

/** What is wrong with a probe as it is written, given that it fails. */
export function findMistake(
  pod: Pod,
  container: Container,
  name: ProbeName,
  failure?: Event,
): string | undefined {
  const probe = container[name];
  if (!probe) return undefined;
  const subject = `the ${word(name)} probe`;
  const wrong = WRONG_QUESTIONS.find(([pattern]) => pattern.test(failure?.message ?? ''));
  if (wrong && failure) return `${subject} (${formatProbe(probe)}) ${wrong[1]}: ${gist(failure.message, 80)}`;

  const asked = probePort(probe);
  const port = resolvePort(asked, [container]);
  if (asked === undefined || /statuscode/.test(failure?.message ?? '')) return undefined;
  if (port === undefined)
    return `${subject} asks the port named ${asked}, and the container has none of that name`;
  const listening = declaredPorts(container);
  if (listening.length > 0 && !servingContainers(pod.spec).some((one) => declaredPorts(one).includes(port))) {
    return `${subject} asks port ${port}; the container listens on ${some(listening)}`;
  }
  const isRefused = /connection refused/.test(failure?.message ?? '');
  const portName = container.ports.find(({ containerPort }) => containerPort === port)?.name ?? '';
  const isAlien = DATABASE_PORTS.has(port)
    ? (probe.httpGet ?? probe.grpc)
    : probe.httpGet && /^grpc/.test(portName);
  if (isAlien && failure && !isRefused)
    return `${subject} asks ${formatProbe(probe)}, which speaks ${portName || "a database's protocol"}`;
  const other = PROBES.map((sibling) => container[sibling]).find(
    (sibling) =>
      sibling &&
      resolvePort(probePort(sibling), [container]) === port &&
      (probe.grpc ? sibling.httpGet : probe.httpGet && sibling.grpc),
  );
  return other && `${subject} asks ${formatProbe(probe)}, where its other probe asks ${formatProbe(other)}`;
}

/** For a container that the kubelet keeps killing. */
export function explainKill(
  snapshot: Snapshot,
  pod: Pod,
  container: Container,
  name: ProbeName,
  status: ContainerStatus,
): Fault {
  const [failure] = probeFailures(snapshot, pod, container.name, name);
  const fault = { cause: 'probe', object: pod, field: `spec.containers[*].${name}` } as const;
  const restarts = count(status.restartCount, 'restart');
  const mistake = findMistake(pod, container, name, failure);
  if (mistake) return { ...fault, strength: STRENGTH.certain, detail: `${mistake} (${restarts})` };

  const probe = container[name];
  if (probe && patience(probe) < HASTY_SECONDS && (name === 'startupProbe' || !container.startupProbe)) {
    const detail = `the ${word(name)} probe gives up ${patience(probe)} s after the start, before the container answers (${restarts})`;
    return { ...fault, strength: STRENGTH.certain, detail };
  }
  const why = failure ? `: ${gist(failure.message.replace(/^\w+ probe \w+: /, ''), 80)}` : '';
  return {
    ...fault,
    strength: STRENGTH.likely,
    secondary: true,
    detail: `it is killed for failing its ${word(name)} probe (${restarts})${why}`,
  };
}

/** For a container that runs, and has not been restarted lately. */
export function explainProbes(
  snapshot: Snapshot,
  pod: Pod,
  container: Container,
  status: ContainerStatus,
): Fault | undefined {
  if (!status.state?.running) return undefined;
  const started = parseTime(status.state.running.startedAt) ?? -Infinity;
  const faults = PROBES.flatMap((name) => {
    const probe = container[name];
    if (!probe) return [];
    const failures = probeFailures(snapshot, pod, container.name, name).filter(({ last }) => last >= started);
    const judge = status.ready ? judgeWhileReady : judgeWhileUnready;
    const verdict = judge({ pod, container, name, probe, failures, started, now: snapshot.now });
    return verdict
      ? [{ cause: 'probe' as const, object: pod, field: `spec.containers[*].${name}`, ...verdict }]
      : [];
  });
  return faults.sort((a, b) => b.strength - a.strength)[0];
}

interface Probed {
  pod: Pod;
  container: Container;
  name: ProbeName;
  probe: Probe;
  /** Since the container last started. */
  failures: Event[];
  started: number;
  now: number;
}
type Verdict = Pick<Fault, 'strength' | 'detail' | 'secondary' | 'since'> | undefined;

function describeFailure({ name, probe }: Probed, failure: Event | undefined): string {
  const why = failure ? `: ${gist(failure.message.replace(/^\w+ probe \w+: /, ''), 80)}` : '';
  return `the ${word(name)} probe (${formatProbe(probe)}) fails${why}`;
}

function judgeWhileUnready(probed: Probed): Verdict {
  const { pod, container, name, probe, failures, started, now } = probed;
  const [failure] = failures;
  const probedFor = now - started - probe.initialDelaySeconds * SECOND;
  // Without an event, only the readiness probe is known to be what it waits for.
  if (!failure && name !== 'readinessProbe') return undefined;
  const mistake = findMistake(pod, container, name, failure);
  if (mistake) {
    // A port that both probes ask is more likely undeclared than wrong, so it gets its time to start.
    const isShared = PROBES.some(
      (other) => other !== name && probePort(container[other]) === probePort(probe),
    );
    const isDoubtful = isShared && mistake.includes('listens on') && probedFor < MINUTE;
    if (!isDoubtful)
      return { strength: failure || probedFor > 0 ? STRENGTH.certain : STRENGTH.plausible, detail: mistake };
  }
  if (probedFor < 0) {
    if (probe.initialDelaySeconds * SECOND <= WARM_UP) return undefined;
    return {
      strength: STRENGTH.plausible,
      detail: `the readiness probe waits ${probe.initialDelaySeconds} s before its first try`,
    };
  }
  if (name === 'startupProbe' && now - started < patience(probe) * SECOND && probedFor < WARM_UP)
    return undefined;

  const lostAt = parseTime(findCondition(pod, 'Ready')?.lastTransitionTime);
  // Something answers, so it is not merely still starting.
  const isSettled =
    probedFor > WARM_UP || /statuscode|NOT_SERVING|: EOF|reset by peer/.test(failure?.message ?? '');
  const tries = failures.reduce((total, event) => total + event.count, 0);
  if (!isSettled && tries < probe.failureThreshold) return undefined;
  const strength =
    probedFor > WARM_UP
      ? STRENGTH.likely
      : isSettled || probedFor > MINUTE
        ? STRENGTH.plausible
        : STRENGTH.possible;
  return { strength, secondary: true, since: lostAt, detail: describeFailure(probed, failure) };
}

/** A failure from its first seconds has healed. One that goes on will take it out of service, or kill it. */
function judgeWhileReady(probed: Probed): Verdict {
  const { pod, container, name, probe, failures, started, now } = probed;
  const [failure] = failures;
  if (name === 'startupProbe') return undefined;
  if (!failure) {
    const isUntried = name === 'livenessProbe' && now - started < probe.initialDelaySeconds * SECOND;
    const mistake =
      isUntried &&
      probePort(probe) !== probePort(container.readinessProbe) &&
      findMistake(pod, container, name);
    return mistake ? { strength: STRENGTH.possible, detail: mistake } : undefined;
  }
  const isOngoing = now - failure.last <= 3 * probe.periodSeconds * SECOND;
  const mistake = isOngoing && name === 'livenessProbe' && findMistake(pod, container, name, failure);
  if (mistake) return { strength: failure.count > 1 ? STRENGTH.likely : STRENGTH.plausible, detail: mistake };
  if (!isOngoing || failure.last - started < WARM_UP || failure.count < probe.failureThreshold)
    return undefined;
  return {
    strength: STRENGTH.possible,
    secondary: true,
    detail: `${describeFailure(probed, failure)}, now and then`,
  };
}

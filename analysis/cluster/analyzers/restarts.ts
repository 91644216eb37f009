import { count } from '../../../domain/text.ts';
import { SECOND } from '../../../domain/time.ts';
import { gist } from '../events.ts';
import { type Fault, STRENGTH } from '../finding.ts';
import { readLastWords } from '../last-words.ts';
import {
  type Container,
  type ContainerStatus,
  type Pod,
  type Termination,
  parseTime,
  servingContainers,
} from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';
import { findAbsentOptional } from './references.ts';
import { explainKill, findMistake, probeFailures } from './probes.ts';
import { explainStartError, formatMemoryLimit } from './startup.ts';

const EXIT_CODES = new Map([
  [0, 'as if its work were done'],
  [126, 'its command cannot be run'],
  [127, 'its command is not found'],
  [134, 'aborted'],
  [137, 'killed'],
  [139, 'a segmentation fault'],
]);

/** Why a container has died, if it has lately and is not past it. */
export function explainDeath(
  snapshot: Snapshot,
  pod: Pod,
  container: Container,
  status: ContainerStatus,
): Fault | undefined {
  const { state, lastState, restartCount } = status;
  const isFinished =
    state?.terminated?.exitCode === 0 &&
    (restartCount === 0 || !servingContainers(pod.spec).includes(container));
  const isLooping = state?.waiting?.reason === 'CrashLoopBackOff';
  const end = state?.terminated ?? lastState?.terminated;
  if (isFinished || (!end && !isLooping)) return undefined;
  const ended = parseTime(end?.finishedAt);
  if (state?.running && !snapshot.isRecent(ended ?? parseTime(state.running.startedAt))) return undefined;

  const fault = explainEnd(snapshot, pod, container, status, end ?? {});
  if (!state?.running)
    return restartCount > 1 || isLooping || !fault.secondary
      ? fault
      : { ...fault, strength: STRENGTH.plausible };

  // It runs again. Once it has clearly outlived its last run, that was a bad start, as when a database came up late.
  const lived = (ended ?? NaN) - (parseTime(end?.startedAt) ?? NaN);
  const running = snapshot.now - (parseTime(state.running.startedAt) ?? snapshot.now);
  const isOver = running > 2 * lived + 30 * SECOND;
  // A hasty probe or a low limit is still there, though, even if the container got through this time.
  const remains = restartCount > 1 ? STRENGTH.plausible : STRENGTH.possible;
  if (isOver) return { ...fault, strength: fault.secondary ? STRENGTH.faint : remains, since: ended };
  if (!fault.secondary)
    return restartCount > 1 || fault.cause === 'probe'
      ? fault
      : { ...fault, strength: STRENGTH.likely, since: ended };
  const doubts = Number(restartCount < 3) + Number(!!status.ready);
  return {
    ...fault,
    strength: [fault.strength, STRENGTH.plausible, STRENGTH.possible][doubts] ?? 0,
    since: ended,
  };
}

function explainEnd(
  snapshot: Snapshot,
  pod: Pod,
  container: Container,
  status: ContainerStatus,
  end: Termination,
): Fault {
  const restarts = count(status.restartCount, 'restart');
  const subject = `${pod.spec.initContainers.includes(container) ? 'init ' : ''}container ${container.name}`;
  const fault = { object: pod, field: 'status.containerStatuses' };
  if (end.reason === 'OOMKilled') {
    const limit = formatMemoryLimit(container);
    const detail = `${subject} is killed for running out of memory${limit && `, at its limit${limit}`} (${restarts})`;
    return { ...fault, cause: 'memory', strength: STRENGTH.certain, detail };
  }
  const events = snapshot.events(pod);
  if (end.reason === 'StartError' || end.reason === 'ContainerCannotRun') {
    const message = end.message ?? events.find(({ reason }) => reason === 'Failed')?.message ?? end.reason;
    const detail = `${subject} cannot be started (${gist(message)})`;
    return (
      explainStartError(snapshot, pod, message) ?? {
        ...fault,
        cause: 'crash',
        strength: STRENGTH.certain,
        detail,
      }
    );
  }
  const hook = events.find(({ reason }) => reason === 'FailedPostStartHook');
  if (hook)
    return {
      ...fault,
      cause: 'crash',
      strength: STRENGTH.likely,
      detail: `the postStart hook of ${subject} fails (${restarts})`,
    };

  // The kubelet stops repeating its events about a pod that has had many, so a kill's event may be much older than the kill.
  const wasSignalled = end.exitCode === 137 || end.exitCode === 143;
  for (const name of ['livenessProbe', 'startupProbe'] as const) {
    const kill = events.find(({ message }) =>
      message.includes(`${container.name} failed ${name.replace('Probe', '')} probe`),
    );
    const [failure] = container[name] ? probeFailures(snapshot, pod, container.name, name) : [];
    const isKilled = kill
      ? end.exitCode !== 1 ||
        kill.last >= (parseTime(end.startedAt) ?? 0) ||
        kill.count * 2 >= status.restartCount
      : wasSignalled && (!!failure || (events.length === 0 && !!findMistake(pod, container, name)));
    if (isKilled) return explainKill(snapshot, pod, container, name, status);
  }

  const clash = findPortClash(pod, container);
  if (clash)
    return {
      ...fault,
      cause: 'crash',
      strength: STRENGTH.certain,
      field: 'spec.containers[*].ports',
      detail: `${clash} (${restarts})`,
    };
  const meaning = EXIT_CODES.get(end.exitCode ?? NaN);
  const how =
    end.exitCode === undefined
      ? 'keeps crashing'
      : `exits with code ${end.exitCode}${meaning ? `, ${meaning}` : ''}`;
  const detail = `${subject} ${how} (${restarts})`;
  const words = readLastWords(end.message ?? '', hasStorage(pod));
  if (words)
    return {
      ...fault,
      cause: words.cause,
      strength: STRENGTH.certain,
      detail: `${detail}: "${words.quote}"`,
    };
  const absent = findAbsentOptional(snapshot, pod, container);
  if (absent) {
    return {
      ...fault,
      cause: 'missing_reference',
      strength: STRENGTH.plausible,
      secondary: true,
      detail: `${detail}, and its optional ${absent} does not exist`,
    };
  }
  const isCommand = end.exitCode === 126 || end.exitCode === 127 || end.exitCode === 0;
  return { ...fault, cause: 'crash', strength: STRENGTH.likely, secondary: !isCommand, detail };
}

export function hasStorage({ spec }: Pod): boolean {
  return spec.volumes.some(({ persistentVolumeClaim, hostPath }) => persistentVolumeClaim ?? hostPath);
}

/** The containers of a pod share its network, so only one of them can have a port. */
function findPortClash(pod: Pod, container: Container): string | undefined {
  for (const other of servingContainers(pod.spec)) {
    const shared = other.ports.find((theirs) =>
      container.ports.some(
        ({ containerPort, protocol = 'TCP' }) =>
          containerPort === theirs.containerPort && protocol === (theirs.protocol ?? 'TCP'),
      ),
    );
    if (shared && other !== container) {
      return `containers ${container.name} and ${other.name} both want port ${shared.containerPort}, and ${container.name} exits`;
    }
  }
  return undefined;
}

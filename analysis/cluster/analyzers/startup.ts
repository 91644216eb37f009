import { MINUTE, SECOND } from '../../../domain/time.ts';
import { type Event, gist } from '../events.ts';
import { type Fault, STRENGTH, nodeEntity } from '../finding.ts';
import { type Container, type ContainerStatus, type Pod, parseTime } from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';
import { explainReference, findMissingReference } from './references.ts';

/** Pulling a large image or attaching a disk can take this long, and all be well. */
const SLOW_START = 3 * MINUTE;
/** A working kubelet reports on a new pod within seconds. */
const KUBELET_PATIENCE = 45 * SECOND;

const IMAGE_REASONS =
  /^(?:ImagePullBackOff|ErrImage\w+|InvalidImageName|ImageInspectError|RegistryUnavailable)$/;
const PULL_FAILURE = /^Failed to (?:pull|apply default) image|is not present with pull policy/;
const PULL_DIAGNOSES: [RegExp, string][] = [
  [/no such host|server misbehaving|lookup \S+ on /, "the registry's name does not resolve"],
  [/toomanyrequests|429 Too Many|rate limit/i, 'the registry limits its pulls'],
  [/x509|certificate/, "the registry's certificate is not trusted"],
  [/no match for platform|no matching manifest/, "it is not built for the node's platform"],
  [/unauthorized|authoriz|denied|forbidden|no basic auth/i, 'the registry refuses access'],
  [/not found|manifest unknown|NotFound/, 'the registry has no such image or tag'],
  [/timeout|deadline exceeded|connection refused|unreachable/, 'the registry cannot be reached'],
  [/invalid reference|InvalidImageName|parse image/, 'that is no valid name'],
  [/pull policy of Never|ErrImageNeverPull/, 'it is not on the node, and its pull policy is Never'],
];
const START_EVENTS =
  /^(?:Failed|FailedMount|FailedMapVolume|FailedAttachVolume|FailedCreatePodSandBox|NetworkNotReady|FailedCreatePodContainer)$/;

/** Why a pod that has a node has a container that was never started. */
export function explainStartup(snapshot: Snapshot, pod: Pod): Fault | undefined {
  const statuses = [...pod.status.initContainerStatuses, ...pod.status.containerStatuses];
  const waiting = statuses.filter(
    ({ state }) => state?.waiting && state.waiting.reason !== 'CrashLoopBackOff',
  );
  if (statuses.length > 0 ? waiting.length === 0 : pod.status.phase !== 'Pending') return undefined;

  const events = snapshot.events(pod);
  const image = explainImage(pod, waiting, events);
  if (image) return image;

  // Whatever went wrong before its last step forward has healed.
  const progress = events.find(({ reason }) => reason === 'Started')?.last ?? 0;
  const pulling = events.find(({ reason }) => reason === 'Pulling' || reason === 'Pulled')?.last ?? 0;
  const complaints = events.filter(
    ({ reason, last }) =>
      START_EVENTS.test(reason) && last > progress && (reason === 'Failed' || last > pulling),
  );
  const told = waiting.flatMap(({ state }) =>
    state?.waiting?.message ? [{ reason: 'Failed', message: state.waiting.message }] : [],
  );
  for (const { reason, message } of [...told, ...complaints]) {
    const fault = explainStartError(snapshot, pod, message, reason);
    if (fault) return fault;
  }
  return findMissingReference(snapshot, pod) ?? explainSilence(snapshot, pod, waiting, complaints[0]);
}

function explainImage(pod: Pod, waiting: ContainerStatus[], events: Event[]): Fault | undefined {
  const stuck = waiting.find(({ state }) => IMAGE_REASONS.test(state?.waiting?.reason ?? ''));
  const failure = events.find(({ message }) => PULL_FAILURE.test(message));
  const isPulled = !failure || events.some(({ reason, last }) => reason === 'Pulled' && last >= failure.last);
  if (!stuck && isPulled) return undefined;

  const containers = [...pod.spec.initContainers, ...pod.spec.containers];
  const container = containers.find(({ name, image }) =>
    stuck ? name === stuck.name : failure?.message.includes(`"${image}"`),
  );
  const said = `${failure?.message ?? ''} ${stuck?.state?.waiting?.message ?? ''} ${stuck?.state?.waiting?.reason ?? ''}`;
  const why =
    PULL_DIAGNOSES.find(([pattern]) => pattern.test(said))?.[1] ?? (failure && gist(failure.message));
  const [, absent] =
    events.map(({ message }) => /retrieve some image pull secrets \((.+?)\)/.exec(message)).find(Boolean) ??
    [];
  const credentials = absent
    ? `, and its pull Secret ${absent} does not exist`
    : why?.includes('refuses') && pod.spec.imagePullSecrets.length === 0
      ? ', and the pod names no pull Secret'
      : '';
  return {
    ...{ cause: 'image', strength: STRENGTH.certain, object: pod, field: 'spec.containers[*].image' },
    detail: `image ${container?.image ? `${container.image} ` : ''}cannot be pulled${why ? `: ${why}` : ''}${credentials}`,
  };
}

/** Reads what the kubelet or the runtime said when it could not create or start something. */
export function explainStartError(
  snapshot: Snapshot,
  pod: Pod,
  message: string,
  reason = 'Failed',
): Fault | undefined {
  const reference = explainReference(snapshot, pod, message);
  if (reference) return reference === 'healed' ? undefined : reference;

  const fault = { strength: STRENGTH.certain, object: pod };
  const onNode = { ...fault, blame: nodeEntity(pod.spec.nodeName ?? ''), strength: STRENGTH.likely };
  const said = gist(message);
  if (
    /OOM-killed|memory limit too low|minimum memory limit|memory\.(?:max|limit_in_bytes)|cannot allocate memory/i.test(
      message,
    )
  ) {
    const detail = `its container cannot even start within its memory limit${formatMemoryLimit(pod.spec.containers[0])}`;
    return { ...fault, cause: 'memory', field: 'spec.containers[*].resources', detail };
  }
  if (/(?:containerd|crio|docker|dockerd|dockershim)\.sock|runtime is down/.test(message)) {
    return { ...onNode, cause: 'down', detail: `the container runtime does not answer (${said})` };
  }
  if (/no space left on device/.test(message))
    return { ...onNode, cause: 'disk', detail: `the node's disk is full (${said})` };
  if (/setup network|network is not ready|\bcni\b|assign an IP|no IP addresses/i.test(message)) {
    // The first try often fails on a node that has only just come up.
    const strength = snapshot.age(pod) < KUBELET_PATIENCE ? STRENGTH.possible : STRENGTH.likely;
    return { ...onNode, strength, cause: 'network', detail: `pods get no network (${said})` };
  }
  if (/Mount|Volume/.test(reason) || /error mounting|subPath|mountpoint|failed to mkdir/.test(message)) {
    const isPassing = /failed to sync \w+ cache|not registered|Multi-Attach|timed out waiting/.test(message);
    const strength = isPassing && snapshot.age(pod) < SLOW_START ? STRENGTH.possible : STRENGTH.certain;
    return {
      ...fault,
      strength,
      cause: 'volume',
      field: 'spec.volumes',
      detail: `a volume cannot be mounted (${said})`,
    };
  }
  if (
    /executable file not found|exec: "|exec format error|runAsNonRoot|non-root policy|no command specified/.test(
      message,
    )
  ) {
    return {
      ...fault,
      cause: 'crash',
      field: 'spec.containers[*].command',
      detail: `its container cannot be started (${said})`,
    };
  }
  return undefined;
}

export function formatMemoryLimit(container: Container | undefined): string {
  const limit = container?.resources?.limits.memory;
  return limit ? ` of ${limit}` : '';
}

/** Nothing that Sitrep knows has been said, so only the wait itself can be judged. */
function explainSilence(
  snapshot: Snapshot,
  pod: Pod,
  waiting: ContainerStatus[],
  complaint: Event | undefined,
): Fault | undefined {
  const fault = { cause: 'down', object: pod } as const;
  const error = waiting.map(({ state }) => state?.waiting).find((state) => state?.reason?.endsWith('Error'));
  if (error) {
    const why = gist(error.message ?? complaint?.message ?? error.reason ?? '');
    return {
      ...fault,
      cause: 'crash',
      strength: STRENGTH.likely,
      detail: `its container cannot be started (${why})`,
    };
  }
  const { nodeName = '' } = pod.spec;
  const events = snapshot.events(pod);
  const placed = events.find(({ reason }) => reason === 'Scheduled')?.last;
  const waited = placed ? snapshot.now - placed : snapshot.age(pod);
  if (snapshot.lacks('Node', '', nodeName)) {
    return {
      ...fault,
      cause: 'unschedulable',
      strength: STRENGTH.certain,
      field: 'spec.nodeName',
      detail: `its pods are tied to node ${nodeName}, which does not exist`,
    };
  }
  if (waiting.length === 0 && !pod.status.startTime && waited > KUBELET_PATIENCE) {
    if (events.some(({ reason }) => !reason.includes('Schedul'))) return undefined;
    return {
      ...fault,
      strength: STRENGTH.plausible,
      blame: nodeEntity(nodeName),
      detail: `the kubelet has not taken up pod ${pod.metadata.name}`,
    };
  }
  if (complaint && complaint.count > 1) {
    return {
      ...fault,
      strength: STRENGTH.plausible,
      detail: `its pod cannot be set up (${gist(complaint.message)})`,
    };
  }
  const init = pod.status.initContainerStatuses.find(({ state, ready }) => state?.running && !ready);
  const since = parseTime(init?.state?.running?.startedAt);
  if (waited < (init ? MINUTE : SLOW_START)) return undefined;
  const detail = init
    ? `init container ${init.name} has not finished`
    : 'its containers have not been started';
  return {
    ...fault,
    strength: waited < SLOW_START ? STRENGTH.possible : STRENGTH.plausible,
    secondary: true,
    since,
    detail,
  };
}

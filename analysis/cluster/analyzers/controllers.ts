import { count } from '../../../domain/text.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import type { Calls } from '../calls.ts';
import { gist } from '../events.ts';
import { type Analyzer, type Fault, STRENGTH, inWorkload, scaledByShare } from '../finding.ts';
import { type Controller, findCondition, isActive, parseTime } from '../objects.ts';
import { formatSelector } from '../selectors.ts';
import type { Snapshot } from '../snapshot.ts';
import { type Workload, isBatch } from '../workloads.ts';
import { stalledComponent } from './control-plane.ts';
import { explainRefusal, findFullQuota, podNeeds } from './quotas.ts';
import { explainReference, missingReference } from './references.ts';

/** A working controller makes what is missing within a second or two. */
const CONTROLLER_PATIENCE = 20 * SECOND;

/** What Deployments, StatefulSets, DaemonSets, Jobs and CronJobs show that their pods cannot: that there are none. */
export const analyzeControllers: Analyzer = (snapshot, calls) =>
  snapshot.workloads.flatMap((workload) => {
    const { object } = workload;
    const maker = workload.children[0] ?? object;
    if (!maker || object?.metadata.deletionTimestamp) return [];
    const fault =
      (isBatch(workload) ? explainJob(snapshot, workload, maker) : undefined) ??
      (workload.wanted === 0
        ? explainZero(snapshot, calls, workload)
        : (explainMissingPods(snapshot, workload, maker) ??
          explainUnavailable(snapshot, workload, object ?? maker)));
    return fault ? [inWorkload(workload, fault)] : [];
  });

function explainJob(snapshot: Snapshot, workload: Workload, job: Controller): Fault | undefined {
  const isSubject = snapshot.alert.service === workload.entity.name;
  if (workload.object?.spec.suspend && isSubject) {
    const detail = `${workload.kind} ${workload.name} is suspended`;
    return {
      cause: 'scaled_to_zero',
      strength: STRENGTH.plausible,
      object: workload.object,
      field: 'spec.suspend',
      detail,
    };
  }
  const failed = findCondition(job, 'Failed');
  const since = parseTime(failed?.lastTransitionTime);
  if (failed?.status !== 'True' || !(isSubject || snapshot.isRecent(since))) return undefined;
  return {
    cause: failed.reason === 'DeadlineExceeded' ? 'slow' : 'crash',
    ...{ strength: STRENGTH.plausible, secondary: true, object: job, field: 'status.conditions', since },
    detail: `Job ${job.metadata.name} failed (${gist(failed.message ?? failed.reason ?? 'no reason given')})`,
  };
}

/** Idle workloads are common: the spare half of a blue-green pair, a worker that is scaled on demand. */
function explainZero(snapshot: Snapshot, calls: Calls, workload: Workload): Fault | undefined {
  const { object, spec } = workload;
  if (!object || isBatch(workload) || object.kind === 'ReplicaSet') return undefined;
  const services = snapshot.services(workload);
  const isCovered = services.some((service) => snapshot.backends(service).some(({ wanted }) => wanted > 0));
  if (isCovered) return undefined;
  const isNeeded = calls.isNeeded(workload);
  if (object.kind === 'DaemonSet') {
    const detail = `its DaemonSet matches no node (${formatSelector(spec?.nodeSelector ?? {}) || 'see its affinity and tolerations'})`;
    return isNeeded
      ? { cause: 'unschedulable', strength: STRENGTH.likely, object, field: 'spec.template.spec', detail }
      : undefined;
  }
  const scaling = snapshot
    .events(object)
    .find(({ reason }) => reason === 'ScalingReplicaSet' || reason === 'SuccessfulDelete');
  const signs = Number(services.length > 0) + Number(snapshot.isRecent(scaling?.last));
  return {
    ...{ cause: 'scaled_to_zero', object, field: 'spec.replicas', since: scaling?.last },
    strength: isNeeded
      ? STRENGTH.certain
      : ([STRENGTH.faint, STRENGTH.possible, STRENGTH.plausible][signs] ?? 0),
    detail: `${workload.kind} ${workload.name} is scaled to 0 replicas`,
  };
}

/** `maker` is what creates the pods: the newest ReplicaSet or Job, or the workload itself. */
function explainMissingPods(snapshot: Snapshot, workload: Workload, maker: Controller): Fault | undefined {
  const { object = maker, namespace, spec } = workload;
  const wanted = maker.kind === 'ReplicaSet' ? (maker.spec.replicas ?? 1) : workload.wanted;
  const active = workload.pods.filter(isActive);
  const owned = active.filter(
    ({ metadata }) =>
      maker.kind !== 'ReplicaSet' || metadata.ownerReferences[0]?.name === maker.metadata.name,
  );
  const knowsPods = snapshot.all('Pod', namespace).length > 0;
  const made = knowsPods ? owned.length : (maker.status.replicas ?? maker.status.currentNumberScheduled ?? 0);
  const refusing = [maker, object].flatMap(({ status }) =>
    status.conditions.filter(
      ({ type, status, reason }) =>
        (type === 'ReplicaFailure' && status === 'True') || reason === 'ReplicaSetCreateError',
    ),
  );
  if (
    made >= wanted &&
    !refusing.some(({ reason }) => reason === 'ReplicaSetCreateError') &&
    (knowsPods || refusing.length === 0)
  )
    return undefined;

  // Only what was said after the last pod was made still holds.
  const events = snapshot.events(maker);
  const lastMade = events.find(({ reason }) => reason === 'SuccessfulCreate')?.last ?? 0;
  const refusals = events.filter(({ reason, last }) => reason === 'FailedCreate' && last >= lastMade);
  const messages = [
    ...refusing.flatMap(({ message }) => message ?? []),
    ...refusals.map(({ message }) => message),
  ];
  const account = spec?.serviceAccountName;
  const isRefused = refusing.length > 0 || refusals.length > 0;
  const fault =
    messages.map((message) => explainAdmission(snapshot, maker, message)).find(Boolean) ??
    (account && snapshot.lacks('ServiceAccount', namespace, account)
      ? missingReference(snapshot, object, { kind: 'ServiceAccount', name: account })
      : undefined) ??
    (spec && (isRefused || active.length === 0)
      ? findFullQuota(snapshot, namespace, podNeeds(spec), 'pods are missing')
      : undefined);
  if (fault) {
    const since = parseTime(refusing[0]?.lastTransitionTime) ?? refusals.at(-1)?.first;
    return { ...fault, since, strength: scaledByShare(fault.strength, Math.max(0.25, 1 - made / wanted)) };
  }

  const isBehind = (object.status.observedGeneration ?? Infinity) < (object.metadata.generation ?? 0);
  const waited = Math.min(snapshot.age(maker), snapshot.now - (events[0]?.last ?? 0));
  const isIgnored = knowsPods && workload.pods.length === 0 && !isBatch(workload) && !object.spec.paused;
  if (refusing.length > 0 || !isIgnored || waited < CONTROLLER_PATIENCE) return undefined;
  const stalled = stalledComponent(
    snapshot,
    'kube-controller-manager',
    object,
    `${workload.kind} ${workload.name} wants ${count(wanted, 'pod')}, and none has been made or refused`,
  );
  // Of a StatefulSet or a DaemonSet, a refusal shows in events alone.
  if (!isBehind && !snapshot.hasEvents) return undefined;
  // A dump of some pods only looks the same, but there the controller's own count is not zero.
  const isCounted = (maker.status.replicas ?? maker.status.currentNumberScheduled ?? 0) > 0;
  return isCounted && !isBehind ? { ...stalled, strength: STRENGTH.possible } : stalled;
}

function explainAdmission(snapshot: Snapshot, maker: Controller, message: string): Fault | undefined {
  const reference = explainReference(snapshot, maker, message);
  if (reference) return reference === 'healed' ? undefined : reference;
  const quota = explainRefusal(snapshot, maker, message);
  if (quota) return quota;
  const fault = { strength: STRENGTH.certain, object: maker, field: 'status.conditions' };
  const [, name, namespace] =
    /failed calling webhook .*?https:\/\/([\w-]+)\.([\w-]+)\.svc/.exec(message) ?? [];
  if (name && namespace) {
    const service = snapshot.get('Service', namespace, name);
    const blame = (service && snapshot.backends(service)[0]?.entity) ?? { kind: 'service', name, namespace };
    return {
      ...fault,
      cause: 'down',
      blame,
      secondary: true,
      detail: `its admission webhook does not answer, so no pod can be made (${gist(message, 80)})`,
    };
  }
  const why = message.replace(/^.*? is (?:forbidden|invalid): /, '').slice(0, 200);
  return {
    ...fault,
    cause: 'unknown',
    detail: `the API server refuses its pods (${why})`,
    advice: 'Change the pod template so that it is admitted.',
  };
}

/** All that can be said when its pods were not read. */
function explainUnavailable(snapshot: Snapshot, workload: Workload, object: Controller): Fault | undefined {
  const { ready, wanted, pods } = workload;
  const hasStatus =
    object.status.conditions.length > 0 ||
    (object.status.replicas ?? object.status.numberReady) !== undefined;
  if (pods.length > 0 || !hasStatus || ready >= wanted || isBatch(workload) || snapshot.age(object) < MINUTE)
    return undefined;
  return {
    ...{ cause: 'down', secondary: true, object, field: 'status' },
    strength: ready === 0 ? STRENGTH.plausible : STRENGTH.faint,
    detail: `${ready} of ${count(wanted, 'pod')} ${ready === 1 ? 'is' : 'are'} ready`,
  };
}

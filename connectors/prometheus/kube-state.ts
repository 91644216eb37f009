import { type ClusterObject, FROM_METRICS } from '../../analysis/cluster/objects.ts';
import { SECOND, toIso } from '../../domain/time.ts';
import { Intake } from '../kubernetes/intake.ts';
import type { Row } from './api.ts';
import { type Matcher, escapeRegex, renderMatchers } from './promql.ts';

// kube-state-metrics has the states of objects, but not their settings or events. Its series are put back
// into the API's shape, so that the same analyzers judge them.

type Draft = Record<string, unknown>;
type Fill = (object: Draft, label: (name: string) => string | undefined, value: number) => void;

/** The child at a dotted path, which is made if need be. */
function at(object: Draft, path: string): Draft {
  return path.split('.').reduce((parent, key) => (parent[key] ??= {}) as Draft, object);
}

/** The member of a list that has this value under `key`, which is added if need be. */
function member(parent: Draft, list: string, key: string, value: string | undefined): Draft {
  const items = (parent[list] ??= []) as Draft[];
  const known = items.find((item) => item[key] === value);
  return known ?? (items[items.push({ [key]: value }) - 1] as Draft);
}

const time = (seconds: number): string => toIso(seconds * SECOND);
const capitalised = (word = ''): string => word.charAt(0).toUpperCase() + word.slice(1);
const number =
  (part: string, field: string): Fill =>
  (object, _, value) =>
    void (at(object, part)[field] = value);
const date =
  (part: string, field: string): Fill =>
  (object, _, value) =>
    void (at(object, part)[field] = time(value));
const created = date('metadata', 'creationTimestamp');

function setCondition(
  object: Draft,
  type: string | undefined,
  status: string | undefined,
  reason?: string,
): void {
  const fields = { status: capitalised(status), ...(reason && { reason }) };
  Object.assign(member(at(object, 'status'), 'conditions', 'type', type), fields);
}
const condition: Fill = (object, label) =>
  setCondition(object, label('condition'), label('status'), label('reason'));
const owner: Fill = (object, label) => {
  const [kind, name] = [label('owner_kind'), label('owner_name')];
  if (name && name !== '<none>') at(object, 'metadata').ownerReferences = [{ kind, name }];
};

function containerMetrics(prefix: string, specs: string, statuses: string): Record<string, Fill> {
  const ofStatus =
    (fill: Fill): Fill =>
    (pod, label, value) => {
      member(at(pod, 'spec'), specs, 'name', label('container'));
      fill(member(at(pod, 'status'), statuses, 'name', label('container')), label, value);
    };
  const reason = (path: string): Fill =>
    ofStatus((status, label) => void (at(status, path).reason = label('reason')));
  return {
    [`${prefix}_info`]: (pod, label) => {
      const fields = { image: label('image_spec') ?? label('image'), restartPolicy: label('restart_policy') };
      Object.assign(member(at(pod, 'spec'), specs, 'name', label('container')), fields);
    },
    [`${prefix}_status_ready`]: ofStatus((status) => void (status.ready = true)),
    [`${prefix}_status_running`]: ofStatus((status) => void at(status, 'state.running')),
    [`${prefix}_status_restarts_total`]: ofStatus((status, _, value) => void (status.restartCount = value)),
    [`${prefix}_status_waiting_reason`]: reason('state.waiting'),
    [`${prefix}_status_terminated_reason`]: ofStatus((status, label) => {
      const why = label('reason');
      Object.assign(at(status, 'state.terminated'), {
        reason: why,
        ...(why === 'Completed' && { exitCode: 0 }),
      });
    }),
    [`${prefix}_status_last_terminated_reason`]: reason('lastState.terminated'),
    [`${prefix}_status_last_terminated_exitcode`]: ofStatus(number('lastState.terminated', 'exitCode')),
    [`${prefix}_status_last_terminated_timestamp`]: ofStatus(date('lastState.terminated', 'finishedAt')),
  };
}

/** For each kind: the label that names its objects, and what each metric says when it is not zero. */
const KINDS: [kind: string, label: string, metrics: Record<string, Fill>][] = [
  [
    'Pod',
    'pod',
    {
      kube_pod_info: (pod, label) => void (at(pod, 'spec').nodeName = label('node')),
      kube_pod_owner: owner,
      kube_pod_created: created,
      kube_pod_start_time: date('status', 'startTime'),
      kube_pod_deletion_timestamp: date('metadata', 'deletionTimestamp'),
      kube_pod_status_phase: (pod, label) => void (at(pod, 'status').phase = label('phase')),
      kube_pod_status_reason: (pod, label) => void (at(pod, 'status').reason = label('reason')),
      kube_pod_status_ready: (pod, label) => setCondition(pod, 'Ready', label('condition')),
      kube_pod_status_scheduled: (pod, label) => setCondition(pod, 'PodScheduled', label('condition')),
      kube_pod_status_unschedulable: (pod) => setCondition(pod, 'PodScheduled', 'false'),
      kube_pod_spec_volumes_persistentvolumeclaims_info: (pod, label) => {
        const volume = member(at(pod, 'spec'), 'volumes', 'name', label('volume'));
        volume.persistentVolumeClaim = { claimName: label('persistentvolumeclaim') };
      },
      ...containerMetrics('kube_pod_container', 'containers', 'containerStatuses'),
      ...containerMetrics('kube_pod_init_container', 'initContainers', 'initContainerStatuses'),
    },
  ],
  [
    'Deployment',
    'deployment',
    {
      kube_deployment_created: created,
      kube_deployment_spec_replicas: number('spec', 'replicas'),
      kube_deployment_status_replicas: number('status', 'replicas'),
      kube_deployment_status_replicas_available: number('status', 'readyReplicas'),
      kube_deployment_status_condition: condition,
    },
  ],
  [
    'ReplicaSet',
    'replicaset',
    {
      kube_replicaset_owner: owner,
      kube_replicaset_created: created,
      kube_replicaset_spec_replicas: number('spec', 'replicas'),
    },
  ],
  [
    'StatefulSet',
    'statefulset',
    {
      kube_statefulset_created: created,
      kube_statefulset_replicas: number('spec', 'replicas'),
      kube_statefulset_status_replicas: number('status', 'replicas'),
      kube_statefulset_status_replicas_ready: number('status', 'readyReplicas'),
    },
  ],
  [
    'DaemonSet',
    'daemonset',
    {
      kube_daemonset_status_desired_number_scheduled: number('status', 'desiredNumberScheduled'),
      kube_daemonset_status_number_ready: number('status', 'numberReady'),
    },
  ],
  [
    'Job',
    'job_name',
    {
      kube_job_owner: owner,
      kube_job_created: created,
      kube_job_complete: (job, label) => setCondition(job, 'Complete', label('condition')),
      kube_job_failed: (job, label) => setCondition(job, 'Failed', label('condition')),
    },
  ],
  [
    'PersistentVolumeClaim',
    'persistentvolumeclaim',
    {
      kube_persistentvolumeclaim_status_phase: (claim, label) =>
        void (at(claim, 'status').phase = label('phase')),
    },
  ],
  [
    'ResourceQuota',
    'resourcequota',
    {
      kube_resourcequota: (quota, label, value) => {
        if (label('type') === 'hard' || label('type') === 'used')
          at(quota, `status.${label('type')}`)[label('resource') ?? ''] = value;
      },
    },
  ],
  [
    'Node',
    'node',
    {
      kube_node_created: created,
      kube_node_status_condition: condition,
      kube_node_spec_unschedulable: (node) => void (at(node, 'spec').unschedulable = true),
    },
  ],
];

const METRICS = new Map(
  KINDS.flatMap(([kind, label, metrics]) =>
    Object.entries(metrics).map(([name, fill]) => [name, { kind, label, fill }] as const),
  ),
);
/** For these a zero says something too. */
const COUNTS = /^kube_(?:\w+_replicas|resourcequota|daemonset_\w+)$/;

/** Each list of series is one query, to be asked at a single time. */
export function kubeStateQueries(scope: Matcher[], namespaces: string[]): string[] {
  const names = [...METRICS.keys()];
  const wanted = namespaces.map(escapeRegex).join('|');
  // Unless its labels are honoured, Prometheus gives the exporter's own namespace, and renames the object's.
  const places: Matcher[][] = wanted
    ? [[['namespace', '=~', wanted]], [['exported_namespace', '=~', wanted]]]
    : [[]];
  const select = (metrics: string[], where: Matcher[][], filter: string): string =>
    where
      .map(
        (place) =>
          `{${renderMatchers([['__name__', '=~', metrics.join('|')], ...scope, ...place])}}${filter}`,
      )
      .join(' or ');
  const isOfNode = (name: string): boolean => name.startsWith('kube_node_');
  return [
    select(
      names.filter((name) => COUNTS.test(name)),
      places,
      '',
    ),
    select(
      names.filter((name) => !COUNTS.test(name) && !isOfNode(name)),
      places,
      ' > 0',
    ),
    select(names.filter(isOfNode), [[]], ' > 0'),
  ];
}

export function objectsFromSeries(rows: Row[]): ClusterObject[] {
  const drafts = new Map<string, Draft>();
  for (const { labels, samples } of rows) {
    const label = (name: string): string | undefined => labels.get(`exported_${name}`) ?? labels.get(name);
    const metric = METRICS.get(labels.get('__name__') ?? '');
    const [name, value] = [metric && label(metric.label), samples.at(-1)?.[1]];
    if (!metric || !name || value === undefined || !Number.isFinite(value)) continue;
    const { kind, fill } = metric;
    const namespace = kind === 'Node' ? undefined : label('namespace');
    const key = `${namespace}/${kind}/${name}`;
    const draft = drafts.get(key) ?? {
      kind,
      metadata: { name, namespace, annotations: { [FROM_METRICS]: 'true' } },
    };
    drafts.set(key, draft);
    fill(draft, label, value);
  }
  // Whether a pod or a workload is well cannot be told from a few of its series, as when the rest are dropped.
  const isWhole = (draft: Draft): boolean =>
    draft.kind === 'Pod'
      ? 'phase' in at(draft, 'status')
      : !/^(?:Deployment|StatefulSet)$/.test(String(draft.kind)) || 'replicas' in at(draft, 'spec');
  const intake = new Intake();
  return [...drafts.values()].filter(isWhole).flatMap((draft) => intake.read(draft) ?? []);
}

import { z } from 'zod';

// The fields of Kubernetes objects that Sitrep keeps. All others are dropped as an object is read. What is left
// is still the API's own shape, so a saved snapshot reads like kubectl's output.

export const REVISION = 'deployment.kubernetes.io/revision';
/** Ours: what briefs call a workload, where that is not its name. */
export const SERVICE_NAME = 'sitrep/service';
/** Ours: the object was pieced together from metrics, so it lacks its settings. */
export const FROM_METRICS = 'sitrep/from-metrics';

const text = z.string().optional();
const number = z.number().optional();
const flag = z.boolean().optional();
const time = z.string().nullish();
const list = <Item extends z.ZodType>(item: Item): z.ZodDefault<z.ZodArray<Item>> =>
  z.array(item).default(() => []);
/** YAML written by hand has numbers where the API has strings. */
const Scalar = z.union([z.string(), z.number().transform(String), z.boolean().transform(String)]);
const Pairs = z.record(z.string(), Scalar);
const pairs = Pairs.default(() => ({}));
const Port = z.union([z.number(), z.string()]);
const Named = z.object({ name: z.string().default(''), optional: flag });

export type Labels = z.output<typeof Pairs>;

const Metadata = z.object({
  name: z.string(),
  namespace: text,
  uid: text,
  generation: number,
  creationTimestamp: time,
  deletionTimestamp: time,
  labels: pairs,
  annotations: z
    .object({ [REVISION]: Scalar.optional(), [SERVICE_NAME]: text, [FROM_METRICS]: text })
    .optional(),
  ownerReferences: list(z.object({ kind: z.string(), name: z.string(), controller: flag })),
});

const Requirement = z.object({ key: z.string(), operator: z.string(), values: list(Scalar) });
export type Requirement = z.output<typeof Requirement>;
const Selector = z.object({ matchLabels: pairs, matchExpressions: list(Requirement) });
export type Selector = z.output<typeof Selector>;

const Condition = z.object({
  type: z.string(),
  status: Scalar,
  reason: text,
  message: text,
  lastTransitionTime: time,
  lastHeartbeatTime: time,
  lastUpdateTime: time,
});
export type Condition = z.output<typeof Condition>;
const conditions = list(Condition);

const Probe = z.object({
  httpGet: z.object({ port: Port, path: text, scheme: text }).optional(),
  tcpSocket: z.object({ port: Port }).optional(),
  grpc: z.object({ port: Port }).optional(),
  exec: z.object({ command: list(Scalar) }).optional(),
  initialDelaySeconds: z.number().default(0),
  periodSeconds: z.number().default(10),
  timeoutSeconds: z.number().default(1),
  failureThreshold: z.number().default(3),
});
export type Probe = z.output<typeof Probe>;

const KeyReference = Named.extend({ key: text }).optional();
const Container = z.object({
  name: z.string(),
  image: text,
  restartPolicy: text,
  command: list(Scalar),
  args: list(Scalar),
  ports: list(z.object({ containerPort: z.number(), name: text, protocol: text })),
  env: list(
    z.object({
      name: z.string(),
      value: Scalar.optional(),
      valueFrom: z.object({ secretKeyRef: KeyReference, configMapKeyRef: KeyReference }).optional(),
    }),
  ),
  envFrom: list(z.object({ secretRef: Named.optional(), configMapRef: Named.optional() })),
  resources: z.object({ requests: pairs, limits: pairs }).optional(),
  volumeMounts: list(z.object({ name: z.string(), mountPath: z.string(), readOnly: flag })),
  livenessProbe: Probe.optional(),
  readinessProbe: Probe.optional(),
  startupProbe: Probe.optional(),
});
export type Container = z.output<typeof Container>;

const NodeTerms = z.object({ nodeSelectorTerms: list(z.object({ matchExpressions: list(Requirement) })) });
const PodTerms = z.object({
  requiredDuringSchedulingIgnoredDuringExecution: list(
    z.object({ labelSelector: Selector.optional(), topologyKey: text }),
  ),
});

const PodSpec = z.object({
  containers: list(Container),
  initContainers: list(Container),
  nodeName: text,
  nodeSelector: pairs,
  affinity: z
    .object({
      nodeAffinity: z
        .object({ requiredDuringSchedulingIgnoredDuringExecution: NodeTerms.optional() })
        .optional(),
      podAffinity: PodTerms.optional(),
      podAntiAffinity: PodTerms.optional(),
    })
    .optional(),
  tolerations: list(z.object({ key: text, operator: text, value: Scalar.optional(), effect: text })),
  schedulerName: text,
  schedulingGates: list(Named),
  readinessGates: list(z.object({ conditionType: z.string() })),
  serviceAccountName: text,
  imagePullSecrets: list(Named),
  hostNetwork: flag,
  dnsPolicy: text,
  dnsConfig: z.object({ nameservers: list(z.string()) }).optional(),
  hostAliases: list(z.object({ ip: text, hostnames: list(z.string()) })),
  volumes: list(
    z.object({
      name: z.string(),
      persistentVolumeClaim: z.object({ claimName: z.string() }).optional(),
      hostPath: z.object({ path: z.string() }).optional(),
      configMap: Named.optional(),
      secret: z.object({ secretName: text, optional: flag }).optional(),
    }),
  ),
});
export type PodSpec = z.output<typeof PodSpec>;

const Template = z.object({ metadata: z.object({ labels: pairs }).prefault({}), spec: PodSpec.prefault({}) });
export type Template = z.output<typeof Template>;

const Termination = z.object({
  exitCode: number,
  reason: text,
  message: text,
  startedAt: time,
  finishedAt: time,
});
export type Termination = z.output<typeof Termination>;
const State = z.object({
  waiting: z.object({ reason: text, message: text }).optional(),
  running: z.object({ startedAt: time }).optional(),
  terminated: Termination.optional(),
});
const ContainerStatus = z.object({
  name: z.string(),
  ready: flag,
  restartCount: z.number().default(0),
  state: State.optional(),
  lastState: State.optional(),
});
export type ContainerStatus = z.output<typeof ContainerStatus>;

function object<const Kind extends string, Shape extends z.ZodRawShape>(
  kind: Kind,
  shape: Shape,
): z.ZodObject<{ apiVersion: typeof text; kind: z.ZodLiteral<Kind>; metadata: typeof Metadata } & Shape> {
  return z.object({ apiVersion: text, kind: z.literal(kind), metadata: Metadata, ...shape });
}

const Pod = object('Pod', {
  spec: PodSpec.prefault({}),
  status: z
    .object({
      phase: text,
      reason: text,
      message: text,
      podIP: text,
      startTime: time,
      conditions,
      containerStatuses: list(ContainerStatus),
      initContainerStatuses: list(ContainerStatus),
    })
    .prefault({}),
});

/** What the kinds that make pods have in common, and the few counts in which they differ. */
const controller = {
  spec: z
    .object({ replicas: number, paused: flag, suspend: flag, template: Template.optional() })
    .prefault({}),
  status: z
    .object({
      observedGeneration: number,
      replicas: number,
      readyReplicas: number,
      desiredNumberScheduled: number,
      currentNumberScheduled: number,
      numberReady: number,
      updateRevision: text,
      currentRevision: text,
      conditions,
    })
    .prefault({}),
};

const Service = object('Service', {
  spec: z
    .object({
      type: text,
      clusterIP: text,
      externalName: text,
      internalTrafficPolicy: text,
      selector: pairs,
      ports: list(z.object({ name: text, port: z.number(), targetPort: Port.optional(), protocol: text })),
    })
    .prefault({}),
});

const Backend = z.object({
  service: z.object({ name: z.string(), port: z.object({ number, name: text }).optional() }).optional(),
});
const Ingress = object('Ingress', {
  spec: z
    .object({
      defaultBackend: Backend.optional(),
      rules: list(
        z.object({
          host: text,
          http: z.object({ paths: list(z.object({ path: text, backend: Backend })) }).optional(),
        }),
      ),
    })
    .prefault({}),
});

const Peer = z.object({
  podSelector: Selector.optional(),
  namespaceSelector: Selector.optional(),
  ipBlock: z.object({ cidr: z.string() }).optional(),
});
export type Peer = z.output<typeof Peer>;
const policyPorts = list(z.object({ port: Port.optional(), endPort: number, protocol: text }));
const NetworkPolicy = object('NetworkPolicy', {
  spec: z
    .object({
      podSelector: Selector.prefault({}),
      policyTypes: list(z.string()),
      ingress: list(z.object({ from: list(Peer), ports: policyPorts })),
      egress: list(z.object({ to: list(Peer), ports: policyPorts })),
    })
    .prefault({}),
});

const Node = object('Node', {
  spec: z
    .object({
      unschedulable: flag,
      taints: list(z.object({ key: z.string(), value: Scalar.optional(), effect: text })),
    })
    .prefault({}),
  status: z.object({ allocatable: pairs, conditions }).prefault({}),
});

const storage = { storageClassName: text, accessModes: list(z.string()), volumeMode: text };
const PersistentVolumeClaim = object('PersistentVolumeClaim', {
  spec: z
    .object({
      ...storage,
      volumeName: text,
      selector: Selector.optional(),
      resources: z.object({ requests: pairs }).optional(),
    })
    .prefault({}),
  status: z.object({ phase: text }).prefault({}),
});
const PersistentVolume = object('PersistentVolume', {
  spec: z
    .object({ ...storage, capacity: pairs, claimRef: z.object({ name: text, namespace: text }).optional() })
    .prefault({}),
  status: z.object({ phase: text }).prefault({}),
});

const HorizontalPodAutoscaler = object('HorizontalPodAutoscaler', {
  spec: z.object({
    scaleTargetRef: z.object({ kind: z.string(), name: z.string() }),
    minReplicas: number,
    maxReplicas: z.number(),
  }),
  status: z.object({ currentReplicas: number, conditions }).prefault({}),
});

const About = z.object({ kind: text, name: text, namespace: text, uid: text, fieldPath: text }).optional();
/** Core `v1` and `events.k8s.io` name the same things differently. Of its metadata only a time is of use. */
const Event = z.object({
  apiVersion: text,
  kind: z.literal('Event'),
  metadata: z.object({ name: text, namespace: text, creationTimestamp: time }),
  involvedObject: About,
  regarding: About,
  type: text,
  reason: text,
  message: text,
  note: text,
  count: z.number().nullish(),
  deprecatedCount: z.number().nullish(),
  firstTimestamp: time,
  lastTimestamp: time,
  deprecatedFirstTimestamp: time,
  deprecatedLastTimestamp: time,
  eventTime: time,
  series: z.object({ count: number, lastObservedTime: time }).nullish(),
});

export const ClusterObject = z.discriminatedUnion('kind', [
  Pod,
  object('Deployment', controller),
  object('ReplicaSet', controller),
  object('StatefulSet', controller),
  object('DaemonSet', controller),
  object('Job', controller),
  object('CronJob', controller),
  Service,
  object('Endpoints', { subsets: list(z.object({ addresses: list(z.object({ ip: text })) })) }),
  object('EndpointSlice', {
    endpoints: list(z.object({ conditions: z.object({ ready: flag }).optional() })),
  }),
  Ingress,
  NetworkPolicy,
  Node,
  PersistentVolumeClaim,
  PersistentVolume,
  object('StorageClass', { provisioner: text, volumeBindingMode: text }),
  object('ResourceQuota', { status: z.object({ hard: pairs, used: pairs }).prefault({}) }),
  object('LimitRange', {
    spec: z.object({ limits: list(z.object({ type: text, max: pairs, min: pairs })) }).prefault({}),
  }),
  HorizontalPodAutoscaler,
  Event,
  // Only that they exist.
  object('ServiceAccount', {}),
  object('ConfigMap', {}),
  object('Secret', {}),
]);
export type ClusterObject = z.output<typeof ClusterObject>;
export type Kind = ClusterObject['kind'];
export type Of<K extends Kind> = Extract<ClusterObject, { kind: K }>;

export const KINDS: ReadonlySet<string> = new Set(ClusterObject.options.map(({ shape }) => shape.kind.value));
export const CONTROLLER_KINDS = [
  'Deployment',
  'StatefulSet',
  'DaemonSet',
  'CronJob',
  'ReplicaSet',
  'Job',
] as const;

export type Pod = Of<'Pod'>;
export type Service = Of<'Service'>;
export type Node = Of<'Node'>;
export type Controller = Of<(typeof CONTROLLER_KINDS)[number]>;
/** Any but an event, which is about one of these. */
export type Resource = Exclude<ClusterObject, { kind: 'Event' }>;

export function isWorkloadPart(object: ClusterObject): object is Controller | Pod {
  return object.kind === 'Pod' || CONTROLLER_KINDS.some((kind) => kind === object.kind);
}

/** Epoch milliseconds. */
export function parseTime(time: string | null | undefined): number | undefined {
  const parsed = time ? Date.parse(time) : NaN;
  return parsed > 0 ? parsed : undefined;
}

export function findCondition(
  { status }: { status: { conditions: Condition[] } },
  type: string,
): Condition | undefined {
  return status.conditions.find((condition) => condition.type === type);
}

export function isReady(pod: Pod): boolean {
  const ready = findCondition(pod, 'Ready');
  const statuses = pod.status.containerStatuses;
  return ready ? ready.status === 'True' : statuses.length > 0 && statuses.every((status) => status.ready);
}

/** Neither finished nor on its way out. */
export function isActive({ metadata, status }: Pod): boolean {
  return !metadata.deletionTimestamp && status.phase !== 'Succeeded' && status.phase !== 'Failed';
}

/** Those that run for as long as the pod does. A sidecar is an init container that is always restarted. */
export function servingContainers(spec: PodSpec): Container[] {
  return [
    ...spec.containers,
    ...spec.initContainers.filter(({ restartPolicy }) => restartPolicy === 'Always'),
  ];
}

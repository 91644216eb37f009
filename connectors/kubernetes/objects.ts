import { z } from 'zod';

// The parts of the API server's objects that Sitrep reads.

export const REVISION = 'deployment.kubernetes.io/revision';
export const RESTARTED_AT = 'kubectl.kubernetes.io/restartedAt';
export const TEMPLATE_HASH = 'pod-template-hash';

const Pairs = z.record(z.string(), z.string());
const Time = z.iso.datetime({ offset: true }).transform((time) => Date.parse(time));

const Metadata = z.object({
  name: z.string(),
  namespace: z.string(),
  uid: z.string(),
  creationTimestamp: Time,
  deletionTimestamp: Time.optional(),
  labels: Pairs.default({}),
  annotations: Pairs.default({}),
  ownerReferences: z.array(z.object({ kind: z.string(), name: z.string(), uid: z.string() })).default([]),
});

/** Kept whole, because a rollback sends it back. It may hold secrets, so it is never stored or shown. */
export const Template = z.looseObject({
  metadata: z.looseObject({ labels: Pairs.optional(), annotations: Pairs.optional() }),
  spec: z.looseObject({ containers: z.array(z.looseObject({ name: z.string(), image: z.string() })) }),
});
export type Template = z.output<typeof Template>;

export const Deployment = z.object({
  metadata: Metadata,
  spec: z.object({
    replicas: z.int(),
    paused: z.boolean().default(false),
    strategy: z.object({ type: z.string().optional() }).optional(),
    selector: z.object({ matchLabels: Pairs.default({}) }),
    template: Template,
  }),
  status: z
    .object({
      conditions: z.array(z.object({ type: z.string(), lastUpdateTime: Time.nullish() })).optional(),
    })
    .optional(),
});
export type Deployment = z.output<typeof Deployment>;

export const ReplicaSet = z.object({ metadata: Metadata, spec: z.object({ template: Template }) });
export type ReplicaSet = z.output<typeof ReplicaSet>;

const State = z.object({
  running: z.object({}).optional(),
  terminated: z
    .object({ reason: z.string().optional(), exitCode: z.int(), finishedAt: Time.nullish() })
    .optional(),
});
const Containers = z.array(
  z.object({
    name: z.string(),
    ready: z.boolean().optional(),
    state: State.optional(),
    lastState: State.optional(),
  }),
);

export const Pod = z.object({
  metadata: Metadata,
  status: z.object({
    conditions: z
      .array(z.object({ type: z.string(), status: z.string(), lastTransitionTime: Time.nullish() }))
      .default([]),
    containerStatuses: Containers.default([]),
    initContainerStatuses: Containers.default([]),
  }),
});
export type Pod = z.output<typeof Pod>;

/** Older reporters fill in the timestamps and `count`; newer ones, `eventTime` and `series`. */
export const Event = z
  .object({
    metadata: z.object({ creationTimestamp: Time }),
    involvedObject: z.object({ kind: z.string().default(''), name: z.string().default('') }),
    reason: z.string().default(''),
    message: z.string().default(''),
    count: z.int().nullish(),
    firstTimestamp: Time.nullish(),
    lastTimestamp: Time.nullish(),
    eventTime: Time.nullish(),
    series: z.object({ count: z.int().optional(), lastObservedTime: Time.nullish() }).nullish(),
  })
  .transform(({ involvedObject: about, reason, message, series, ...event }) => {
    const first = event.firstTimestamp ?? event.eventTime ?? event.metadata.creationTimestamp;
    const last = series?.lastObservedTime ?? event.lastTimestamp ?? first;
    return { about, reason, message, first, last, count: Math.max(1, series?.count ?? event.count ?? 1) };
  });
export type Event = z.output<typeof Event>;

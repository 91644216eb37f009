import { z } from 'zod';
import { Points } from './evidence.ts';
import { Edge, MetricKind, MetricUnit, Origin } from './telemetry.ts';
import { TimeRange } from './time.ts';

/** What a metric is about, in the detail that telling cause from victim needs. */
export const Topic = z.enum([
  'latency',
  'errors',
  'requests',
  'cpu',
  'throttling',
  'memory',
  'disk',
  /** Queues, pools, threads and connections: work that waits. */
  'backlog',
  'packet_loss',
  'restarts',
  /** Whether the service's instances are up. */
  'health',
  'other',
]);
export type Topic = z.infer<typeof Topic>;

/** One series, before and after the onset. Times are epoch milliseconds. */
export const Measurement = z.object({
  service: z.string(),
  metric: z.string(),
  kind: MetricKind,
  topic: Topic,
  unit: MetricUnit.nullable(),
  /** The source gives a running total, and the figures here are its rate. */
  counter: z.literal(true).optional(),
  /** Whether it measures calls that the service makes, rather than those that it serves. */
  outbound: z.boolean(),
  callee: z.string().nullable(),
  /** It is the alert's own expression. */
  alerting: z.literal(true).optional(),
  normal: z.number(),
  normalRange: z.tuple([z.number(), z.number()]),
  /** How many samples the normal value rests on. */
  baselineCount: z.number(),
  /** Null for a series that stopped reporting. */
  observed: z.number().nullable(),
  points: Points,
  origin: Origin,
});
export type Measurement = z.infer<typeof Measurement>;

export const Shift = Measurement.extend({
  /** From 0 to 1: how large, how unusual and how lasting it is. */
  strength: z.number(),
  since: z.number(),
  /** When it was back to normal. Null while it lasts. */
  until: z.number().nullable(),
  /** What it adds to the entity's requests during the episode, for latency and errors. */
  amount: z
    .object({
      perRequest: z.number().optional(),
      perSecond: z.number().optional(),
      rough: z.boolean().optional(),
    })
    .optional(),
  /** Its level is wrong in itself: down, or all but used up. */
  broken: z.literal(true).optional(),
  /** It was so from the first sample on, so `normal` and `since` say nothing. */
  throughout: z.literal(true).optional(),
});
export type Shift = z.infer<typeof Shift>;

/** What the metrics say, small enough to store whatever their number. */
export const MetricsDigest = z.object({
  seriesCount: z.number(),
  /** Series with enough samples on both sides of the onset to be judged. */
  comparedCount: z.number(),
  /** Series that clearly shifted, whether or not there was room for them below. */
  shiftCount: z.number(),
  stepMs: z.number(),
  /** Null when nothing clearly shifted. */
  onset: z.number().nullable(),
  shifts: z.array(Shift),
  /** What held steady at the alerting service, and the latency and errors of the others and of their calls. */
  steady: z.array(Measurement),
  /** The services that could be judged, nearest to the alert first. */
  services: z.array(
    z.object({
      service: z.string(),
      topics: z.array(Topic),
      steady: z.boolean(),
      /** Its series are those of a machine. */
      host: z.literal(true).optional(),
    }),
  ),
  /** Pairs of names that measure the same requests: an address, and the service behind it. */
  aliases: z.array(Edge).optional(),
  /** Episodes of the alert's symptom that were over before this one. They are left out of every baseline. */
  earlier: z.array(TimeRange).optional(),
  /** The alert's symptom is as it was all through the range, so its beginning may lie further back. */
  beganEarlier: z.literal(true).optional(),
  /** The calls that have series of their own. */
  calls: z.array(Edge),
});
export type MetricsDigest = z.infer<typeof MetricsDigest>;

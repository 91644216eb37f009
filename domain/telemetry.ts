import { z } from 'zod';
import { IsoTime } from './time.ts';

export const MetricKind = z.enum(['saturation', 'latency', 'errors', 'success', 'traffic', 'other']);
export type MetricKind = z.infer<typeof MetricKind>;

/** `ratio` runs from 0 to 1 and `percent` from 0 to 100. */
export const MetricUnit = z.enum([
  'seconds',
  'milliseconds',
  'ratio',
  'percent',
  'bytes',
  'cores',
  'per_second',
  'count',
]);
export type MetricUnit = z.infer<typeof MetricUnit>;

/** One named metric of one service. Kind, unit and callee are read from the name where a source gives none. */
export interface Series {
  service: string;
  /** Such as `latency_p90_seconds`, or `latency_p90_seconds_to_payments` for the calls to one callee. */
  metric: string;
  kind?: MetricKind;
  unit?: MetricUnit;
  /** Set when the series measures this service's calls to another. */
  callee?: string;
  /** Set on the alert's own expression, which says exactly what hurts. */
  alerting?: boolean;
  /** Ascending. Series sampled together may share one array. */
  times: ArrayLike<number>;
  /** NaN where there is no sample. */
  values: ArrayLike<number>;
  origin?: Origin;
}

export interface LogLine {
  time: number;
  service: string;
  /** The line as it was logged: plain text, logfmt or JSON, perhaps with a stack trace below it. */
  message: string;
  /** Only where the source keeps them apart from the text. */
  level?: string;
  traceId?: string;
  /** How many lines this one stands for, when the source sampled. Default 1. */
  weight?: number;
}

/** A deploy that failed may still have changed what runs: a stalled rollout leaves its new instances up. */
export const DeployOutcome = z.enum(['in_progress', 'succeeded', 'failed']);
export type DeployOutcome = z.infer<typeof DeployOutcome>;

export const Deploy = z.object({
  service: z.string(),
  version: z.string(),
  time: IsoTime,
  environment: z.string().optional(),
  /** Absent where the source does not say. */
  outcome: DeployOutcome.optional(),
  /** The version to go back to, so never that of a deploy which failed. */
  previousVersion: z.string().optional(),
  commit: z.string().optional(),
  url: z.string().optional(),
  /** What it brought since the previous version: how many commits, the newest of them, and a page with all. */
  commits: z
    .object({
      total: z.number(),
      newest: z.array(z.object({ sha: z.string(), title: z.string(), author: z.string().optional() })),
      url: z.string(),
    })
    .optional(),
});
export type Deploy = z.infer<typeof Deploy>;

/** An alert as the system that evaluates its rule remembers it. */
export const FiringAlert = z.object({
  name: z.string(),
  service: z.string(),
  labels: z.record(z.string(), z.string()),
  /** Epoch milliseconds. Null if it was firing already when the range began. */
  since: z.number().nullable(),
  /** Absent while it fires. */
  until: z.number().optional(),
});
export type FiringAlert = z.infer<typeof FiringAlert>;

/** A caller and its callee. */
export const Edge = z.tuple([z.string(), z.string()]);
export type Edge = z.infer<typeof Edge>;

/** Where a piece of data came from, so that a person can look for themselves. */
export const Origin = z.object({
  source: z.string(),
  query: z.string(),
  /** Opens that query at that time range in the user's own tool, where it has a page for it. */
  link: z.string().nullable(),
});
export type Origin = z.infer<typeof Origin>;

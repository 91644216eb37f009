import { z } from 'zod';
import { Deploy, MetricKind, MetricUnit, Origin } from './telemetry.ts';
import { IsoTime } from './time.ts';

/** Epoch milliseconds and a value, thinned to what a small chart can show. */
export const Points = z.array(z.tuple([z.number(), z.number()]));
export type Points = z.infer<typeof Points>;

const Cited = Origin.extend({
  /** "1", "2", …: what a brief cites as [1]. */
  id: z.string(),
  service: z.string(),
  /** One sentence, with each number beside its normal value. */
  digest: z.string(),
});

const MetricEvidence = Cited.extend({
  kind: z.literal('metric'),
  metric: z.string(),
  metricKind: MetricKind,
  unit: MetricUnit.nullable(),
  /** The source gives a running total, and the figures here are its rate. */
  counter: z.literal(true).optional(),
  /** Null for a series that was not there before, or is no longer there. */
  normal: z.number().nullable(),
  observed: z.number().nullable(),
  normalRange: z.tuple([z.number(), z.number()]).nullable(),
  since: IsoTime.nullable(),
  points: Points,
});

const LogEvidence = Cited.extend({
  kind: z.literal('log'),
  template: z.string(),
  level: z.string().nullable(),
  /** Lines before and after the onset. */
  before: z.number(),
  after: z.number(),
  since: IsoTime.nullable(),
  /** One redacted line. It stays in Postgres, out of the brief's text and of Temporal's history. */
  sample: z.string(),
});

const DeployEvidence = Cited.extend({ kind: z.literal('deploy'), deploy: Deploy });

/** What a model's follow-up call found as a whole. Its `service` is empty; `charts` are ids of images. */
const ResultEvidence = Cited.extend({ kind: z.literal('result'), charts: z.array(z.string()) });

/** One trace, ready to draw. Times are milliseconds from `start`, with the hosts' clocks brought into line. */
export const Waterfall = z.object({
  traceId: z.string(),
  link: z.string().nullable(),
  start: z.number(),
  duration: z.number(),
  /** Each parent before its children. */
  spans: z.array(
    z.object({
      service: z.string(),
      name: z.string(),
      depth: z.number(),
      offset: z.number(),
      duration: z.number(),
      error: z.string().optional(),
      /** The span that the evidence is about. Only it has its attributes. */
      marked: z.literal(true).optional(),
      attributes: z.record(z.string(), z.string()).optional(),
    }),
  ),
  /** How many short spans were left out. */
  omitted: z.number(),
});
export type Waterfall = z.infer<typeof Waterfall>;

/** What the console shows under a piece of evidence. Any kind of evidence can use any of them. */
export const Detail = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('table'),
    title: z.string(),
    columns: z.array(z.string()),
    rows: z.array(z.array(z.string())),
  }),
  /** Text to read or copy as it stands, such as a command that shows the same thing. */
  z.object({ type: z.literal('code'), title: z.string(), text: z.string() }),
  /** A trace that shows the trouble, beside one of the same request from before it. */
  z.object({
    type: z.literal('waterfalls'),
    title: z.string(),
    typical: Waterfall,
    baseline: Waterfall.optional(),
  }),
]);
export type Detail = z.infer<typeof Detail>;

/** Evidence of any other kind, which `category` names. */
const ObservationEvidence = Cited.extend({
  kind: z.literal('observation'),
  category: z.string(),
  since: IsoTime.nullable(),
  details: z.array(Detail),
});

export const Evidence = z.discriminatedUnion('kind', [
  MetricEvidence,
  LogEvidence,
  DeployEvidence,
  ResultEvidence,
  ObservationEvidence,
]);
export type Evidence = z.infer<typeof Evidence>;

/** Evidence before a brief has given it a number. */
export type Citation = Evidence extends infer Each
  ? Each extends Evidence
    ? Omit<Each, 'id'>
    : never
  : never;

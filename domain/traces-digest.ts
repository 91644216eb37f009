import { z } from 'zod';
import { Entity, Relation } from './entity.ts';
import { Waterfall } from './evidence.ts';
import { LogLevel } from './logs-digest.ts';
import { Cause } from './observation.ts';
import { Origin } from './telemetry.ts';

/** A line that was logged under a cited trace's id. */
export const TraceLogLine = z.object({
  time: z.number(),
  service: z.string(),
  level: LogLevel.nullable(),
  message: z.string(),
});
export type TraceLogLine = z.infer<typeof TraceLogLine>;

/** What changed in one entity's spans. The figures are those of the operation or call that changed most. */
export const TraceFinding = z.object({
  type: z.enum([
    'own_time',
    'call_time',
    'more_calls',
    'errors',
    'failed_calls',
    'unanswered',
    'stops_early',
  ]),
  /** Where the evidence lays it. */
  entity: Entity,
  cause: Cause.optional(),
  /** Whose spans show it, in which operation, and on the calls to what. */
  service: z.string(),
  operation: z.string(),
  peer: Entity.optional(),
  /** Milliseconds for times, calls a request for `more_calls`, and otherwise a share of the traces read. */
  normal: z.number().nullable(),
  observed: z.number(),
  /** What the failed spans say. */
  error: z.string().optional(),
  /** How many traces show it. */
  traces: z.number(),
  since: z.number().nullable(),
  until: z.number().optional(),
  strength: z.number(),
  /** Time on the critical path or failed requests, added in each second of the traces read. */
  perSecond: z.number(),
  perRequest: z.number(),
  /** One trace that shows it and, where there is one, the same request from before. */
  typical: Waterfall.optional(),
  baseline: Waterfall.optional(),
  logs: z.array(TraceLogLine).optional(),
});
export type TraceFinding = z.infer<typeof TraceFinding>;

/** What is kept of the traces: the call graph, and what changed against the time before. */
export const TracesDigest = z.object({
  origin: Origin,
  traceCount: z.number(),
  spanCount: z.number(),
  /** Traces that were too large, too deep, or had no root. */
  skipped: z.number(),
  entities: z.array(Entity),
  relations: z.array(Relation),
  /** The strongest first. */
  findings: z.array(TraceFinding),
  /** Whether there were traces enough, both at the alert and before it, to compare. */
  compared: z.boolean(),
  /** Services that answered as fast as before, with their median time. */
  steady: z.array(z.object({ service: z.string(), normal: z.number(), observed: z.number() })),
});
export type TracesDigest = z.infer<typeof TracesDigest>;

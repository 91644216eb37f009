import { z } from 'zod';
import { Brief } from './brief.ts';
import { AlertContext } from './context.ts';
import { LogsDigest } from './logs-digest.ts';
import { MetricsDigest } from './metrics-digest.ts';
import { ReadStatus } from './reading.ts';
import { Deploy, Origin } from './telemetry.ts';
import { TimeRange } from './time.ts';

/** All that a tool may read for an incident. The plan itself reads the narrower part in `AlertContext`. */
const Scope = z.object({ services: z.array(z.string()), range: TimeRange });

const NoArguments = z.strictObject({});
const Time = z.iso.datetime({ offset: true }).nullable();

// Null stands for "not given", because a model's strict schemas have no optional keys.
const ReadArguments = z.strictObject({
  services: z.array(z.string()).min(1).nullable().describe('Null for the services of the first pass.'),
  from: Time.describe('ISO 8601. Null for the start of the first pass.'),
  to: Time.describe('ISO 8601. Null for the end of the first pass.'),
});
export type ReadArguments = z.infer<typeof ReadArguments>;

/** The five tools. Types, validation and a model's JSON schemas all come from here. */
export const tools = {
  get_alert_context: {
    description: 'The alert, the services around it, and the time range worth reading.',
    arguments: NoArguments,
    data: z.object({ context: AlertContext, scope: Scope, budgetFrom: z.number().optional() }),
  },
  fetch_recent_deploys: {
    description: 'Deploys of the given services in a time range.',
    arguments: ReadArguments,
    data: z.object({ deploys: z.array(Deploy), origin: Origin }),
  },
  query_logs: {
    description: 'Log patterns of the given services in a time range, with their counts over time.',
    arguments: ReadArguments,
    data: LogsDigest,
  },
  query_metrics: {
    description: 'How named metrics of the given services moved in a time range.',
    arguments: ReadArguments.extend({
      metrics: z.array(z.string()).min(1).nullable().describe('Metric names. Null for all.'),
    }),
    data: MetricsDigest,
  },
  create_incident_summary: {
    description: 'Ranks the suspects from what was read, and stores the brief.',
    arguments: NoArguments,
    data: z.object({ brief: Brief, revision: z.number(), revised: z.boolean() }),
  },
} as const;

export type ToolName = keyof typeof tools;
export type ToolArguments<Name extends ToolName> = z.infer<(typeof tools)[Name]['arguments']>;
export type ToolData<Name extends ToolName> = z.infer<(typeof tools)[Name]['data']>;

/** One pass of the plan over an incident. The first is look 1. */
export interface Look {
  incidentId: string;
  look: number;
  /** The look that began the read budget which this one draws on. Default 1. */
  budgetFrom?: number;
}

/** All that Temporal's history learns of a tool's result. The data stays in Postgres. */
export const Outcome = z.object({ status: ReadStatus, summary: z.string() });
export type Outcome = z.infer<typeof Outcome>;

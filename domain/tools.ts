import { z } from 'zod';
import { Brief } from './brief.ts';
import { AlertContext } from './context.ts';
import { ReadStatus } from './step.ts';
import { Edge } from './telemetry.ts';
import { TimeRange } from './time.ts';

/** All that a tool may read for an incident. The plan itself reads the narrower part in `AlertContext`. */
const Scope = z.object({
  services: z.array(z.string()),
  range: TimeRange,
  /** The calls that lead beyond the services of the plan. */
  edges: z.array(Edge).optional(),
});

const NoArguments = z.strictObject({});
const Time = z.iso.datetime({ offset: true }).nullable();

// Null stands for "not given", because a model's strict schemas have no optional keys.
export const ReadArguments = z.strictObject({
  services: z.array(z.string()).min(1).nullable().describe('Null for the services of the first pass.'),
  from: Time.describe('ISO 8601. Null for the start of the first pass.'),
  to: Time.describe('ISO 8601. Null for the end of the first pass.'),
});
export type ReadArguments = z.infer<typeof ReadArguments>;

/** The plan's first and last tool. Those between them come from the kinds of evidence. */
export const tools = {
  get_alert_context: {
    description: 'The alert, the services around it, and the time range worth reading.',
    arguments: NoArguments,
    data: z.object({
      context: AlertContext,
      scope: Scope,
      /** The tools for which there is a source. Looks stored by 0.1.0 lack it. */
      reads: z.array(z.string()).optional(),
      /** Where a source, such as a recording, says that its data begins. */
      dataFrom: z.number().optional(),
      budgetFrom: z.number().optional(),
    }),
  },
  create_incident_summary: {
    description: 'Ranks the suspects from what was read, and stores the brief.',
    arguments: NoArguments,
    data: z.object({ brief: Brief, revision: z.number(), revised: z.boolean() }),
  },
} as const;

export type ToolName = keyof typeof tools;
export type ToolData<Name extends ToolName> = z.infer<(typeof tools)[Name]['data']>;

/** One pass of the plan over an incident. The first is look 1. */
export interface TriagePass {
  incidentId: string;
  look: number;
  /** The look that began the read budget which this one draws on. Default 1. */
  budgetFrom?: number;
}

/** All that Temporal's history learns of a tool's result. The data stays in Postgres. */
export const Outcome = z.object({ status: ReadStatus, summary: z.string() });
export type Outcome = z.infer<typeof Outcome>;

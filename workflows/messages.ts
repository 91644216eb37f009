import { defineSearchAttributeKey } from '@temporalio/common';
import { defineQuery, defineSignal } from '@temporalio/workflow';
import type { Wants } from '../activities/wants.ts';
import type { DecisionRequest } from '../domain/decide.ts';
import type { GateView } from '../domain/gate.ts';
import type { IncidentState } from '../domain/incident.ts';

export interface IncidentInput {
  incidentId: string;
  /** Settings travel with the run, so that a change to them cannot break its replay. */
  timing: { lookAgainAfterMs: number[]; idleAfterMs: number };
  state: IncidentState;
  /** More than none when a closed incident is taken up again. */
  looks: number;
  /** What waits in Postgres as the run starts. The run that was told of it may have died. */
  unfinished?: { actions: boolean; questions: string[] };
  /** The run continues as new once its history is longer. Default 1,000. */
  maxHistoryEvents?: number;
  /** What a run hands to the next when it continues as new. */
  progress?: Progress;
}

export interface Progress {
  looks: number;
  /** The last look that a person or a reopening asked for. Each of those starts a new read budget. */
  budgetFrom?: number;
  /** The current brief as Markdown; null until there is one. */
  details: string | null;
  wants: Wants;
  /** The pauses before the looks still to come. */
  pausesMs: number[];
  nextLookAt: number | null;
  idleCheckAt: number;
  /** The incident that speaks for this one; null when it speaks for itself, and unset while that is being found. */
  leadId?: string | null;
  /** Whether notes have gone out, which must be kept true even under a lead. */
  hasSpoken?: boolean;
  /** The proposal to undo the deploy that the current brief implicates. */
  rollbackId?: string;
  /** The key of the last check whose flag was put to a person. */
  reviewedUpTo?: string;
}

// For people, from Temporal UI or the `temporal` command.
export const pendingQuery = defineQuery<GateView[]>('pending');
export const decideSignal = defineSignal<[DecisionRequest]>('decide');
export const lookAgainSignal = defineSignal('look_again');

// From the outbox.
export const incidentChangedSignal = defineSignal<[IncidentState]>('incident_changed');
export const regroupSignal = defineSignal<[{ afterMs: number }]>('regroup');
export const actionsChangedSignal = defineSignal('actions_changed');

export const searchAttributes = {
  service: defineSearchAttributeKey('SitrepService', 'KEYWORD'),
  severity: defineSearchAttributeKey('SitrepSeverity', 'KEYWORD'),
  state: defineSearchAttributeKey('SitrepState', 'KEYWORD'),
};

/**
 * A field of a signal's payload, which anyone with access to Temporal may have typed. Each workflow loads its own
 * copy of every module, and zod's would cost it megabytes, so activities do the validating that needs more than this.
 */
export function readField(payload: unknown, name: string): unknown {
  return typeof payload === 'object' && payload !== null
    ? (payload as Record<string, unknown>)[name]
    : undefined;
}

import type { Pattern } from '../analysis/memory/pattern.ts';
import type { Alert } from '../domain/alert.ts';
import type { Brief } from '../domain/brief.ts';
import type { Incident, IncidentState } from '../domain/incident.ts';
import type { AuditEntry, Step } from '../domain/step.ts';
import type { Recalled } from './memories.ts';

export interface BriefRevision {
  revision: number;
  /** The key of the step that wrote it. */
  key: string;
  brief: Brief;
  createdAt: string;
}

/** What an investigation reads and writes: in Postgres under Temporal, in memory for `triage` and `eval`. */
export interface Store {
  findIncident(id: string): Promise<Incident | undefined>;
  stateOf(id: string): Promise<IncidentState | undefined>;
  listAlerts(incidentId: string, limit: number): Promise<Alert[]>;
  /** Earlier incidents that may be like this one. */
  recall(incident: Incident, pattern: Pattern): Promise<Recalled[]>;
  /** Those of the steps with these keys that have finished. */
  findSteps(incidentId: string, keys: string[]): Promise<Map<string, Step>>;
  /** In the order in which they finished. */
  listSteps(incidentId: string): Promise<Step[]>;
  /** With `afterKey`, only those that finished after the step with that key. */
  countSteps(incidentId: string, names: string[], afterKey?: string): Promise<number>;
  /** Stores a step, and its line in the audit log. The first with a key wins, and is returned. */
  saveStep(incidentId: string, step: Step, entry: AuditEntry): Promise<Step>;
  audit(incidentId: string, entry: AuditEntry): Promise<void>;
  latestBrief(incidentId: string): Promise<BriefRevision | undefined>;
  /** Adds a revision, unless one has this key already. Returns its number. */
  saveBrief(incidentId: string, key: string, brief: Brief): Promise<number>;
}

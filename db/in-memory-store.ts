import type { Alert } from '../domain/alert.ts';
import type { Incident } from '../domain/incident.ts';
import type { AuditEntry, Step } from '../domain/step.ts';
import type { BriefRevision, Store } from './store.ts';

export interface MemoryStore extends Store {
  steps: ReadonlyMap<string, Step>;
  auditLog: readonly AuditEntry[];
}

/** A store for one incident, gone with the process. */
export function memoryStore(incident: Incident, alerts: Alert[] = []): MemoryStore {
  const steps = new Map<string, Step>();
  const briefs: BriefRevision[] = [];
  const auditLog: AuditEntry[] = [];

  return {
    steps,
    auditLog,
    findIncident: async (id) => (id === incident.id ? incident : undefined),
    stateOf: async () => ({ version: 1, status: incident.status, severity: incident.severity }),
    listAlerts: async (_, limit) => alerts.slice(0, limit),
    recall: async () => [],
    findSteps: async (_, keys) => new Map([...steps].filter(([key]) => keys.includes(key))),
    listSteps: async () => [...steps.values()],
    async countSteps(_, names, afterKey) {
      const all = [...steps.values()];
      return all
        .slice(all.findIndex(({ key }) => key === afterKey) + 1)
        .filter(({ name }) => names.includes(name)).length;
    },
    async saveStep(_, step, entry) {
      auditLog.push(entry);
      // Through JSON, so that a run without Postgres sees exactly what a run with it would.
      const first = steps.get(step.key) ?? (JSON.parse(JSON.stringify(step)) as Step);
      steps.set(step.key, first);
      return first;
    },
    audit: async (_, entry) => void auditLog.push(entry),
    latestBrief: async () => briefs.at(-1),
    saveBrief: async (_, key, brief) =>
      briefs.find((saved) => saved.key === key)?.revision ??
      briefs.push({ revision: briefs.length + 1, key, brief, createdAt: new Date().toISOString() }),
  };
}

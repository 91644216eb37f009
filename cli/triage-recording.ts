import { pino } from 'pino';
import { type Dependencies, onlyAttempt } from '../activities/dependencies.ts';
import { createPlanActivities } from '../activities/plan.ts';
import { type Config, configFrom } from '../config/load.ts';
import { readDelivery } from '../connectors/alerts/registry.ts';
import type { Recording } from '../connectors/recording/index.ts';
import type { Source } from '../connectors/source.ts';
import { type MemoryStore, memoryStore } from '../db/in-memory-store.ts';
import type { Alert } from '../domain/alert.ts';
import type { Brief } from '../domain/brief.ts';
import { InputError, errorMessage } from '../domain/errors.ts';
import { fileAlerts } from '../domain/filing.ts';
import { type Incident, newIncident } from '../domain/incident.ts';
import { toIso } from '../domain/time.ts';
import { triage } from '../workflows/plan.ts';

/** Runs the workflow's own plan and investigation on the same activities, with no server and nothing stored. */
export async function triageRecording(
  recording: Recording,
  config: Config = configFrom({}),
): Promise<{ brief: Brief; store: MemoryStore }> {
  const { incident: opened, dependencies } = openInMemory(
    openingAlerts(recording, config),
    [recording.source],
    config,
    Date.now,
  );
  const { store } = dependencies;

  const { wants } = await triage(createPlanActivities(dependencies), { incidentId: opened.id, look: 1 });

  // Every file was checked on loading, so a read that fails here is one that was recorded as failed.
  const failure = store.auditLog.find(({ outcome }) => outcome === 'error');
  if (failure) throw new Error(String(failure.detail.summary));
  if (wants.model)
    await (await import('./investigate-directly.ts')).investigateDirectly(opened.id, dependencies);
  const latest = await store.latestBrief(opened.id);
  if (!latest) throw new Error('The plan ended without a brief');
  return { brief: latest.brief, store };
}

/** An incident, and all that the activities need for it, with nothing stored. */
export function openInMemory(
  alerts: Alert[],
  sources: Source[],
  config: Config,
  now: () => number,
): { incident: Incident; dependencies: Dependencies & { store: MemoryStore } } {
  const incident: Incident = {
    ...newIncident('recording', alerts),
    status: 'open',
    openedAt: toIso(now()),
    closedAt: null,
    leadId: null,
  };
  const store = memoryStore(incident, alerts);
  return {
    incident,
    dependencies: { config, store, sources, log: pino({ level: 'silent' }), now, attempt: onlyAttempt },
  };
}

/** The alerts of the first incident that the recording's webhook body would open. */
function openingAlerts({ dir, alertBody }: Recording, config: Config): Alert[] {
  try {
    const { alerts } = readDelivery('alertmanager', alertBody, config.alerts, config.redactor);
    const firing = alerts.filter(({ status }) => status === 'firing');
    const [first] = fileAlerts(firing).values();
    if (!first) throw new InputError('it holds no firing alert');
    return first;
  } catch (error) {
    throw new InputError(`${dir}/alert.json: ${errorMessage(error)}`);
  }
}

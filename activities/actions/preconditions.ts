import { createHash } from 'node:crypto';
import type { Action } from '../../domain/gate.ts';
import type { Incident } from '../../domain/incident.ts';
import type { Deploy } from '../../domain/telemetry.ts';
import { MINUTE } from '../../domain/time.ts';
import type { Dependencies } from '../dependencies.ts';
import { askSources } from '../tools/ask-sources.ts';
import { locateIncident } from '../tools/place.ts';

/** Covers all that decides what happens, so that an approval fits one change to one target and no other. */
export function proposalDigest(incidentId: string, change: Omit<Action, 'digest'>): string {
  const { id, action, parameters, request, guard, dryRun, policy, expiresAt } = change;
  const covered = [incidentId, id, action, parameters, request, guard, dryRun, policy, expiresAt];
  return createHash('sha256').update(JSON.stringify(covered, sortKeys)).digest('hex').slice(0, 32);
}

function sortKeys(_: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** A deploy's time comes from its CI, whose clock may run ahead. */
const CLOCK_SKEW_MS = 5 * MINUTE;

/** The newest deploy of a service in the time that tools may read, and why that may not be known. */
export async function newestDeploy(
  service: string,
  incident: Incident,
  dependencies: Dependencies,
): Promise<{ deploy: Deploy | undefined; gaps: string[] }> {
  const from = Date.parse(incident.startedAt) - dependencies.config.triage.maxLookback;
  const range = { from, to: dependencies.now() + CLOCK_SKEW_MS };
  const place = await locateIncident(incident, dependencies.store);
  const { answers, gaps } = await askSources(dependencies, (source, signal) =>
    source.readDeploys?.({ services: [service], ...place, range, signal }),
  );
  const deploys = answers.flatMap((answer) => answer.deploys);
  return { deploy: deploys.sort((a, b) => a.time.localeCompare(b.time)).at(-1), gaps };
}

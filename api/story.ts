import { z } from 'zod';
import { parseReading, storedReading } from '../activities/tools/tool.ts';
import { shownSuspects } from '../analysis/brief/finding.ts';
import { changesKind } from '../analysis/changes/kind.ts';
import { DependencyGraph } from '../analysis/ranking/graph.ts';
import { type Moment, buildTimeline } from '../analysis/timeline.ts';
import { postgresStore } from '../db/postgres-store.ts';
import { listDeeds, listRevisionTimes, listStepOutlines, type StepOutline } from '../db/story.ts';
import type { Brief } from '../domain/brief.ts';
import type { AlertContext } from '../domain/context.ts';
import type { IncidentDetail } from '../domain/incident-detail.ts';
import { type Deploy, Edge } from '../domain/telemetry.ts';
import type { ApiParts } from './app.ts';
import { incidentDetail } from './routes/incidents.ts';

export const Calls = z.object({
  services: z.array(z.string()),
  edges: z.array(Edge).describe('Each a caller and its callee.'),
  symptom: z.string().nullable().describe('The service that the alert names.'),
  suspect: z.string().nullable().describe("The brief's first suspect."),
  path: z.array(z.string()).nullable().describe('From the symptom to the suspect, if calls connect them.'),
  shares: z
    .array(z.number().nullable())
    .optional()
    .describe('The share of the symptom along each step of the path.'),
});
export type Calls = z.infer<typeof Calls>;

/** All that is known of one incident: what its page shows and its export holds. */
export interface Story {
  incident: IncidentDetail;
  steps: StepOutline[];
  deploys: Deploy[];
  calls: Calls;
  timeline: Moment[];
}

export async function loadStory(parts: Pick<ApiParts, 'config' | 'database'>, id: string): Promise<Story> {
  const { database } = parts;
  const [incident, steps, deeds, revisionTimes] = await Promise.all([
    incidentDetail(parts, id),
    listStepOutlines(database, id),
    listDeeds(database, id),
    listRevisionTimes(database, id),
  ]);

  const lastKey = (tool: string): string =>
    steps.findLast(
      ({ key, name, status }) => name === tool && key.endsWith(`/${tool}`) && status !== 'failed',
    )?.key ?? '';
  const [contextKey, deploysKey] = [lastKey('get_alert_context'), lastKey('fetch_recent_deploys')];
  const read = await postgresStore(database).findSteps(id, [contextKey, deploysKey]);
  const context = parseReading('get_alert_context', read.get(contextKey)).data?.context;
  const deploys = storedReading(changesKind.digest, read.get(deploysKey)).data?.deploys ?? [];

  const { alerts, alertCount, brief, actions, reviews } = incident;
  const gates = [...actions, ...reviews];
  const timeline = buildTimeline({
    incident,
    alerts,
    alertCount,
    brief,
    revisionTimes,
    deploys,
    gates,
    deeds,
  });
  return { incident, steps, deploys, timeline, calls: callsToDraw(context, brief) };
}

function callsToDraw(context: AlertContext | undefined, brief: Brief | null): Calls {
  const { services = [], edges = [], service: symptom = null } = context ?? {};
  const suspect = (brief && shownSuspects(brief)[0]?.service) || null;
  const steps = (suspect && brief?.path) || [];
  const [first] = steps;
  if (first) {
    const path = [first.from, ...steps.map(({ to }) => to)];
    return { services, edges, symptom: first.from, suspect, path, shares: steps.map(({ share }) => share) };
  }
  const path = symptom && suspect ? new DependencyGraph(edges).path(symptom, suspect) : null;
  return { services, edges, symptom, suspect, path };
}

import { z } from 'zod';
import { listQuestions } from '../../activities/model/questions.ts';
import { renderText } from '../../analysis/brief/render.ts';
import { temporalRunUrl } from '../../config/links.ts';
import type { Queryable } from '../../db/database.ts';
import { listFeedback } from '../../db/feedback.ts';
import { listGates } from '../../db/gates.ts';
import { IncidentFilter, IncidentRow, listIncidents } from '../../db/incident-list.ts';
import { findIncident, listAlerts } from '../../db/incidents.ts';
import { usageOfIncident } from '../../db/steps.ts';
import { postgresStore } from '../../db/postgres-store.ts';
import { listFollowers } from '../../db/storms.ts';
import { notesAboveBrief, type Incident } from '../../domain/incident.ts';
import { IncidentDetail, MAX_ALERTS_SHOWN } from '../../domain/incident-detail.ts';
import { storable } from '../../domain/text.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';

export const IncidentParams = z.object({ id: z.string().transform(storable) });

const IncidentPage = z.object({
  incidents: z.array(IncidentRow.extend({ workflowUrl: IncidentDetail.shape.workflowUrl })),
  next: z.string().nullable(),
});

export async function requireIncident(database: Queryable, id: string): Promise<Incident> {
  const incident = await findIncident(database, id);
  if (!incident) throw new HttpError(404, 'There is no such incident');
  return incident;
}

export async function incidentDetail(
  { config, database }: Pick<ApiParts, 'config' | 'database'>,
  id: string,
): Promise<IncidentDetail> {
  const [incident, { alerts, total }, latest, gates, followers, questions, feedback, usage] =
    await Promise.all([
      requireIncident(database, id),
      listAlerts(database, id, MAX_ALERTS_SHOWN),
      postgresStore(database).latestBrief(id),
      listGates(database, id),
      listFollowers(database, id),
      listQuestions(database, id),
      listFeedback(database, id),
      usageOfIncident(database, id),
    ]);
  return {
    ...incident,
    workflowUrl: temporalRunUrl(config, incident.workflowId),
    alerts,
    alertCount: total,
    brief: latest?.brief ?? null,
    briefRevision: latest?.revision ?? null,
    followers,
    actions: gates.filter((gate) => gate.kind === 'action'),
    reviews: gates.filter((gate) => gate.kind === 'review'),
    questions,
    feedback,
    usage,
  };
}

export function incidentRoutes(app: App, parts: ApiParts): void {
  const { config, database } = parts;
  const store = postgresStore(database);

  app.get(
    '/api/incidents',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'List incidents: those that wait for a person, then open ones, then the rest',
        querystring: IncidentFilter,
        response: { 200: IncidentPage },
      },
    },
    async ({ query }) => {
      const { incidents, next } = await listIncidents(database, query);
      return {
        incidents: incidents.map((row) => ({ ...row, workflowUrl: temporalRunUrl(config, row.workflowId) })),
        next,
      };
    },
  );

  app.get(
    '/api/incidents/:id',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'One incident, with its alerts and its brief',
        params: IncidentParams,
        response: { 200: IncidentDetail },
      },
    },
    async ({ params: { id } }) => incidentDetail(parts, id),
  );

  app.get(
    '/api/incidents/:id/brief.txt',
    { config: { access: 'viewer' }, schema: { summary: 'The brief as plain text', params: IncidentParams } },
    async ({ params: { id } }, reply) => {
      const [incident, latest] = await Promise.all([requireIncident(database, id), store.latestBrief(id)]);
      if (!latest) throw new HttpError(404, 'The incident has no brief yet');
      reply.type('text/plain; charset=utf-8');
      return `${[...notesAboveBrief(incident), renderText(latest.brief, { evidence: true })].join('\n\n')}\n`;
    },
  );
}

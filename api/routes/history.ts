import { z } from 'zod';
import { listAudit } from '../../db/audit.ts';
import { postgresStore } from '../../db/postgres-store.ts';
import { AuditEntry, Step } from '../../domain/step.ts';
import { storable } from '../../domain/text.ts';
import type { ApiParts, App } from '../app.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

const config = { access: 'viewer' } as const;

/** What was done, and by whom. */
export function historyRoutes(app: App, { database }: ApiParts): void {
  app.get(
    '/api/incidents/:id/steps',
    {
      config,
      schema: {
        summary: "Each step of an incident's investigation",
        params: IncidentParams,
        response: { 200: z.object({ steps: z.array(Step.omit({ output: true })) }) },
      },
    },
    async ({ params: { id } }) => {
      await requireIncident(database, id);
      return { steps: await postgresStore(database).listSteps(id) };
    },
  );

  app.get(
    '/api/audit',
    {
      config,
      schema: {
        summary: 'The audit log, oldest first',
        querystring: z.object({
          incident: z.string().transform(storable).optional(),
          limit: z.coerce.number().int().min(1).max(1000).default(200),
          cursor: z.coerce.number().int().optional().describe('The `next` of the page before.'),
        }),
        response: {
          200: z.object({
            entries: z.array(AuditEntry.extend({ id: z.number(), time: z.string(), incidentId: z.string() })),
            next: z.string().nullable(),
          }),
        },
      },
    },
    async ({ query: { incident, limit, cursor } }) => {
      const entries = await listAudit(database, { incidentId: incident, limit, cursor });
      return { entries, next: entries.length === limit ? String(entries.at(-1)?.id) : null };
    },
  );
}

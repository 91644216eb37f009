import { resolveByHand } from '../../db/lifecycle.ts';
import { queueSignal } from '../../db/outbox.ts';
import { splitFromStorm } from '../../db/storms.ts';
import { Incident } from '../../domain/incident.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

const config = { access: 'approver' } as const;

export function lifecycleRoutes(app: App, { database, outbox }: ApiParts): void {
  app.post(
    '/api/incidents/:id/resolve',
    {
      config,
      schema: {
        summary: 'Resolve an incident by hand',
        params: IncidentParams,
        response: { 200: Incident },
      },
    },
    async (request) => {
      await resolveByHand(database, request.params.id, requirePrincipal(request).name);
      outbox.wake();
      return requireIncident(database, request.params.id);
    },
  );

  app.post(
    '/api/incidents/:id/split',
    {
      config,
      schema: {
        summary: 'Take an incident out from under its lead',
        params: IncidentParams,
        response: { 200: Incident },
      },
    },
    async (request) => {
      const { id } = await requireIncident(database, request.params.id);
      if (!(await splitFromStorm(database, id, requirePrincipal(request).name)))
        throw new HttpError(409, 'It has no lead');
      outbox.wake();
      return requireIncident(database, id);
    },
  );

  app.post(
    '/api/incidents/:id/look-again',
    {
      config,
      schema: {
        summary: 'Run the plan once more',
        params: IncidentParams,
        response: { 202: Incident },
      },
    },
    async ({ params: { id } }, reply) => {
      const incident = await requireIncident(database, id);
      await queueSignal(database, id, 'look_again');
      outbox.wake();
      return reply.code(202).send(incident);
    },
  );
}

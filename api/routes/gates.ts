import { z } from 'zod';
import { actionsFor, propose } from '../../activities/actions/propose.ts';
import { settle } from '../../activities/actions/settle.ts';
import { submitDecision } from '../../activities/gates.ts';
import { listGates } from '../../db/gates.ts';
import type { Principal } from '../../domain/access.ts';
import { DecisionRequest } from '../../domain/decide.ts';
import { Action, Gate } from '../../domain/gate.ts';
import { storable } from '../../domain/text.ts';
import { requirePrincipal } from '../access.ts';
import { type ApiParts, type App, actionDependencies } from '../app.ts';
import { HttpError } from '../errors.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

const GateParams = IncidentParams.extend({ gate: z.string().transform(storable) });
const DecisionBody = DecisionRequest.pick({ digest: true, reason: true, hint: true }).nullish();
export const Proposal = z.object({
  action: z.string(),
  parameters: z.record(z.string(), z.unknown()).default({}),
  why: z.string().max(2000).default('Proposed by hand'),
});
export const Settlement = z.object({ status: z.enum(['done', 'failed']) });

const config = { access: 'approver' } as const;

const DECISIONS = [
  { path: 'actions', verdict: 'approve', summary: 'Approve a proposed change' },
  { path: 'actions', verdict: 'reject', summary: 'Reject a proposed change' },
  { path: 'reviews', verdict: 'continue', summary: 'Let a flagged run go on, with more budget' },
  { path: 'reviews', verdict: 'finish', summary: 'Finish a flagged run with what it has' },
] as const;

/** A signed-in person's decision, from the API or a page. Throws what to tell them when it does not count. */
export async function decideAs(
  { name, ...voter }: Principal,
  incidentId: string,
  ballot: Omit<DecisionRequest, 'by'>,
  parts: ApiParts,
): Promise<Gate> {
  // A proposal never changes, so its id stands for its digest. One that is given must still match.
  const digest =
    ballot.digest ?? (await listGates(parts.database, incidentId)).find(({ id }) => id === ballot.id)?.digest;
  const ruling = await submitDecision(
    actionDependencies(parts),
    incidentId,
    { ...ballot, digest, by: name },
    { ...voter, via: 'api' },
  );
  if (!ruling) throw new HttpError(404, 'The incident has no such action or review');
  if ('why' in ruling) throw new HttpError(ruling.outcome === 'forbidden' ? 403 : 409, ruling.why);
  parts.outbox.wake();
  return ruling.gate;
}

export function gateRoutes(app: App, parts: ApiParts): void {
  const { database, outbox } = parts;
  const dependencies = actionDependencies(parts);

  for (const { path, verdict, summary } of DECISIONS) {
    app.post(
      `/api/incidents/:id/${path}/:gate/${verdict}`,
      {
        config,
        schema: {
          summary,
          params: GateParams,
          body: DecisionBody,
          response: { 200: Gate },
        },
      },
      async (request) =>
        decideAs(
          requirePrincipal(request),
          request.params.id,
          { ...request.body, id: request.params.gate, verdict },
          parts,
        ),
    );
  }

  app.get(
    '/api/incidents/:id/possible-actions',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'The configured actions that may be proposed for an incident',
        params: IncidentParams,
        response: {
          200: z.object({
            actions: z.array(
              z.object({ name: z.string(), description: z.string(), parameters: z.unknown() }),
            ),
          }),
        },
      },
    },
    async ({ params: { id } }) => ({
      actions: actionsFor(await requireIncident(database, id), parts.actions).map(
        ({ settings, executor }) => ({
          name: settings.name,
          description: executor.description,
          parameters: z.toJSONSchema(executor.parameters, { io: 'input' }),
        }),
      ),
    }),
  );

  app.post(
    '/api/incidents/:id/actions',
    {
      config,
      schema: {
        summary: 'Propose one of the configured actions; it still needs approval',
        params: IncidentParams,
        body: Proposal,
        response: { 201: Action },
      },
    },
    async (request, reply) => {
      const incident = await requireIncident(database, request.params.id);
      const action = await propose(
        incident,
        request.body,
        { name: requirePrincipal(request).name, isPerson: true },
        dependencies,
      );
      outbox.wake();
      return reply.code(201).send(action);
    },
  );

  app.post(
    '/api/incidents/:id/actions/:gate/settle',
    {
      config,
      schema: {
        summary: 'Record what became of a change whose outcome is unknown',
        params: GateParams,
        body: Settlement,
        response: { 200: Action },
      },
    },
    async (request) => {
      const { id } = await requireIncident(database, request.params.id);
      const { name } = requirePrincipal(request);
      const action = await settle(database, id, request.params.gate, request.body.status, name);
      outbox.wake();
      return action;
    },
  );
}

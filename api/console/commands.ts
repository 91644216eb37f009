import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { propose } from '../../activities/actions/propose.ts';
import { settle } from '../../activities/actions/settle.ts';
import { giveFeedback } from '../../activities/feedback.ts';
import { askQuestion } from '../../activities/model/questions.ts';
import { resolveByHand } from '../../db/lifecycle.ts';
import { queueSignal } from '../../db/outbox.ts';
import { splitFromStorm } from '../../db/storms.ts';
import type { Principal } from '../../domain/access.ts';
import { DecisionRequest } from '../../domain/decide.ts';
import { parseInput } from '../../domain/validation.ts';
import { FeedbackInput } from '../../domain/feedback.ts';
import type { Incident } from '../../domain/incident.ts';
import { storable } from '../../domain/text.ts';
import { requirePrincipal } from '../access.ts';
import { type ApiParts, type App, actionDependencies } from '../app.ts';
import { decideAs, Proposal, Settlement } from '../routes/gates.ts';
import { IncidentParams, requireIncident } from '../routes/incidents.ts';
import { investigate, Investigation } from '../routes/investigate.ts';
import { incidentPath } from './format.ts';
import { parametersIn } from './propose.tsx';

/** A field left empty was not given. */
export function filledIn(fields: Iterable<[string, unknown]>): Record<string, unknown> {
  const trimmed = [...fields].map(
    ([name, value]) => [name, typeof value === 'string' ? storable(value).trim() : value] as const,
  );
  return Object.fromEntries(trimmed.filter(([, value]) => value !== ''));
}

const config = { access: 'approver', page: true } as const;
const NoFields = z.unknown();

/** What the pages' forms post to. Each does what its API route does, and leads back to the incident's page. */
export function commandRoutes(app: App, parts: ApiParts): void {
  const { database, outbox } = parts;
  app.addContentTypeParser(
    'application/x-www-form-urlencoded',
    { parseAs: 'string' },
    async (_: FastifyRequest, body: string) => filledIn(new URLSearchParams(body)),
  );

  function command<Form>(
    verb: string,
    Form: z.ZodType<Form>,
    run: (incident: Incident, form: Form, principal: Principal) => Promise<unknown>,
  ): void {
    app.post(
      `/incidents/:id/${verb}`,
      { config, schema: { params: IncidentParams } },
      async (request, reply) => {
        const incident = await requireIncident(database, request.params.id);
        await run(incident, parseInput(Form, request.body), requirePrincipal(request));
        outbox.wake();
        return reply.redirect(incidentPath(incident.id), 303);
      },
    );
  }

  // Here the digest is required: a page approves what its card showed, and nothing else.
  command(
    'decide',
    DecisionRequest.omit({ by: true }).extend({ digest: z.string().max(200) }),
    ({ id }, ballot, principal) => decideAs(principal, id, ballot, parts),
  );
  command('settle', Settlement.extend({ id: z.string() }), ({ id }, form, { name }) =>
    settle(database, id, form.id, form.status, name),
  );
  command(
    'propose',
    Proposal.omit({ parameters: true }).loose(),
    (incident, { action, why, ...fields }, { name }) => {
      const configured = parts.actions.find(({ settings }) => settings.name === action);
      const parameters = configured ? parametersIn(fields, configured) : {};
      return propose(
        incident,
        { action, parameters, why },
        { name, isPerson: true },
        actionDependencies(parts),
      );
    },
  );
  command('ask', z.object({ text: z.string().default('') }), ({ id }, { text }, { name }) =>
    askQuestion(parts, id, { text, by: name }),
  );
  command(
    'feedback',
    FeedbackInput.extend({ revision: z.coerce.number(), falseAlarm: z.stringbool().optional() }),
    ({ id }, feedback, { name }) => giveFeedback(parts, id, feedback, name),
  );
  command('resolve', NoFields, ({ id }, _, { name }) => resolveByHand(database, id, name));
  command('split', NoFields, ({ id }, _, { name }) => splitFromStorm(database, id, name));
  command('look-again', NoFields, ({ id }) => queueSignal(database, id, 'look_again'));

  app.post('/incidents', { config, schema: { body: Investigation } }, async (request, reply) =>
    reply.redirect(incidentPath(await investigate(parts, request.body, requirePrincipal(request).name)), 303),
  );
}

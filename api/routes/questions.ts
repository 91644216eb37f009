import type { FastifyReply } from 'fastify';
import { z } from 'zod';
import { askQuestion, followAnswer, listQuestions } from '../../activities/model/questions.ts';
import { findChart } from '../../db/steps.ts';
import { MAX_QUESTION_LENGTH, Question, QuestionId } from '../../domain/question.ts';
import { storable } from '../../domain/text.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { eventStreams, eventText, wantsStream } from '../event-stream.ts';
import { IncidentParams, requireIncident } from './incidents.ts';

export function questionRoutes(app: App, parts: ApiParts): void {
  const { database, outbox, log } = parts;
  const stream = eventStreams(app, log);
  const follow = (reply: FastifyReply, incidentId: string, questionId: string): FastifyReply =>
    stream(reply, async function* (signal) {
      for await (const { event, data } of followAnswer(database, incidentId, questionId, signal)) {
        yield eventText(event, data);
      }
    });

  app.post(
    '/api/incidents/:id/questions',
    {
      // It spends money, and reads further than a brief does.
      config: { access: 'approver' },
      schema: {
        summary: 'Ask the model a question; with "Accept: text/event-stream", follow it to its answer',
        params: IncidentParams,
        body: z.object({ text: z.string().max(MAX_QUESTION_LENGTH) }),
        response: { 202: Question },
      },
    },
    async (request, reply) => {
      const { id } = await requireIncident(database, request.params.id);
      const question = await askQuestion(parts, id, {
        text: request.body.text,
        by: requirePrincipal(request).name,
      });
      outbox.wake();
      if (wantsStream(request)) return follow(reply, id, question.id);
      return reply.code(202).send(question);
    },
  );

  app.get(
    '/api/incidents/:id/questions/:question/events',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'Follow a question as server-sent events: question, progress, claim and answer',
        params: IncidentParams.extend({ question: QuestionId }),
      },
    },
    async ({ params: { id, question } }, reply) => {
      const questions = await listQuestions(database, id);
      if (!questions.some((asked) => asked.id === question))
        throw new HttpError(404, 'There is no such question');
      return follow(reply, id, question);
    },
  );

  app.get(
    '/api/incidents/:id/charts/:chart',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'A chart that a piece of evidence names, as PNG',
        params: IncidentParams.extend({ chart: z.string().transform(storable) }),
      },
    },
    async ({ params: { id, chart } }, reply) => {
      const png = await findChart(database, id, chart);
      if (!png) throw new HttpError(404, 'There is no such chart');
      return reply.type('image/png').send(png);
    },
  );
}

import swagger from '@fastify/swagger';
import Fastify from 'fastify';
import { serializerCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod';
import type { z } from 'zod';
import { parseBody } from '../connectors/alerts/body.ts';
import { InputError } from '../domain/errors.ts';
import { SECOND } from '../domain/time.ts';
import { explainIssues } from '../domain/validation.ts';
import { enforceAccess } from './access.ts';
import type { ApiParts, App } from './app.ts';
import { securityHeaders } from './auth/origin.ts';
import { signInRoutes } from './auth/sign-in-routes.ts';
import { tokenRoutes } from './auth/token-routes.ts';
import { assetRoutes } from './console/assets.ts';
import { consoleRoutes } from './console/pages.tsx';
import { errorHandler, HttpError } from './errors.ts';
import { mcpRoutes } from './mcp/routes.ts';
import { openApiOptions } from './openapi.ts';
import { eventRoutes } from './routes/events.ts';
import { exportRoutes, recordingRoutes } from './routes/export.ts';
import { feedbackRoutes } from './routes/feedback.ts';
import { gateRoutes } from './routes/gates.ts';
import { historyRoutes } from './routes/history.ts';
import { incidentRoutes } from './routes/incidents.ts';
import { investigateRoutes } from './routes/investigate.ts';
import { lifecycleRoutes } from './routes/lifecycle.ts';
import { memoryRoutes } from './routes/memories.ts';
import { operationRoutes } from './routes/operations.ts';
import { questionRoutes } from './routes/questions.ts';
import { storyRoutes } from './routes/story.ts';
import { webhookRoutes } from './routes/webhooks.ts';
import { slackRoutes } from './slack/routes.ts';

export async function createServer(parts: ApiParts): Promise<App> {
  const { server, auth } = parts.config;
  const answerError = errorHandler(parts.log);
  const secure = securityHeaders(server);
  const app = Fastify({
    requestTimeout: 60 * SECOND,
    // Node would look for requests that are past it only twice a minute.
    http: { connectionsCheckingInterval: SECOND },
    trustProxy: auth.trustedProxies.length > 0 && auth.trustedProxies,
    // An address that cannot be decoded reaches no hook and no error handler.
    frameworkErrors(error, request, reply) {
      secure(reply.raw);
      answerError(error, request, reply);
    },
  }).withTypeProvider<ZodTypeProvider>();
  app.addHook('onRequest', async (_, reply) => secure(reply.raw));
  app.setValidatorCompiler<z.ZodType>(({ schema }) => (input) => {
    const { data, error } = schema.safeParse(input);
    return error ? { error: new InputError(explainIssues(error.issues)) } : { value: data };
  });
  app.setSerializerCompiler(serializerCompiler);
  // A decision needs no body, and `curl -d` calls its JSON a form.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (_: unknown, body: Buffer) =>
    body.length > 0 ? parseBody(body) : undefined,
  );
  app.setErrorHandler(answerError);
  app.setNotFoundHandler(() => {
    throw new HttpError(404, 'There is no such route; /openapi.json lists them');
  });
  enforceAccess(app, parts);

  await app.register(swagger, openApiOptions(parts.version));
  for (const routes of [
    webhookRoutes,
    slackRoutes,
    incidentRoutes,
    investigateRoutes,
    lifecycleRoutes,
    gateRoutes,
    feedbackRoutes,
    memoryRoutes,
    exportRoutes,
    questionRoutes,
    historyRoutes,
    storyRoutes,
    eventRoutes,
    recordingRoutes,
    tokenRoutes,
    mcpRoutes,
    operationRoutes,
    signInRoutes,
    consoleRoutes,
    assetRoutes,
  ]) {
    await app.register(async (scope: App) => routes(scope, parts));
  }
  return app;
}

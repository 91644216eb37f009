import type { FastifyError } from 'fastify';
import { DatabaseUnavailable } from '../../db/database.ts';
import { hasRole } from '../../domain/access.ts';
import type { ApiParts, App } from '../app.ts';
import { sendPage } from '../console/layout.tsx';
import { HttpError } from '../errors.ts';
import { oidcRoutes } from './oidc-routes.ts';
import { localPath, classifyOrigin } from './origin.ts';
import { hashSecret } from './secrets.ts';
import { signInPage } from './sign-in-page.tsx';

const MAX_FORM_BYTES = 16 * 1024;

const config = { access: 'public', page: true } as const;

interface Form {
  Querystring: { next?: unknown; code?: unknown };
  Body?: URLSearchParams;
}

export function signInRoutes(app: App, parts: ApiParts): void {
  const { auth, server } = parts.config;

  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'string', bodyLimit: MAX_FORM_BYTES }, (_, body, done) =>
    done(null, new URLSearchParams(body.toString())),
  );
  app.addHook('onRequest', async (request) => {
    // Another site could otherwise sign a person out, or in as somebody else.
    if (request.method === 'POST' && classifyOrigin(request, server.publicUrl) === 'foreign') {
      throw new HttpError(403, 'That request came from another site');
    }
  });
  app.setErrorHandler<FastifyError, Form>((error, { query }, reply) => {
    const refusal =
      error instanceof DatabaseUnavailable
        ? new HttpError(503, 'Postgres is unavailable; try again soon')
        : error;
    if (!(refusal instanceof HttpError)) throw error;
    return sendPage(
      reply.code(refusal.statusCode),
      signInPage(parts.config, localPath(query.next), refusal.message),
    );
  });

  app.get<Form>('/auth/sign-in', { config }, async ({ query }, reply) =>
    sendPage(reply, signInPage(parts.config, localPath(query.next))),
  );

  app.post<Form>('/auth/sign-in', { config, bodyLimit: MAX_FORM_BYTES }, async (request, reply) => {
    if (auth.oidc) throw new HttpError(403, 'People sign in through single sign-on here');
    const token = request.body?.get('token')?.trim() ?? '';
    const principal = await app.tokens.check(token, reply);
    if (!hasRole(principal, 'viewer')) throw new HttpError(403, 'That token may only send webhooks');
    await app.sessions.start(reply, { tokenHash: hashSecret(token) });
    return reply.redirect(localPath(request.query.next), 303);
  });

  app.get<Form>('/auth/link', { config }, async ({ query }, reply) => {
    if (!(await app.sessions.startFromLink(reply, String(query.code)))) {
      throw new HttpError(401, 'That link has expired');
    }
    return reply.redirect(localPath(query.next), 303);
  });

  app.post('/auth/sign-out', { config }, async (_, reply) => {
    await app.sessions.end(reply);
    return reply.redirect('/auth/sign-in', 303);
  });

  oidcRoutes(app, parts);
}

import { z } from 'zod';
import { listTokens } from '../../db/tokens.ts';
import { Role } from '../../domain/access.ts';
import { ApiToken, NewApiToken, TokenRequest } from '../../domain/api-token.ts';
import { storable } from '../../domain/text.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';

const config = { access: 'admin' } as const;

export function tokenRoutes(app: App, { database }: ApiParts): void {
  app.get(
    '/api/me',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'Whom Sitrep takes you for',
        response: { 200: z.object({ name: z.string(), role: Role }) },
      },
    },
    async (request) => requirePrincipal(request),
  );

  app.get(
    '/api/tokens',
    {
      config,
      schema: {
        summary: 'List the stored tokens',
        response: { 200: z.object({ tokens: z.array(ApiToken) }) },
      },
    },
    async () => ({ tokens: await listTokens(database) }),
  );

  app.post(
    '/api/tokens',
    { config, schema: { summary: 'Create a token', body: TokenRequest, response: { 201: NewApiToken } } },
    async (request, reply) =>
      reply.code(201).send(await app.tokens.create(request.body, requirePrincipal(request))),
  );

  app.delete(
    '/api/tokens/:id',
    {
      config,
      schema: {
        summary: 'Revoke a token, and end the sessions that were started with it',
        params: z.object({ id: z.string().transform(storable) }),
        response: { 200: ApiToken },
      },
    },
    async (request) => {
      const revoked = await app.tokens.revoke(request.params.id, requirePrincipal(request).name);
      if (!revoked) throw new HttpError(404, 'There is no such token');
      return revoked;
    },
  );
}

import type { FastifyReply, FastifyRequest } from 'fastify';
import { hasRole, type Principal, type Role } from '../domain/access.ts';
import type { ApiParts, App } from './app.ts';
import { localPath, classifyOrigin } from './auth/origin.ts';
import { createSessions, type Sessions } from './auth/sessions.ts';
import { Tokens } from './auth/tokens.ts';
import { HttpError } from './errors.ts';

declare module 'fastify' {
  interface FastifyContextConfig {
    /**
     * Who may call the route. A route without one stops the server from starting.
     * A `signed` route checks its sender's signature itself.
     */
    access?: Role | 'public' | 'signed';
    /** For a browser, not a program: it sends someone who is signed out to sign in, and is not in the API's document. */
    page?: boolean;
    /** A session does not count. That is so for every `sender` route. */
    tokenOnly?: boolean;
  }
  interface FastifyRequest {
    /** Null on `public` and `signed` routes. */
    principal: Principal | null;
  }
  interface FastifyInstance {
    tokens: Tokens;
    sessions: Sessions;
  }
}

/** For routes that need a role, where there always is one. */
export function requirePrincipal({ principal }: Pick<FastifyRequest, 'principal'>): Principal {
  if (!principal) throw new HttpError(401, 'Sign in first');
  return principal;
}

/** Only webhooks take the token as a basic password: a browser would remember that and send it unasked. */
function tokenIn(authorization = '', isWebhook: boolean): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  if (scheme?.toLowerCase() === 'bearer') return value;
  return scheme && isWebhook
    ? Buffer.from(value, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : undefined;
}

const onlyReads = ({ method }: FastifyRequest): boolean => method === 'GET' || method === 'HEAD';

/** A form cannot be sent again by a redirect, so its sender comes back to the page that it was on. */
function sendToSignIn(request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const next = onlyReads(request) ? request.url : URL.parse(request.headers.referer ?? '')?.pathname;
  return reply.redirect(`/auth/sign-in?next=${encodeURIComponent(localPath(next))}`, 303);
}

/** Checks each request against its route's rule, before any of its body is read. */
export function enforceAccess(app: App, parts: ApiParts): void {
  const tokens = new Tokens(parts);
  const sessions = createSessions(parts, tokens);
  app.decorate('tokens', tokens).decorate('sessions', sessions).decorateRequest('principal', null);

  async function identify(request: FastifyRequest, reply: FastifyReply): Promise<Principal | undefined> {
    const { access, tokenOnly } = request.routeOptions.config;
    const token = tokenIn(request.headers.authorization, access === 'sender');
    if (token !== undefined) return tokens.check(token, reply);
    if (tokenOnly || access === 'sender') return undefined;

    const principal = await sessions.principalOf(request);
    // A browser adds the cookie to whatever any site makes it send.
    if (
      principal &&
      !onlyReads(request) &&
      classifyOrigin(request, parts.config.server.publicUrl) !== 'ours'
    ) {
      throw new HttpError(403, "A change made with a session must come from one of Sitrep's own pages");
    }
    return principal;
  }

  app.addHook('onRoute', ({ method, url, config }) => {
    if (!config?.access) throw new Error(`${String(method)} ${url} has no access rule`);
  });
  app.addHook('onRequest', async (request, reply) => {
    const { access = 'public', page } = request.routeOptions.config;
    if (access === 'public' || access === 'signed') return;
    const principal = await identify(request, reply);
    if (!principal && page) return sendToSignIn(request, reply);
    if (!principal) throw new HttpError(401, 'Send a token as "Authorization: Bearer <token>"');
    request.principal = principal;
    if (!hasRole(principal, access)) throw new HttpError(403, `This needs the ${access} role`);
  });
}

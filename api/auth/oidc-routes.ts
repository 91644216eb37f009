import { z } from 'zod';
import { settleName } from '../../db/sessions.ts';
import { errorMessage } from '../../domain/errors.ts';
import { MINUTE } from '../../domain/time.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { cookiesFor } from './cookies.ts';
import { localPath } from './origin.ts';
import { missingClaims, personIn } from './people.ts';
import { Challenge, Provider } from './provider.ts';

/** Time enough to find a second factor. */
const ATTEMPT_LIFETIME_MS = 15 * MINUTE;

const Attempt = Challenge.extend({ next: z.string() });
const config = { access: 'public', page: true } as const;

/** One cookie an attempt, so that two tabs can sign in at once. Nothing is stored for a stranger. */
const cookieOf = (state: string): string => `attempt_${state.slice(0, 8)}`;

export function oidcRoutes(app: App, { config: { auth, server }, database, log }: ApiParts): void {
  const { oidc } = auth;
  if (!oidc) return;
  const provider = new Provider(oidc, `${server.publicUrl}/auth/callback`);
  const cookies = cookiesFor(server);

  const failWith =
    (status: number, message: string) =>
    (error: Error & { error?: string }): never => {
      // The library's errors hold whole responses, tokens included.
      const why = [
        errorMessage(error),
        error.error,
        error.cause instanceof Error && errorMessage(error.cause),
      ];
      log.warn({ why: why.filter(Boolean).join(': ') }, 'a sign-in failed');
      throw new HttpError(status, `${message}; Sitrep's log has the cause`);
    };

  app.get<{ Querystring: { next?: unknown } }>('/auth/oidc', { config }, async ({ query }, reply) => {
    const { url, challenge } = await provider
      .begin()
      .catch(failWith(502, 'The sign-in provider cannot be reached'));
    const attempt = new URLSearchParams({ ...challenge, next: localPath(query.next) });
    cookies.set(reply, cookieOf(challenge.state), attempt.toString(), ATTEMPT_LIFETIME_MS);
    return reply.redirect(url.href, 303);
  });

  app.get<{ Querystring: { state?: unknown } }>('/auth/callback', { config }, async (request, reply) => {
    const cookie = cookieOf(String(request.query.state));
    const attempt = Attempt.safeParse(
      Object.fromEntries(new URLSearchParams(cookies.read(request, cookie))),
    ).data;
    if (!attempt) throw new HttpError(400, 'That sign-in took too long, or began in another browser');
    cookies.clear(reply, cookie);

    const claims = await provider
      .finish(request.url, attempt)
      .catch(failWith(401, 'The provider did not sign you in'));
    const person = personIn(claims, oidc);
    const [{ iss, sub: subject }] = claims;
    const name = await settleName(database, { issuer: String(iss), subject, name: person.name });
    if (!(await app.sessions.start(reply, { ...person, name }))) {
      log.warn({ name, hasVerifiedEmail: person.email !== null }, 'someone with no role was refused');
      const told = [
        `${name} has no role here`,
        ...missingClaims(claims, oidc),
        'An admin can give one in auth.oidc.roles',
      ];
      throw new HttpError(403, told.join('. '));
    }
    return reply.redirect(localPath(attempt.next), 303);
  });
}

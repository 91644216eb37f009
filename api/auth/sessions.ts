import type { FastifyReply, FastifyRequest } from 'fastify';
import { deleteSession, findSession, type Holder, insertSession } from '../../db/sessions.ts';
import { auditAccess } from '../../db/tokens.ts';
import type { Principal } from '../../domain/access.ts';
import type { ApiParts } from '../app.ts';
import { cookiesFor } from './cookies.ts';
import { findRole } from './people.ts';
import { hashSecret, newSecret } from './secrets.ts';
import type { Tokens } from './tokens.ts';

const COOKIE = 'session';

type Parts = Pick<ApiParts, 'config' | 'database'>;

/** Sign-ins, kept in Postgres so that every API process knows them. */
export interface Sessions {
  principalOf(request: FastifyRequest): Promise<Principal | undefined>;
  /** False, with nothing started, when the holder has no role. */
  start(reply: FastifyReply, holder: Holder): Promise<boolean>;
  startFromLink(reply: FastifyReply, code: string): Promise<boolean>;
  end(reply: FastifyReply): Promise<void>;
}

/** A link's code is stored like a session, under a key that no cookie hashes to. */
const linkKey = (code: string): string => `link:${hashSecret(code)}`;

/** The path of a link that signs in as a token's holder, without showing the token, and then opens `next`. */
export async function createSignInLink(
  { config, database }: Parts,
  token: string,
  next: string,
): Promise<string> {
  const code = newSecret();
  await insertSession(database, linkKey(code), { tokenHash: hashSecret(token) }, config.auth.sessionLifetime);
  return `/auth/link?code=${code}&next=${next}`;
}

export function createSessions({ config, database }: Parts, tokens: Tokens): Sessions {
  const { oidc, sessionLifetime } = config.auth;
  const cookies = cookiesFor(config.server);

  async function identify(holder: Holder): Promise<Principal | undefined> {
    if ('tokenHash' in holder) return tokens.holderOf(holder.tokenHash);
    const role = oidc && findRole(holder, oidc);
    return role && { name: holder.name, role };
  }

  async function forget(request: FastifyRequest): Promise<void> {
    const id = cookies.read(request, COOKIE);
    if (id) await deleteSession(database, hashSecret(id));
  }

  async function start(reply: FastifyReply, holder: Holder): Promise<boolean> {
    const principal = await identify(holder);
    if (!principal) return false;
    const id = newSecret();
    await forget(reply.request);
    await auditAccess(database, principal.name, 'sign_in', {
      role: principal.role,
      with: 'tokenHash' in holder ? 'token' : 'oidc',
    });
    await insertSession(database, hashSecret(id), holder, sessionLifetime);
    cookies.set(reply, COOKIE, id, sessionLifetime);
    return true;
  }

  return {
    start,
    async principalOf(request) {
      const id = cookies.read(request, COOKIE);
      const holder = id ? await findSession(database, hashSecret(id)) : undefined;
      return holder && identify(holder);
    },
    async startFromLink(reply, code) {
      const holder = await findSession(database, linkKey(code));
      return holder !== undefined && start(reply, holder);
    },
    async end(reply) {
      cookies.clear(reply, COOKIE);
      await forget(reply.request);
    },
  };
}

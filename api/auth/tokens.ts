import type { FastifyReply } from 'fastify';
import type { Database } from '../../db/database.ts';
import { deleteToken, insertToken, listTokens, type StoredToken } from '../../db/tokens.ts';
import type { Principal } from '../../domain/access.ts';
import type { ApiToken, NewApiToken, TokenRequest } from '../../domain/api-token.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { ApiParts } from '../app.ts';
import { HttpError } from '../errors.ts';
import { hashSecret, newSecret } from './secrets.ts';

export const FAILURE_WINDOW_MS = MINUTE;
export const MAX_FAILURES = 30;
/** Bounds the memory that a flood can take. Further addresses share one allowance. */
const MAX_ADDRESSES = 1000;

/** The different wrong tokens that each address has sent. One that is merely out of date counts once. */
export class Failures {
  readonly #byAddress = new Map<string, Set<string>>();
  #windowEnd = 0;

  record(address: string, hash: string): 'new' | 'repeated' | 'excess' {
    if (Date.now() >= this.#windowEnd) {
      this.#byAddress.clear();
      this.#windowEnd = Date.now() + FAILURE_WINDOW_MS;
    }
    const key = this.#byAddress.has(address) || this.#byAddress.size < MAX_ADDRESSES ? address : 'others';
    const tried = this.#byAddress.get(key) ?? new Set();
    if (tried.has(hash)) return 'repeated';
    if (tried.size >= MAX_FAILURES) return 'excess';
    this.#byAddress.set(key, tried.add(hash));
    return 'new';
  }
}

/** How long a process trusts its copy of the stored tokens, and so how long a revoked one may still work. */
export const REVOCATION_DELAY_MS = 5 * SECOND;
/** Tells a stored token from any other without asking Postgres, and lets secret scanners find one. */
const STORED_PREFIX = 'sitrep_';

/** The tokens of the settings and those in Postgres. */
export class Tokens {
  readonly #database: Database;
  readonly #log: ApiParts['log'];
  readonly #configured: Map<string, Principal>;
  readonly #failures = new Failures();
  #copy: { takenAt: number; byHash: Promise<Map<string, StoredToken>> } | undefined;

  constructor({ config: { auth }, database, log }: Pick<ApiParts, 'config' | 'database' | 'log'>) {
    this.#database = database;
    this.#log = log;
    this.#configured = new Map(
      auth.tokens.map(({ name, role, token }) => [hashSecret(token.reveal()), { name, role }]),
    );
    if (auth.token) this.#configured.set(hashSecret(auth.token.reveal()), { name: 'admin', role: 'admin' });
  }

  /** Throws 401 or 429. A valid token always passes, since its sender may share an address with a guesser. */
  async check(token: string, reply: FastifyReply): Promise<Principal> {
    const hash = hashSecret(token);
    const mayBeStored = token.startsWith(STORED_PREFIX);
    const known = this.#configured.get(hash) ?? (mayBeStored ? await this.#stored(hash) : undefined);
    if (known) return known;

    const address = reply.request.ip;
    const attempt = this.#failures.record(address, hash);
    // Another process may have made it a moment ago. Only a new try earns a read, so a flood costs few.
    const recent = mayBeStored && (await this.#stored(hash, attempt === 'new' ? 0 : REVOCATION_DELAY_MS));
    if (recent) return recent;
    if (attempt === 'new') this.#log.warn({ address }, 'a wrong token was refused');
    if (attempt === 'excess') {
      reply.header('retry-after', FAILURE_WINDOW_MS / SECOND);
      throw new HttpError(429, 'Too many wrong tokens came from this address; wait a minute');
    }
    throw new HttpError(401, 'The token is not valid');
  }

  /** For a session that was started with a token, and lasts only while the token does. */
  async holderOf(hash: string): Promise<Principal | undefined> {
    return this.#configured.get(hash) ?? (await this.#stored(hash)) ?? this.#stored(hash, 0);
  }

  async create(request: TokenRequest, by: Principal): Promise<NewApiToken> {
    const token = STORED_PREFIX + newSecret();
    const id = newSecret().slice(0, 12);
    return { ...(await insertToken(this.#database, { ...request, id, hash: hashSecret(token) }, by)), token };
  }

  async revoke(id: string, by: string): Promise<ApiToken | undefined> {
    const revoked = await deleteToken(this.#database, id, by);
    this.#copy = undefined;
    return revoked;
  }

  async #stored(hash: string, maxAgeMs = REVOCATION_DELAY_MS): Promise<Principal | undefined> {
    if (!this.#copy || performance.now() - this.#copy.takenAt >= maxAgeMs) {
      const byHash = listTokens(this.#database).then(
        (all) => new Map(all.map((token) => [token.hash, token])),
      );
      byHash.catch(() => (this.#copy = undefined));
      this.#copy = { takenAt: performance.now(), byHash };
    }
    const token = (await this.#copy.byHash).get(hash);
    const isLive = token && (token.expiresAt === null || Date.parse(token.expiresAt) > Date.now());
    return isLive
      ? { name: token.name, role: token.role, makers: [...new Set([token.createdBy, ...token.makers])] }
      : undefined;
  }
}

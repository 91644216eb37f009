import type { Principal } from '../domain/access.ts';
import type { ApiToken, TokenRequest } from '../domain/api-token.ts';
import { appendAudit } from './audit.ts';
import type { Database, Queryable } from './database.ts';

const COLUMNS = `id, name, role, created_by AS "createdBy", created_at AS "createdAt", expires_at AS "expiresAt"`;

export type StoredToken = ApiToken & { hash: string; makers: string[] };

export function listTokens(database: Queryable): Promise<StoredToken[]> {
  return database.query(`SELECT ${COLUMNS}, hash, makers FROM api_tokens ORDER BY created_at`);
}

export function insertToken(
  database: Database,
  { id, hash, name, role, expiresIn }: TokenRequest & { id: string; hash: string },
  { name: by, makers = [] }: Principal,
): Promise<ApiToken> {
  return database.transaction(async (transaction) => {
    const [token] = (await transaction.query<ApiToken>(
      `INSERT INTO api_tokens (id, hash, name, role, created_by, expires_at, makers)
       VALUES ($1, $2, $3, $4, $5, now() + $6 * interval '1 ms', $7) RETURNING ${COLUMNS}`,
      [id, hash, name, role, by, expiresIn, [by, ...makers]],
    )) as [ApiToken];
    await auditAccess(transaction, by, 'create_token', token);
    return token;
  });
}

export function deleteToken(database: Database, id: string, by: string): Promise<ApiToken | undefined> {
  return database.transaction(async (transaction) => {
    const [token] = await transaction.query<ApiToken>(
      `DELETE FROM api_tokens WHERE id = $1 RETURNING ${COLUMNS}`,
      [id],
    );
    if (token) await auditAccess(transaction, by, 'revoke_token', token);
    return token;
  });
}

/** A line of the audit log that belongs to no incident. */
export function auditAccess(
  database: Queryable,
  actor: string,
  name: string,
  detail: Record<string, unknown>,
): Promise<void> {
  return appendAudit(database, '', { kind: 'access', actor, name, outcome: 'done', detail });
}

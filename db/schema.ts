import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Queryable } from './database.ts';
import { tlsFailure } from './tls.ts';

const MIGRATIONS_DIR = fileURLToPath(new URL('migrations', import.meta.url));
const MIGRATIONS_TABLE = 'sitrep_migrations';

/** Applies the migrations that are missing, and names them. Several processes may call it at once. */
export async function migrate(databaseUrl: string): Promise<string[]> {
  const { runner } = await import('node-pg-migrate');
  const quiet = (): void => {};
  const applied = await runner({
    databaseUrl,
    dir: MIGRATIONS_DIR,
    migrationsTable: MIGRATIONS_TABLE,
    direction: 'up',
    singleTransaction: true,
    advisoryLockMode: 'wait',
    logger: { info: quiet, warn: quiet, error: quiet },
  }).catch((error: unknown) => {
    const why = tlsFailure(error);
    throw why ? new Error(`Postgres is unavailable: ${why}`, { cause: error }) : error;
  });
  return applied.map(({ name }) => name);
}

export async function pendingMigrations(database: Queryable): Promise<string[]> {
  const [table] = await database.query<{ name: string | null }>('SELECT to_regclass($1)::text AS name', [
    MIGRATIONS_TABLE,
  ]);
  const applied = table?.name
    ? await database.query<{ name: string }>(`SELECT name FROM ${MIGRATIONS_TABLE}`)
    : [];
  return readdirSync(MIGRATIONS_DIR)
    .map((file) => file.replace(/\.sql$/, ''))
    .filter((migration) => !applied.some(({ name }) => name === migration));
}

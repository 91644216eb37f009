import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { SECOND } from '../domain/time.ts';
import { type Queryable, tlsFailure } from './database.ts';
import pg from 'pg';

const MIGRATIONS_DIR = fileURLToPath(new URL('migrations', import.meta.url));
const MIGRATIONS_TABLE = 'sitrep_migrations';

/** While a change of the schema waits for a table, so does every query behind it. */
const LOCK_TIMEOUT = '20s';
const LOCK_NOT_AVAILABLE = '55P03';

/** Applies the migrations that are missing, and names them. Several processes may call it at once. */
export async function migrate(databaseUrl: string): Promise<string[]> {
  const { runner } = await import('node-pg-migrate');
  const quiet = (): void => {};
  const client = new pg.Client({ connectionString: databaseUrl, connectionTimeoutMillis: 10 * SECOND });
  client.on('error', quiet);
  try {
    await client.connect();
    // The runner's own lock belongs to a session, and behind PgBouncer only a transaction keeps to one.
    await client.query(
      `BEGIN; SELECT pg_advisory_xact_lock(hashtext('sitrep migrate')); SET LOCAL lock_timeout = '${LOCK_TIMEOUT}'`,
    );
    const applied = await runner({
      dbClient: client,
      dir: MIGRATIONS_DIR,
      migrationsTable: MIGRATIONS_TABLE,
      direction: 'up',
      noLock: true,
      // It commits the transaction that is open, or leaves it to us when there is nothing to apply.
      singleTransaction: true,
      logger: { info: quiet, warn: quiet, error: quiet },
    });
    await client.query('COMMIT');
    return applied.map(({ name }) => name);
  } catch (error) {
    const why = tlsFailure(error);
    if (why) throw new Error(`Postgres is unavailable: ${why}`, { cause: error });
    if (!(error instanceof pg.DatabaseError) || error.code !== LOCK_NOT_AVAILABLE) throw error;
    throw new Error(
      `Nothing was migrated: a transaction has held one of Sitrep's tables for over ${LOCK_TIMEOUT}. Find it in pg_stat_activity, or try again`,
      { cause: error },
    );
  } finally {
    await client.end();
  }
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

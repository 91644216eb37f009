import pg from 'pg';
import { errorMessage } from '../domain/errors.ts';
import { SECOND } from '../domain/time.ts';

const UNTRUSTED = /CERT|^UNABLE_TO_VERIFY_/;

/**
 * Why a connection failed, with the remedy where psql would have connected with the same URL: our driver takes
 * `prefer`, `require` and `verify-ca` for `verify-full`.
 */
export function tlsFailure(error: unknown): string | undefined {
  const message = errorMessage(error);
  if (UNTRUSTED.test(String((error as { code?: unknown } | null)?.code))) {
    return (
      `its certificate was refused (${message}). In DATABASE_URL, name its CA with sslrootcert=<file>, ` +
      'or add uselibpqcompat=true to have sslmode check only what it does in psql'
    );
  }
  if (message === 'The server does not support SSL connections') {
    return 'it offers no TLS, and sslmode=prefer does not fall back as in psql. To go without, use sslmode=disable';
  }
  return undefined;
}

/** Postgres is down, full or restarting. The same work may succeed later. */
export class DatabaseUnavailable extends Error {
  override readonly name = 'DatabaseUnavailable';
}

export interface Queryable {
  query<Row extends object>(sql: string, values?: unknown[]): Promise<Row[]>;
}

export interface Database extends Queryable {
  transaction<Result>(work: (transaction: Queryable) => Promise<Result>): Promise<Result>;
  close(): Promise<void>;
}

/** SQLSTATE classes: connection, login, missing database, conflict, resources, operator, system; read-only. */
const PASSING_FAULT = /^(?:08|28|3D|40|53|57|58|25006)/;

/** Rows are read in the domain's terms: times as ISO strings, and 64-bit counts as numbers. */
const types = new pg.TypeOverrides();
const parseDate = pg.types.getTypeParser(pg.types.builtins.TIMESTAMPTZ) as (text: string) => Date;
types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => parseDate(text).toISOString());
types.setTypeParser(pg.types.builtins.INT8, Number);

export function openDatabase(url: string, poolSize: number): Database {
  const pool = new pg.Pool({
    connectionString: url,
    max: poolSize,
    types,
    application_name: 'sitrep',
    keepAlive: true,
    // Statements that a transaction starts together share a round trip, and still run in order.
    pipeline: true,
    connectionTimeoutMillis: 5 * SECOND,
    query_timeout: 30 * SECOND,
  });
  // A dropped connection fails the query that meets it. Unheard, its event would end the process.
  pool.on('error', () => {});
  pool.on('connect', (client) => client.on('error', () => {}));

  return {
    ...queryable(pool),
    async transaction(work) {
      const client = await pool.connect().catch(classify);
      const transaction = queryable(client);
      try {
        const [, result] = await Promise.all([transaction.query('BEGIN'), work(transaction)]);
        await transaction.query('COMMIT');
        client.release();
        return result;
      } catch (error) {
        // Closing the connection rolls back, and unlike ROLLBACK cannot hang on a dead server.
        client.release(true);
        throw error;
      }
    },
    close: () => pool.end(),
  };
}

function queryable(client: pg.Pool | pg.PoolClient): Queryable {
  return {
    query: async <Row extends object>(sql: string, values?: unknown[]) =>
      (await client.query<Row>(sql, values).catch(classify)).rows,
  };
}

function classify(error: unknown): never {
  if (error instanceof pg.DatabaseError && !PASSING_FAULT.test(error.code ?? '')) throw error;
  throw new DatabaseUnavailable(`Postgres is unavailable: ${tlsFailure(error) ?? errorMessage(error)}`, {
    cause: error,
  });
}

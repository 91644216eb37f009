import { requireDatabaseUrl } from '../../config/database.ts';
import { checkGuardRails } from '../../config/guard-rails.ts';
import { temporalConnection } from '../../config/temporal.ts';
import { openDatabase } from '../../db/database.ts';
import { pendingMigrations } from '../../db/schema.ts';
import { errorMessage } from '../../domain/errors.ts';
import { count } from '../../domain/text.ts';
import { type Check, examine } from './check.ts';

export const checkSettings: Check = async ({ config }) => [
  await examine('settings', async () => {
    checkGuardRails(config, 'api');
    return ['ok', `valid for the ${config.environment} environment`];
  }),
];

export const checkPostgres: Check = async ({ config }) => [
  await examine('postgres', async () => {
    if (!config.database.url && config.environment === 'local') return ['skip', '`sitrep dev` runs its own'];
    const database = openDatabase(requireDatabaseUrl(config), 1);
    try {
      const pending = await pendingMigrations(database);
      if (pending.length > 0)
        return ['fail', `${count(pending.length, 'migration')} to apply: run \`sitrep migrate\``];
      const [state] = await database.query<{ version: string; writable: boolean }>(
        `SELECT current_setting('server_version') AS version,
                current_setting('transaction_read_only') = 'off' AND has_table_privilege('incidents', 'INSERT') AS writable`,
      );
      return state?.writable
        ? ['ok', `PostgreSQL ${state.version}, migrated and writable`]
        : ['fail', 'cannot be written to: use the primary, as a user who may insert'];
    } finally {
      await database.close();
    }
  }),
];

export const checkTemporal: Check = async ({ config }) => [
  await examine('temporal', async () => {
    const { address, namespace, taskQueue } = config.temporal;
    if (!address && config.environment === 'local') return ['skip', '`sitrep dev` runs its own'];
    const options = await temporalConnection(config);
    const { Connection } = await import('@temporalio/client');
    const { hasWorker } = await import('../../api/temporal.ts');
    // Without the interceptor that retries.
    const connection = Connection.lazy({ ...options, interceptors: [] });
    try {
      return (await hasWorker(connection, config.temporal))
        ? ['ok', `namespace ${namespace}, with a worker on the queue ${taskQueue}`]
        : ['warn', `namespace ${namespace} has no worker on the queue ${taskQueue}: start \`sitrep worker\``];
    } catch (error) {
      return ['fail', `${address}: ${errorMessage(error)}`];
    } finally {
      await connection.close();
    }
  }),
];

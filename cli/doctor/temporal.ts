import { temporalConnection } from '../../config/temporal.ts';
import { messageOf } from '../../domain/errors.ts';
import { type Check, examine } from './check.ts';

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
      return ['fail', `${address}: ${messageOf(error)}`];
    } finally {
      await connection.close();
    }
  }),
];

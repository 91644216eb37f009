import { inOwnFolder } from './folder.ts';
import { startPostgres } from './postgres.ts';
import type { Server, StartOptions } from './server.ts';
import { startTemporal } from './temporal.ts';

export { freePort } from './ports.ts';
export { startPostgres } from './postgres.ts';
export { findTemporalCli } from './temporal-cli.ts';
export { startTemporal } from './temporal.ts';

export interface Stack extends Server {
  databaseUrl: string;
  temporalAddress: string;
  temporalUiUrl: string;
}

/** Postgres and Temporal with its UI, started side by side. If either fails, neither is left running. */
export function startStack({ dataDir, progress, signal }: StartOptions): Promise<Stack> {
  // One claim for both, or two starts at once could each win one server.
  return inOwnFolder(dataDir, '.', async () => {
    const failed = new AbortController();
    const options = {
      dataDir,
      progress,
      signal: signal ? AbortSignal.any([signal, failed.signal]) : failed.signal,
    };
    const starting = [startPostgres(options), startTemporal(options)] as const;
    const stop = async (): Promise<void> => {
      await Promise.allSettled(starting.map(async (server) => (await server).stop()));
    };
    try {
      const [postgres, temporal] = await Promise.all(starting);
      return {
        databaseUrl: postgres.url,
        temporalAddress: temporal.address,
        temporalUiUrl: temporal.uiUrl!,
        stop,
        exited: Promise.race([postgres.exited, temporal.exited]),
      };
    } catch (error) {
      failed.abort();
      await stop();
      throw error;
    }
  });
}

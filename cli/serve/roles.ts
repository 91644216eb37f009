import { newSecret } from '../../api/auth/secrets.ts';
import { checkGuardRails } from '../../config/guard-rails.ts';
import type { Config } from '../../config/load.ts';
import { Secret } from '../../domain/secret.ts';
import { DEFAULT_PORT, openParts, serveUntilStopped } from './parts.ts';

// Each role loads only its own code, which takes a second or so.

export async function serveApi(config: Config, port = config.server.port ?? DEFAULT_PORT): Promise<void> {
  checkGuardRails(config, 'api');
  const { startApi } = await import('../../api/start.ts');
  const { auth } = config;
  if (!auth.token && auth.tokens.length === 0 && !auth.oidc) {
    auth.token = new Secret(newSecret());
    console.error(`SITREP_TOKEN is not set, so this run's token is ${auth.token.reveal()}`);
  }
  await serveUntilStopped(async (lifetime) => {
    const parts = await openParts(config, lifetime);
    const { url } = lifetime.own(await startApi(parts, parts.telemetry.plugin, port));
    parts.log.info({ url, environment: config.environment }, 'the API is listening');
  });
}

export async function serveWorker(config: Config): Promise<void> {
  checkGuardRails(config, 'worker');
  const { startWorker } = await import('../../workers/worker.ts');
  await serveUntilStopped(async (lifetime) => {
    const parts = await openParts(config, lifetime);
    lifetime.own(await startWorker(parts)).stopped.catch(lifetime.fail);
    const { host, workerPort } = config.server;
    if (workerPort !== undefined) {
      const { serveWorkerStatus } = await import('../../workers/status-server.ts');
      lifetime.own(await serveWorkerStatus(host, workerPort, parts.telemetry));
    }
    parts.log.info({ taskQueue: config.temporal.taskQueue }, 'the worker is polling');
  });
}

import type { AddressInfo } from 'node:net';
import type { ClientPlugin } from '@temporalio/client';
import type { FastifyInstance } from 'fastify';
import { SECOND } from '../domain/time.ts';
import type { ApiParts } from './app.ts';
import { createIntake } from './intake.ts';
import { startOutbox } from './outbox.ts';
import { startReconciler } from './reconciler/reconciler.ts';
import { createServer } from './server.ts';
import { connectWorkflows } from './temporal.ts';

/** Compose and Kubernetes kill a process after 30 s, and the outbox has yet to stop. */
const GRACE_MS = 20 * SECOND;

/** Takes no new requests, and answers those under way. One that outlasts the grace is cut off. */
export async function drain(app: FastifyInstance): Promise<void> {
  // Closing ends only the connections that are idle now. The others would be kept for reuse for over a minute.
  app.server.keepAliveTimeout = 1;
  const deadline = setTimeout(() => app.server.closeAllConnections(), GRACE_MS);
  await app.close().finally(() => clearTimeout(deadline));
}

interface RunningApi {
  url: string;
  /** Answers the requests under way, and takes no new ones. */
  stop(): Promise<void>;
}

export async function startApi(
  parts: Omit<ApiParts, 'workflows' | 'outbox' | 'intake'>,
  plugin: ClientPlugin,
  port: number,
): Promise<RunningApi> {
  const { config, database, log } = parts;
  const workflows = await connectWorkflows(config, plugin, log);
  const outbox = startOutbox(database, workflows, log);
  const reconciler = startReconciler({ config, database, log, runs: workflows.runs });
  const app = await createServer({
    ...parts,
    workflows,
    outbox,
    intake: createIntake(database, outbox, config),
  });
  const stop = async (): Promise<void> => {
    await drain(app);
    await Promise.all([outbox.stop(), reconciler.stop()]);
    await workflows.close();
  };

  const { host } = config.server;
  try {
    await app.listen({ host, port });
  } catch (error) {
    await stop();
    throw error;
  }
  const hostInUrl = host.includes(':') ? `[${host}]` : host;
  return { url: `http://${hostInUrl}:${(app.server.address() as AddressInfo).port}`, stop };
}

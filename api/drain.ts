import type { FastifyInstance } from 'fastify';
import { SECOND } from '../domain/time.ts';

/** Compose and Kubernetes kill a process after 30 s, and the outbox has yet to stop. */
const GRACE_MS = 20 * SECOND;

/** Takes no new requests, and answers those under way. One that outlasts the grace is cut off. */
export async function drain(app: FastifyInstance): Promise<void> {
  // Closing ends only the connections that are idle now. The others would be kept for reuse for over a minute.
  app.server.keepAliveTimeout = 1;
  const deadline = setTimeout(() => app.server.closeAllConnections(), GRACE_MS);
  await app.close().finally(() => clearTimeout(deadline));
}

import { z } from 'zod';
import { METRICS_TYPE } from '../../activities/instruments.ts';
import { pendingMigrations } from '../../db/schema.ts';
import type { ApiParts, App } from '../app.ts';

const Readiness = z.object({ ready: z.boolean(), postgres: z.string(), temporal: z.string() });
const open = { access: 'public' } as const;

export function operationRoutes(app: App, parts: ApiParts): void {
  const { database, workflows } = parts;

  app.get('/healthz', { config: open, schema: { summary: 'The process is up' } }, async () => ({
    ok: true,
  }));

  app.get(
    '/readyz',
    {
      config: open,
      schema: {
        summary: 'Alerts are both accepted and worked on',
        response: { 200: Readiness, 503: Readiness },
      },
    },
    async (_, reply) => {
      const down = (): string => 'unreachable';
      const [postgres, temporal] = await Promise.all([
        pendingMigrations(database).then(
          ({ length }) => (length > 0 ? 'needs `sitrep migrate`' : 'ok'),
          down,
        ),
        workflows.hasWorker().then((found) => (found ? 'ok' : 'no worker is polling'), down),
      ]);
      const ready = postgres === 'ok' && temporal === 'ok';
      return reply.code(ready ? 200 : 503).send({ ready, postgres, temporal });
    },
  );

  app.get('/metrics', { config: open, schema: { summary: 'Prometheus metrics' } }, async (_, reply) =>
    reply.type(METRICS_TYPE).send(await parts.readMetrics()),
  );

  app.get('/openapi.json', { config: open, schema: { summary: 'This document' } }, async () => app.swagger());
}

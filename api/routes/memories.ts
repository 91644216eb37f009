import { z } from 'zod';
import { forgetMemory, listMemories } from '../../db/memories.ts';
import { MemoryPage } from '../../domain/memory.ts';
import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { HttpError } from '../errors.ts';
import { IncidentParams } from './incidents.ts';

export function memoryRoutes(app: App, { database }: ApiParts): void {
  app.get(
    '/api/memories',
    {
      config: { access: 'viewer' },
      schema: {
        summary: 'What is remembered of closed incidents, the last written first',
        querystring: z.object({
          limit: z.coerce.number().int().min(1).max(1000).default(50),
          cursor: z.coerce.number().int().optional().describe('The `next` of the page before.'),
        }),
        response: { 200: MemoryPage },
      },
    },
    async ({ query }) => listMemories(database, query),
  );

  app.delete(
    '/api/memories/:id',
    {
      config: { access: 'approver' },
      schema: {
        summary: 'Delete the memory of an incident for good',
        params: IncidentParams,
        response: { 200: z.object({ deleted: z.string() }) },
      },
    },
    async (request) => {
      const { id } = request.params;
      if (await forgetMemory(database, id, requirePrincipal(request).name)) return { deleted: id };
      throw new HttpError(404, 'There is no memory of that incident');
    },
  );
}

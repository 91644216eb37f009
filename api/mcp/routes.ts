import { requirePrincipal } from '../access.ts';
import type { ApiParts, App } from '../app.ts';
import { classifyOrigin } from '../auth/origin.ts';
import { HttpError } from '../errors.ts';

const config = { access: 'viewer', tokenOnly: true } as const;

/** MCP over streamable HTTP. Each request stands alone, so any API process can answer it. */
export function mcpRoutes(app: App, parts: ApiParts): void {
  app.post(
    '/mcp',
    { config, schema: { summary: 'The MCP server: JSON-RPC over streamable HTTP' } },
    async (request) => {
      if (classifyOrigin(request, parts.config.server.publicUrl) === 'foreign') {
        throw new HttpError(403, 'That request came from another site');
      }
      // Loaded when it is first asked for: many installations never do.
      const { answer } = await import('./server.ts');
      return answer(request, requirePrincipal(request), parts);
    },
  );

  app.route({
    method: ['GET', 'DELETE'],
    url: '/mcp',
    config,
    schema: { hide: true },
    async handler(_, reply) {
      reply.header('allow', 'POST');
      throw new HttpError(405, 'This MCP server keeps no sessions and opens no streams; send a POST');
    },
  });
}

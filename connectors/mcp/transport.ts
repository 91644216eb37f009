import { type FetchLike, StreamableHTTPClientTransport, type Transport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { MIB } from '../files/text.ts';
import type { HttpClient, HttpResponse } from '../http/client.ts';
import { HttpError } from '../http/failure.ts';
import type { McpServerSettings } from './settings.ts';

/** How servers of the 2025 protocols turn down `server/discover`. */
const NOT_UNDERSTOOD = [400, 404, 405, 406, 415, 422];

export function stdioTransport(
  settings: Extract<McpServerSettings, { type: 'stdio' }>,
  cwd: string,
): Transport {
  const { command, args, env, secretEnv, maxResponseMiB } = settings;
  const secrets = Object.entries(secretEnv).map(([name, value]) => [name, value.reveal()] as const);
  return new StdioClientTransport({
    ...{ command, args, cwd },
    env: { ...env, ...Object.fromEntries(secrets) },
    maxBufferSize: maxResponseMiB * MIB,
    // It would be mixed into our log, unredacted.
    stderr: 'ignore',
  });
}

/** Through the shared HTTP layer, with its credentials, size cap and rules for redirects. */
export function httpTransport(
  url: string,
  http: HttpClient,
  signal: AbortSignal,
): StreamableHTTPClientTransport {
  const fetch: FetchLike = async (_, { method, headers, body } = {}) => {
    // The SDK asks for a stream of the server's own news, which nothing here wants.
    if (method !== 'POST' && method !== 'DELETE') return new Response(null, { status: 405 });
    const sent = Object.fromEntries(new Headers(headers));
    const answer = await http
      .text({
        ...{ method, signal, path: [], headers: sent },
        body: typeof body === 'string' ? { text: body, type: 'application/json' } : undefined,
      })
      .catch((error: unknown): HttpResponse<string> => {
        // The SDK must see this status, to go on with the older handshake.
        const isProbe = sent['mcp-method'] === 'server/discover';
        if (!(isProbe && error instanceof HttpError && NOT_UNDERSTOOD.includes(error.status))) throw error;
        return { status: error.status, headers: {}, body: '' };
      });
    const kept = ['content-type', 'mcp-session-id'].flatMap((name): [string, string][] =>
      name in answer.headers ? [[name, String(answer.headers[name])]] : [],
    );
    return new Response(answer.body || null, { status: answer.status, headers: kept });
  };
  return new StreamableHTTPClientTransport(new URL(url), { fetch });
}

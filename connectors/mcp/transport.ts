import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import type { FetchLike, Transport } from '@modelcontextprotocol/sdk/shared/transport.js';
import { MIB } from '../files/text.ts';
import type { HttpClient } from '../http/client.ts';
import type { McpServerSettings } from './settings.ts';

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
    const answer = await http.text({
      ...{ method, signal, path: [], headers: Object.fromEntries(new Headers(headers)) },
      body: typeof body === 'string' ? { text: body, type: 'application/json' } : undefined,
    });
    const kept = ['content-type', 'mcp-session-id'].flatMap((name): [string, string][] =>
      name in answer.headers ? [[name, String(answer.headers[name])]] : [],
    );
    return new Response(answer.body || null, { status: answer.status, headers: kept });
  };
  return new StreamableHTTPClientTransport(new URL(url), { fetch });
}

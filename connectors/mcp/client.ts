import {
  type CallToolResult,
  Client,
  ProtocolError,
  SdkError,
  SdkErrorCode,
  StreamableHTTPClientTransport,
  type Tool,
  type Transport,
} from '@modelcontextprotocol/client';
import { errorMessage, SourceError } from '../../domain/errors.ts';
import { clip } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import { unlessAborted } from '../http/abort.ts';
import { HttpClient } from '../http/client.ts';
import { quotable } from '../http/failure.ts';
import type { McpServerSettings } from './settings.ts';
import { httpTransport, stdioTransport } from './transport.ts';
import { type Standing, toolStanding } from './standing.ts';

const MAX_PAGES = 20;
/** Far more than is kept, so that a secret is still whole when it is redacted. */
const MAX_TEXT = 64 * 1024;

/** One configured MCP server. Each use is a session of its own, so nothing outlives a call. Faults are SourceErrors. */
export class McpClient {
  readonly system: string;
  readonly #settings: McpServerSettings;
  readonly #connect: (signal: AbortSignal) => Transport;

  constructor(settings: McpServerSettings, baseDir: string) {
    this.system = `MCP (${settings.name})`;
    this.#settings = settings;
    if (settings.type === 'stdio') {
      this.#connect = () => stdioTransport(settings, baseDir);
    } else {
      const http = new HttpClient('MCP', settings, { name: settings.name, baseDir });
      this.#connect = (signal) => httpTransport(settings.url, http, signal);
    }
  }

  /** Whether each allow-listed tool may be used. */
  survey(signal?: AbortSignal): Promise<Standing[]> {
    return this.#inSession(signal, async (client) => {
      const listed = await this.#list(client);
      return this.#settings.tools.map((name) => toolStanding(name, listed));
    });
  }

  /** The text of a tool's result. What the tool declares is read again first, since a server may have changed. */
  call(name: string, args: Record<string, unknown>, signal: AbortSignal): Promise<string> {
    return this.#inSession(signal, async (client) => {
      if (!this.#settings.tools.includes(name)) throw this.#lasting(`may not be asked for ${name}`);
      const { problem } = toolStanding(name, await this.#list(client));
      if (problem !== undefined) throw this.#lasting(`was not asked for ${name}: ${problem}`);

      const result = await client.callTool({ name, arguments: args }, this.#options);
      if (result.isError) throw this.#lasting(`says that ${name} failed: ${quotable(textIn(result), [])}`);
      return textIn(result);
    });
  }

  async #list(client: Client): Promise<Tool[]> {
    return (await client.listTools(undefined, this.#options)).tools;
  }

  async #inSession<Result>(
    given: AbortSignal | undefined,
    work: (client: Client) => Promise<Result>,
  ): Promise<Result> {
    const { timeout, type } = this.#settings;
    const deadline = new AbortController();
    const late = new SourceError(`${this.system} did not answer within ${timeout / SECOND} s`, {
      transient: true,
    });
    const timer = setTimeout(() => deadline.abort(late), timeout);
    const signal = AbortSignal.any([deadline.signal, ...(given ? [given] : [])]);

    const client = new Client(
      { name: 'sitrep', version: '1' },
      {
        listMaxPages: MAX_PAGES,
        // An older command may ignore the question of which protocols it speaks, and must leave time for the call.
        versionNegotiation: { mode: 'auto', probe: type === 'stdio' ? { timeoutMs: timeout / 3 } : {} },
      },
    );
    const transport = this.#connect(signal);
    try {
      return await unlessAborted(
        client.connect(transport, this.#options).then(() => work(client)),
        signal,
      );
    } catch (error) {
      signal.throwIfAborted();
      throw this.#explained(error);
    } finally {
      // A courtesy: the server also drops a session that is left idle.
      if (transport instanceof StreamableHTTPClientTransport)
        await transport.terminateSession().catch(() => {});
      clearTimeout(timer);
      await client.close();
    }
  }

  /** The SDK's own limit on a request must not come before ours on the session. */
  get #options(): { timeout: number } {
    return { timeout: 2 * this.#settings.timeout };
  }

  #explained(error: unknown): SourceError {
    if (error instanceof SourceError) return error;
    if (error instanceof SdkError && error.cause instanceof SourceError) return error.cause;
    const said = quotable(errorMessage(error), []);
    const closed = error instanceof SdkError && error.code === SdkErrorCode.ConnectionClosed;
    if (closed || error instanceof ProtocolError) return this.#lasting(`failed: ${said}`);
    if (said.startsWith('spawn ')) return this.#lasting(`could not be started: ${said}`);
    return this.#lasting(
      `does not answer as an MCP server does; check its ${this.#settings.type === 'http' ? 'url' : 'command'}`,
    );
  }

  #lasting(fault: string): SourceError {
    return new SourceError(`${this.system} ${fault}`, { transient: false });
  }
}

/** Images and audio are left out, and links to resources are never followed. */
function textIn({ content, structuredContent }: CallToolResult): string {
  const pieces = content.flatMap((piece) => {
    if (piece.type === 'text') return piece.text;
    return piece.type === 'resource' && 'text' in piece.resource ? piece.resource.text : [];
  });
  return clip(
    pieces.join('\n').trim() || (structuredContent ? JSON.stringify(structuredContent) : ''),
    MAX_TEXT,
  );
}

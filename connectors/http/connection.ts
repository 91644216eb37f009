import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import type { Dispatcher } from 'undici';
import { errorMessage } from '../../domain/errors.ts';
import { NotSentError } from './failure.ts';
import { proxyFromEnvironment } from './proxy.ts';
import type { HttpSettings } from './settings.ts';

export interface Credentials {
  headers: Record<string, string>;
  /** What no message may quote. */
  secrets: string[];
}

/** Who to be towards a server, where a connector works that out itself. */
export interface Identity {
  headers: Record<string, string>;
  tls: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'servername' | 'rejectUnauthorized'>;
}

export type ConnectionSettings = HttpSettings & { identity?: () => Promise<Identity> };

/** Turns settings into sockets and headers. Files are read for each request, so rotated ones take effect. */
export class Connection {
  readonly #system: string;
  readonly #settings: ConnectionSettings;
  readonly #baseDir: string;
  #pool: { key: string; dispatcher: Dispatcher } | undefined;

  constructor(system: string, settings: ConnectionSettings, baseDir: string) {
    this.#system = system;
    this.#settings = settings;
    this.#baseDir = baseDir;
  }

  async credentials(): Promise<Credentials> {
    const { auth, tenant, headers: extra = {} } = this.#settings;
    const headers = Object.entries(extra).map(([name, value]): [string, string] => [name, value.reveal()]);
    headers.push(...Object.entries((await this.#settings.identity?.())?.headers ?? {}));
    if (auth && 'header' in auth) headers.push([auth.header, auth.value.reveal()]);
    else if (auth) headers.push(['authorization', await this.#authorization(auth)]);

    // The last word of "Bearer abc" or "Token token=abc" is the part that a server would echo.
    const secrets = headers.flatMap(([, value]) => [value, value.replace(/^\w+ (token=)?/, '')]);
    if (auth && 'password' in auth) secrets.push(auth.password.reveal());
    if (tenant !== undefined) headers.push(['x-scope-orgid', tenant]);
    return { headers: Object.fromEntries(headers), secrets };
  }

  async dispatcher(): Promise<Dispatcher> {
    // Loaded here so that a command which only validates settings does not wait for it.
    const { Agent, ProxyAgent } = await import('undici');
    const { url, tls = {}, proxy, timeout } = this.#settings;
    const [ca, cert, key] = await Promise.all(
      [tls.caFile, tls.certFile, tls.keyFile].map(async (file) => file && this.#read(file)),
    );
    const own = (await this.#settings.identity?.())?.tls;
    const poolKey = JSON.stringify([ca, cert, key, own]);
    if (this.#pool?.key === poolKey) return this.#pool.dispatcher;

    // A replaced pool is not closed, since requests may be on their way to it. Its sockets end when idle.
    const connect = { ca, cert, key, timeout, ...(tls.serverName && { servername: tls.serverName }), ...own };
    const uri =
      proxy === false ? undefined : (proxy?.reveal() ?? proxyFromEnvironment(new URL(url), process.env));
    const options = { headersTimeout: 0, bodyTimeout: 0 };
    const dispatcher = uri
      ? new ProxyAgent({ ...options, uri, requestTls: connect, proxyTunnel: false })
      : new Agent({ ...options, connect });
    this.#pool = { key: poolKey, dispatcher };
    return dispatcher;
  }

  async #authorization(auth: Exclude<HttpSettings['auth'], { header: string } | undefined>): Promise<string> {
    if ('bearer' in auth) return `Bearer ${auth.bearer.reveal()}`;
    if ('bearerFile' in auth) return `Bearer ${(await this.#read(auth.bearerFile)).trim()}`;
    return `Basic ${Buffer.from(`${auth.username}:${auth.password.reveal()}`).toString('base64')}`;
  }

  async #read(file: string): Promise<string> {
    try {
      return await readFile(resolve(this.#baseDir, file), 'utf8');
    } catch (error) {
      throw new NotSentError(`${this.#system} needs a file that cannot be read: ${errorMessage(error)}`, {
        transient: false,
      });
    }
  }
}

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError, errorMessage } from '../domain/errors.ts';
import { explainIssues } from '../domain/validation.ts';
import { type ClientOptions, LOCAL_URL } from './options.ts';

/** What `sitrep dev` leaves in its data folder, so that other commands find it with no flags. */
export const DEV_FILES = { url: 'url', token: 'token' };

const Refusal = z.object({ error: z.object({ message: z.string() }) });

/** The commands' way to a running Sitrep. */
export class ApiClient {
  readonly #url: string;
  readonly #token: string;

  constructor(url: string, token: string) {
    this.#url = url.replace(/\/$/, '');
    this.#token = token;
  }

  static from({ url, data }: ClientOptions): ApiClient {
    const kept = (name: string): string | undefined =>
      existsSync(join(data, name)) ? readFileSync(join(data, name), 'utf8').trim() : undefined;
    const devUrl = kept(DEV_FILES.url);
    const target = url ?? devUrl ?? LOCAL_URL;
    const address = URL.parse(target);
    if (!address || !/^https?:$/.test(address.protocol)) {
      throw new InputError(`--url: expected an address such as ${LOCAL_URL}`);
    }
    // Here and below, `fetch` would refuse too, but with the secret in its message.
    if (address.username || address.password) {
      throw new InputError('--url takes no user name or password; the token goes in SITREP_TOKEN');
    }
    // The token of `sitrep dev` goes to no other server.
    const isDev = devUrl !== undefined && URL.parse(devUrl)?.href === address.href;
    const token = process.env.SITREP_TOKEN?.trim() || (isDev ? kept(DEV_FILES.token) : undefined);
    if (!token) throw new InputError(`Set SITREP_TOKEN to a token of the Sitrep at ${target}`);
    if (/\s/.test(token))
      throw new InputError('SITREP_TOKEN must hold one token, with no space or line break');
    return new ApiClient(target, token);
  }

  async get<Schema extends z.ZodType>(
    path: string[],
    schema: Schema,
    query: Record<string, string> = {},
  ): Promise<z.output<Schema>> {
    return this.#read(await this.send(path, { query }), schema);
  }

  async post<Schema extends z.ZodType>(
    path: string[],
    body: unknown,
    schema: Schema,
  ): Promise<z.output<Schema>> {
    return this.#read(await this.send(path, { body }), schema);
  }

  async send(
    path: string[],
    { body, query, method }: { body?: unknown; query?: Record<string, string>; method?: string },
  ): Promise<Response> {
    const url = new URL([this.#url, ...path.map(encodeURIComponent)].join('/'));
    url.search = new URLSearchParams(query).toString();
    const hasBody = body !== undefined;
    const response = await fetch(url, {
      method: method ?? (hasBody ? 'POST' : 'GET'),
      headers: {
        authorization: `Bearer ${this.#token}`,
        ...(hasBody && { 'content-type': 'application/json' }),
      },
      body: hasBody ? JSON.stringify(body) : undefined,
    }).catch((error: Error) => {
      throw new Error(`Sitrep at ${this.#url} cannot be reached: ${errorMessage(error.cause ?? error)}`);
    });
    if (response.ok) return response;

    const refusal = Refusal.safeParse(await response.json().catch(() => null)).data;
    const message = refusal?.error.message ?? `${this.#url} answered ${response.status}`;
    throw [400, 404].includes(response.status) ? new InputError(message) : new Error(message);
  }

  /** A proxy's sign-in page, another service and another release all answer 200 too. */
  async #read<Schema extends z.ZodType>(response: Response, schema: Schema): Promise<z.output<Schema>> {
    const unexpected = (why: string): Error =>
      new Error(`${this.#url} did not answer as Sitrep does: ${why}`);
    const body: unknown = await response.json().catch(() => {
      throw unexpected('its answer is not JSON, or was cut off');
    });
    const read = schema.safeParse(body);
    if (read.success) return read.data;
    throw unexpected(explainIssues(read.error.issues));
  }
}

import type { Dispatcher } from 'undici';
import type { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { jsonExcess, TO_FIRST_FAULT } from '../../domain/json-size.ts';
import { SECOND } from '../../domain/time.ts';
import { MIB } from '../files/text.ts';
import type { SourcePlace } from '../source.ts';
import { unlessAborted } from './abort.ts';
import { type RequestBody, encodeBody, readBody } from './body.ts';
import { Connection, type ConnectionSettings } from './connection.ts';
import { HttpError, explanationIn, networkFailure, quotable } from './failure.ts';
import type { HttpSettings } from './settings.ts';
import { type Parameters, urlBelow } from './url.ts';

/** An error's explanation comes early in its body. */
const MAX_ERROR_BYTES = 16 * 1024;
/** More than the densest series of samples hold. Empty objects would fill memory well within the limit of bytes. */
const VALUES_PER_MIB = 200_000;
const MAX_REDIRECTS = 3;
/** A larger `X-RateLimit-Reset` is a date, as GitHub's is, and not a wait. */
const MAX_WAIT_SECONDS = 86_400;

export interface HttpRequest {
  /** Default: POST with a body, GET without. */
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Segments below the configured URL, not yet encoded. */
  path: readonly string[];
  query?: Parameters;
  headers?: Record<string, string>;
  body?: RequestBody;
  signal: AbortSignal;
}

export interface HttpResponse<Body> {
  status: number;
  headers: Dispatcher.ResponseData['headers'];
  body: Body;
}

/**
 * Talks to one configured server and no other. It throws a SourceError (an HttpError when there is a status), or
 * the signal's reason once that is aborted. It never retries: Temporal does.
 */
export class HttpClient {
  /** What messages call the server: "Prometheus", or "Prometheus (eu)" for a source with a name of its own. */
  readonly system: string;
  readonly #settings: HttpSettings;
  readonly #connection: Connection;

  constructor(product: string, settings: ConnectionSettings, place: SourcePlace) {
    this.system = place.name.toLowerCase() === product.toLowerCase() ? product : `${product} (${place.name})`;
    this.#settings = settings;
    this.#connection = new Connection(this.system, settings, place.baseDir);
  }

  async text(request: HttpRequest): Promise<HttpResponse<string>> {
    const pieces: string[] = [];
    const response = await this.#stream(request, (piece) => pieces.push(piece));
    return { ...response, body: pieces.join('') };
  }

  async json<Schema extends z.ZodType>(
    request: HttpRequest,
    schema: Schema,
  ): Promise<HttpResponse<z.output<Schema>>> {
    const response = await this.text({
      ...request,
      headers: { accept: 'application/json', ...request.headers },
    });
    return { ...response, body: this.parse(response.body, schema) };
  }

  /** Hands over each line that is not empty as it arrives. Those taken before a failure were whole. */
  async lines(request: HttpRequest, take: (line: string) => void): Promise<void> {
    let unfinished = '';
    const finish = (line: string): void => {
      const text = line.endsWith('\r') ? line.slice(0, -1) : line;
      if (text !== '') take(text);
    };
    await this.#stream(request, (piece) => {
      const lines = piece.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? '';
      lines.forEach(finish);
    });
    finish(unfinished);
  }

  /** Reads a body, or one line of it, as JSON of the given shape. */
  parse<Schema extends z.ZodType>(text: string, schema: Schema): z.output<Schema> {
    const excess = jsonExcess(text, Math.ceil(this.#settings.maxResponseMiB) * VALUES_PER_MIB);
    if (excess) throw this.#lasting(`answered with JSON past a limit: ${excess}`);
    let json: unknown;
    try {
      json = JSON.parse(text);
    } catch {
      throw this.#lasting('did not answer with JSON; check its url, and for a login page in front of it');
    }
    const parsed = schema.safeParse(json, TO_FIRST_FAULT);
    if (parsed.success) return parsed.data;
    const field = quotable(parsed.error.issues[0]?.path.join('.') ?? '', []);
    throw this.#lasting(`answered with JSON of an unexpected shape${field && `, at ${field}`}`);
  }

  async #stream(
    request: HttpRequest,
    take: (piece: string) => void,
  ): Promise<Omit<HttpResponse<never>, 'body'>> {
    const { timeout, maxResponseMiB } = this.#settings;
    const url = urlBelow(this.#settings.url, request.path, request.query);
    const { headers: credentials, secrets } = await this.#connection.credentials();

    const deadline = new AbortController();
    const timer = setTimeout(() => {
      const message = `${this.system} did not answer within ${timeout / SECOND} s`;
      deadline.abort(new SourceError(message, { transient: true }));
    }, timeout);
    const signal = AbortSignal.any([request.signal, deadline.signal]);
    const fail = (error: unknown): never => {
      signal.throwIfAborted();
      throw error instanceof SourceError ? error : networkFailure(this.system, error, secrets);
    };

    try {
      const response = await this.#send(url, { ...request, signal }, credentials).catch(fail);
      const { statusCode: status, headers } = response;
      if (status >= 300) {
        // The status is the news, even if the body then breaks off.
        const pieces: string[] = [];
        await readBody(response, MAX_ERROR_BYTES, (piece) => pieces.push(piece), fail).catch(() => false);
        const detail = quotable(explanationIn(pieces.join('')), secrets);
        const message = `${this.system} answered ${status}${detail && `: ${detail}`}`;
        // Datadog gives its wait in a header of its own.
        const ownWait = status === 429 && Number(headers['x-ratelimit-reset']) < MAX_WAIT_SECONDS;
        const wait = headers['retry-after'] ?? (ownWait ? headers['x-ratelimit-reset'] : undefined);
        throw new HttpError(message, status, wait?.toString());
      }
      const whole = await readBody(response, maxResponseMiB * MIB, take, fail);
      if (!whole) throw this.#lasting(`answered with more than ${maxResponseMiB} MiB (maxResponseMiB)`);
      return { status, headers };
    } finally {
      clearTimeout(timer);
    }
  }

  async #send(first: URL, request: HttpRequest, credentials: object): Promise<Dispatcher.ResponseData> {
    const dispatcher = await this.#connection.dispatcher();
    const payload = request.body && encodeBody(request.body);
    const method = request.method ?? (payload ? 'POST' : 'GET');
    const headers = lowerCaseKeys({
      'user-agent': 'sitrep',
      'accept-encoding': 'gzip',
      ...(payload && { 'content-type': payload.type }),
      ...request.headers,
      ...credentials,
    });

    let url = first;
    for (let redirects = 0; ; redirects++) {
      const { origin, pathname, search } = url;
      const options = { origin, path: pathname + search, method, headers, body: payload?.text };
      // undici does not notice an abort while it is still connecting, or waiting for a proxy's tunnel.
      const response = await unlessAborted(
        dispatcher.request({ ...options, signal: request.signal }),
        request.signal,
      );
      const { statusCode: status } = response;
      const location = response.headers.location?.toString();
      if (status < 300 || status >= 400 || location === undefined) return response;

      await response.body.dump();
      url = new URL(location, url);
      const refuse = (why: string): HttpError =>
        new HttpError(`${this.system} answered ${status}: ${why}`, status);
      if (url.origin !== first.origin) throw refuse(`a redirect to ${url.origin}, which is not followed`);
      if (method !== 'GET' && status < 307)
        throw refuse(`a redirect that would drop the ${method}; check its url`);
      if (redirects === MAX_REDIRECTS) throw refuse('too many redirects');
    }
  }

  #lasting(fault: string): SourceError {
    return new SourceError(`${this.system} ${fault}`, { transient: false });
  }
}

/** So that a later header replaces an earlier one however it is spelt. */
function lowerCaseKeys(headers: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

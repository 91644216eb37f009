import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { HttpClient, HttpRequest, HttpResponse } from '../http/client.ts';
import { HttpError } from '../http/failure.ts';
import { HttpSettings, WebUrl } from '../http/settings.ts';

/** The most that GitHub gives. */
export const PAGE_SIZE = 100;
const MAX_PAGES = 5;

export const HEADERS = { accept: 'application/vnd.github+json', 'x-github-api-version': '2022-11-28' };

export const GitHubSettings = HttpSettings.extend({ url: WebUrl.default('https://api.github.com') });

export const Repository = z
  .string()
  .regex(/^[\w-]{1,100}\/(?!\.\.?$)[\w.-]{1,100}$/, 'expected owner/name, such as acme/payments');

export function repositoryPath(repository: string, ...below: string[]): string[] {
  return ['repos', ...repository.split('/'), ...below];
}

const Limits = z.object({
  resources: z.object({ core: z.object({ remaining: z.number(), reset: z.number() }) }),
});

type Get = Pick<HttpRequest, 'path' | 'query' | 'signal'>;

/** Reads from GitHub's REST API, minding its pages and its rate limits. */
export class GitHubApi {
  readonly #http: HttpClient;

  constructor(http: HttpClient) {
    this.#http = http;
  }

  async get<Schema extends z.ZodType>(request: Get, schema: Schema): Promise<HttpResponse<z.output<Schema>>> {
    try {
      return await this.#http.json({ ...request, headers: HEADERS }, schema);
    } catch (error) {
      if (!isRateLimit(error)) throw error;
      const retryAfterMs = error.retryAfterMs ?? (await this.#untilReset(request.signal));
      throw new SourceError(error.message, { transient: true, retryAfterMs });
    }
  }

  /** Reads pages until there are no more, or it has `enough`. `isCut` when it had to give up before either. */
  async list<Item extends z.ZodType>(
    request: Get,
    item: Item,
    enough: (items: z.output<Item>[]) => boolean,
  ): Promise<{ items: z.output<Item>[]; isCut: boolean }> {
    const items: z.output<Item>[] = [];
    for (let page = 1; page <= MAX_PAGES; page++) {
      // The link only says that there is more. A URL from an answer is never fetched.
      const query = { ...request.query, per_page: PAGE_SIZE, page };
      const { body, headers } = await this.get({ ...request, query }, z.array(item));
      items.push(...body);
      if (enough(items) || !String(headers.link).includes('rel="next"')) return { items, isCut: false };
    }
    return { items, isCut: true };
  }

  /** Asking costs none of the allowance. With some left, it was a limit on bursts, for which GitHub advises a minute. */
  async #untilReset(signal: AbortSignal): Promise<number> {
    const asking = this.#http.json({ path: ['rate_limit'], headers: HEADERS, signal }, Limits);
    const core = (await asking.catch(() => undefined))?.body.resources.core;
    return core?.remaining === 0 ? Math.max(0, core.reset * SECOND - Date.now()) : MINUTE;
  }
}

function isRateLimit(error: unknown): error is HttpError {
  if (!(error instanceof HttpError)) return false;
  return error.status === 429 || (error.status === 403 && /rate limit/i.test(error.message));
}

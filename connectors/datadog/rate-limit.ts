import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { SourceError } from '../../domain/errors.ts';
import { SECOND } from '../../domain/time.ts';
import type { HttpResponse } from '../http/client.ts';
import { HttpError } from '../http/failure.ts';

/**
 * Paces the requests to one endpoint by what its answers say is left. An organisation may be allowed 300 searches a
 * minute or two in ten seconds, and shares them with everyone who is searching.
 */
export class RateLimit {
  readonly #system: string;
  /** Never more under way than are left, and one until that is known. */
  readonly #inTurn = pLimit(1);
  #spentUntil = 0;

  constructor(system: string) {
    this.#system = system;
  }

  /** Throws a SourceError when its turn would come after `deadline`. */
  send<Body>(
    request: () => Promise<HttpResponse<Body>>,
    deadline: number,
    signal: AbortSignal,
  ): Promise<HttpResponse<Body>> {
    return this.#inTurn(async () => {
      for (;;) {
        await this.#waitForReset(deadline, signal);
        try {
          const response = await request();
          this.#note(
            Number(response.headers['x-ratelimit-remaining']),
            Number(response.headers['x-ratelimit-reset']) * SECOND,
          );
          return response;
        } catch (error) {
          if (!(error instanceof HttpError) || error.status !== 429 || error.retryAfterMs === undefined)
            throw error;
          this.#note(0, error.retryAfterMs);
        }
      }
    });
  }

  #note(remaining: number, resetMs: number): void {
    this.#inTurn.concurrency = Number.isInteger(remaining) ? Math.max(1, remaining) : Infinity;
    // The header is in whole seconds, so it reads 0 during the last.
    if (remaining === 0) this.#spentUntil = Date.now() + (resetMs || SECOND);
  }

  async #waitForReset(deadline: number, signal: AbortSignal): Promise<void> {
    while (this.#spentUntil > Date.now()) {
      const retryAfterMs = this.#spentUntil - Date.now();
      if (this.#spentUntil > deadline) {
        throw new SourceError(`${this.#system}'s rate limit for searches is used up`, {
          transient: true,
          retryAfterMs,
        });
      }
      await sleep(retryAfterMs, undefined, { signal }).catch(() => signal.throwIfAborted());
    }
  }
}

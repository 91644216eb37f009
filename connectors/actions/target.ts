import { SourceError, errorMessage } from '../../domain/errors.ts';
import type { Plan } from '../../domain/gate.ts';
import { HttpClient, type HttpRequest } from '../http/client.ts';
import { HttpError, NotSentError } from '../http/failure.ts';
import type { HttpSettings } from '../http/settings.ts';
import { urlBelow } from '../http/url.ts';
import type { SourcePlace } from '../source.ts';
import { NoEffectError } from './action.ts';

type Request = Plan['request'];

/** The server that an action changes. It writes down a request for a plan, and later sends that and no other. */
export class Target {
  readonly http: HttpClient;
  readonly #url: string;

  constructor(product: string, settings: HttpSettings, place: SourcePlace) {
    this.http = new HttpClient(product, settings, place);
    this.#url = settings.url;
  }

  request(method: 'POST' | 'PATCH', path: readonly string[], body: Request['body']): Request {
    return { method, url: this.#shown(path), body };
  }

  /** Gives the answer's body. Throws a NoEffectError when it is certain that the target did not act. */
  async send(
    request: Request,
    how: Pick<HttpRequest, 'path' | 'headers' | 'body' | 'signal'>,
  ): Promise<string> {
    if (request.url !== this.#shown(how.path)) {
      throw new NoEffectError('The action has been given another target since this was proposed', false);
    }
    const method = request.method as HttpRequest['method'];
    try {
      return (await this.http.text({ method, body: { json: request.body }, ...how })).body;
    } catch (error) {
      throw wasTurnedAway(error) ? new NoEffectError(error.message, error.transient, error) : error;
    }
  }

  /** A query string in a configured URL is often a token. */
  #shown(path: readonly string[]): string {
    const { origin, pathname, search } = urlBelow(this.#url, path);
    return `${origin}${pathname}${search && '?<secret>'}`;
  }
}

/** For what `perform` reads before it writes: a failure there has changed nothing. */
export function beforeSending<Value>(reading: Promise<Value>): Promise<Value> {
  return reading.catch((error: unknown) => {
    throw new NoEffectError(errorMessage(error), !(error instanceof SourceError) || error.transient, error);
  });
}

/** A 5xx may come from a gateway whose server went on working, and a 302 or 303 may follow a success. */
function wasTurnedAway(error: unknown): error is SourceError {
  if (error instanceof HttpError) return error.status < 499 && ![302, 303].includes(error.status);
  return error instanceof NotSentError;
}

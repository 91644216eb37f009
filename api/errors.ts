import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import type { Logger } from 'pino';
import { z } from 'zod';
import { sizeInWords } from '../connectors/files/text.ts';
import { DatabaseUnavailable } from '../db/database.ts';
import { InputError, SourceError } from '../domain/errors.ts';

/** The one shape of every error. */
export const ErrorBody = z.object({ error: z.object({ code: z.string(), message: z.string() }) });

const CODES: Record<number, string> = {
  400: 'bad_request',
  401: 'unauthenticated',
  403: 'forbidden',
  404: 'not_found',
  409: 'conflict',
  413: 'too_large',
  429: 'too_many_requests',
  500: 'internal',
  502: 'source_failed',
  503: 'unavailable',
};

export class HttpError extends Error {
  readonly statusCode: number;

  constructor(statusCode: number, message: string) {
    super(message);
    this.statusCode = statusCode;
  }
}

export function errorHandler(log: Logger) {
  return (error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply => {
    const [status, message] = describe(error, request);
    if (status === 500) log.error({ error, route: request.routeOptions.url }, 'request failed');
    if (error instanceof DatabaseUnavailable) log.warn(error.message);
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    if (status === 503) reply.header('retry-after', '5');
    // A sender that is cut off in mid-upload sees a broken pipe, not our answer.
    reply.removeHeader('connection');
    request.raw.resume();
    return reply.code(status).send({ error: { code: CODES[status] ?? 'bad_request', message } });
  };
}

function describe(error: FastifyError, request: FastifyRequest): [status: number, message: string] {
  if (error instanceof InputError) return [400, error.message];
  if (error instanceof SourceError) return [502, error.message];
  if (error instanceof HttpError) return [error.statusCode, error.message];
  if (error instanceof DatabaseUnavailable) return [503, 'Postgres is unavailable; send this again later'];
  if (error.statusCode === 413) {
    return [413, `The body is over the limit of ${sizeInWords(request.routeOptions.bodyLimit)}`];
  }
  if (error.statusCode !== undefined && error.statusCode < 500) return [error.statusCode, error.message];
  return [500, 'Something went wrong; the log has the cause'];
}

import { z } from 'zod';
import { SourceError, errorMessage } from '../../domain/errors.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';

/** Enough for a server's own explanation, and short enough for a line of a brief. */
const MAX_DETAIL = 200;
/** Shorter values, such as a header's "1", are no credentials, and hiding them would garble the message. */
const MIN_SECRET_LENGTH = 4;

/** The server answered, with a status other than 2xx. */
export class HttpError extends SourceError {
  readonly status: number;

  constructor(message: string, status: number, retryAfter?: string) {
    super(message, { transient: isTransientStatus(status), retryAfterMs: parseRetryAfter(retryAfter) });
    this.status = status;
  }
}

/** The request failed before its first byte left, so the server cannot have acted on it. */
export class NotSentError extends SourceError {}

/** 499 is how Prometheus and nginx report a cancelled query. 501 and 505 will not change. */
function isTransientStatus(status: number): boolean {
  return status >= 500 ? ![501, 505].includes(status) : [408, 425, 429, 499].includes(status);
}

function parseRetryAfter(header = ''): number | undefined {
  if (/^\d+(\.\d+)?$/.test(header)) return Number(header) * SECOND;
  const time = Date.parse(header);
  return Number.isNaN(time) ? undefined : Math.max(0, time - Date.now());
}

const NETWORK_FAULTS = new Map([
  ['ECONNREFUSED', 'connection refused'],
  ['ECONNRESET', 'connection lost'],
  ['UND_ERR_SOCKET', 'connection lost'],
  ['ENOTFOUND', 'no such host'],
]);
/** A certificate or a request that is wrong now will be wrong on the next attempt too. */
const LASTING_FAULT = /CERT|SSL|TLS|ISSUER|SIGNATURE|INVALID_ARG|INVALID_URL/;
/** No connection was made, or the server's certificate was refused during the handshake. */
const BEFORE_SENDING =
  /^(?:ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT)$|CERT|^UNABLE_TO_VERIFY_/;

/** No answer came, or only part of one. The cause is not kept, because it may quote a credential. */
export function networkFailure(system: string, error: unknown, secrets: readonly string[]): SourceError {
  const code = String((error as { code?: string | number } | null)?.code);
  const fault = NETWORK_FAULTS.get(code) ?? quotable(errorMessage(error), secrets);
  const Failure = BEFORE_SENDING.test(code) ? NotSentError : SourceError;
  return new Failure(`${system} could not be reached: ${fault}`, {
    transient: !LASTING_FAULT.test(code),
  });
}

const ENVELOPES = ['message', 'reason', 'error', 'detail', 'errorMessages', 'errors'];
/** VictoriaMetrics repeats the query first, which would leave no room for the reason. */
const ECHOED_QUERY = /^error when executing query=".*?" (?:on the time range|for) \([^()]*\): /s;
const MAX_ENVELOPE_DEPTH = 8;
/** Jira says what is wrong with each field under `errors`. */
const FieldErrors = z.object({ errors: z.record(z.string(), z.string()) });

function explainFailure(value: unknown, depth = 0): string {
  if (typeof value === 'string') return value;
  if (typeof value !== 'object' || value === null || depth > MAX_ENVELOPE_DEPTH) return '';
  if (Array.isArray(value)) return explainFailure(value[0], depth + 1);
  const told = ENVELOPES.map((key) => explainFailure((value as Record<string, unknown>)[key], depth + 1));
  const fields = Object.entries(FieldErrors.safeParse(value).data?.errors ?? {});
  return told.find(Boolean) ?? fields.map(([field, problem]) => `${field}: ${problem}`).join('; ');
}

/** What an error's body says, in any of the usual envelopes. A gateway's HTML page says only its title. */
export function explanationIn(body: string): string {
  try {
    return explainFailure(JSON.parse(body)).replace(ECHOED_QUERY, '');
  } catch {
    return body.trimStart().startsWith('<') ? (/<title>([^<]{1,200})</i.exec(body)?.[1] ?? '') : body;
  }
}

/** A server's words, made fit for a brief. Some servers echo the credential that they refuse. */
export function quotable(text: string, secrets: readonly string[]): string {
  const hidden = secrets
    .filter((secret) => secret.length >= MIN_SECRET_LENGTH)
    .reduce((rest, secret) => rest.replaceAll(secret, '<secret>'), text);
  return clip(oneLine(hidden), MAX_DETAIL);
}

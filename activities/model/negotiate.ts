import { HOUR } from '../../domain/time.ts';
import type { Request } from '../../model/chat.ts';
import { type Dialect, dialectAfter, firstDialect } from '../../model/dialect.ts';
import { finalText, type ProviderResponse } from '../../model/reply.ts';
import type { Endpoint } from '../../model/routing.ts';
import { ProviderFault, UnknownApi } from './provider.ts';

/** After this long a server is tried afresh, in case it has been upgraded. */
const REMEMBERED_MS = 12 * HOUR;

/** What this process has learnt of each server and model. */
export const dialects = new Map<string, { dialect: Dialect; until: number }>();

const keyFor = ({ api, baseUrl, name }: Endpoint): string => `${api} ${baseUrl} ${name}`;

export function knownDialect(endpoint: Endpoint): Dialect {
  const known = dialects.get(keyFor(endpoint));
  return known && known.until > Date.now() ? known.dialect : firstDialect(endpoint);
}

function remember(endpoint: Endpoint, dialect: Dialect): void {
  const known = dialects.get(keyFor(endpoint))?.until ?? 0;
  dialects.set(keyFor(endpoint), { dialect, until: known > Date.now() ? known : Date.now() + REMEMBERED_MS });
}

export interface Sent {
  /** All that were paid for. The last is the one that counts. */
  responses: ProviderResponse[];
}

export interface Negotiation<Result extends Sent> {
  requestIn(dialect: Dialect): Request;
  send(request: Request, dialect: Dialect): Promise<Result>;
  /** Whether a whole reply fits the request's schema. */
  fits(text: string): boolean;
}

type Agreed<Result> = Result & { request: Request; dialect: Dialect };

/** Sends a request in whichever dialect the server turns out to take, and remembers that. */
export async function negotiate<Result extends Sent>(
  endpoint: Endpoint,
  negotiation: Negotiation<Result>,
): Promise<Agreed<Result>> {
  const first = await untilAccepted(knownDialect(endpoint), negotiation);
  const { dialect } = first;
  remember(endpoint, dialect);
  const ignoresSchema = ({ request, responses }: Agreed<Result>): boolean => {
    const last = responses.at(-1);
    const text = last && request.text ? finalText(last) : '';
    // Under a schema, even a reply that is cut off begins as JSON.
    return text !== '' && !(last?.status === 'completed' ? negotiation.fits(text) : text.startsWith('{'));
  };
  if (dialect.schema !== 'accepted' || !ignoresSchema(first)) return first;

  const second =
    endpoint.api === 'auto' && dialect.api === 'responses'
      ? await untilAccepted({ ...dialect, api: 'chat' }, negotiation).catch((error: unknown) => {
          if (error instanceof ProviderFault) return error;
          throw error;
        })
      : undefined;
  if (second instanceof ProviderFault && second.transient) return first;
  const other = second instanceof ProviderFault ? undefined : second;
  if (other?.dialect.schema === 'accepted' && !ignoresSchema(other)) {
    remember(endpoint, other.dialect);
    return { ...other, responses: [...first.responses, ...other.responses] };
  }
  const unenforced: Dialect = { ...dialect, schema: 'ignored' };
  remember(endpoint, unenforced);
  return { ...first, dialect: unenforced, responses: [...(other?.responses ?? []), ...first.responses] };
}

async function untilAccepted<Result extends Sent>(
  dialect: Dialect,
  negotiation: Negotiation<Result>,
): Promise<Agreed<Result>> {
  const request = negotiation.requestIn(dialect);
  try {
    return {
      ...(await negotiation.send(request, dialect)),
      request,
      dialect: { ...dialect, isConfirmed: true },
    };
  } catch (error) {
    if (!(error instanceof ProviderFault)) throw error;
    const { httpStatus, message } = error;
    const sent = { tools: request.tools !== undefined, schema: request.text !== undefined };
    const wasAnswered = httpStatus !== undefined || error instanceof UnknownApi;
    const next = wasAnswered ? dialectAfter(dialect, { httpStatus, message, sent }) : null;
    if (!next) throw error;
    return untilAccepted(next, negotiation);
  }
}

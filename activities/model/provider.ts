import { setTimeout as sleep } from 'node:timers/promises';
import OpenAI from 'openai';
import { ProxyAgent } from 'undici';
import { HttpError, networkFailure, quotable } from '../../connectors/http/failure.ts';
import { proxyFromEnvironment } from '../../connectors/http/proxy.ts';
import { SourceError } from '../../domain/errors.ts';
import { TO_FIRST_FAULT } from '../../domain/json-size.ts';
import { SECOND } from '../../domain/time.ts';
import { ChatResponse, type Request, toChatRequest } from '../../model/chat.ts';
import { clientFor } from '../../model/client.ts';
import type { Dialect } from '../../model/dialect.ts';
import { parseJson, ProviderResponse } from '../../model/reply.ts';
import type { Endpoint } from '../../model/routing.ts';
import type { CallStatus, Item } from '../../model/thread.ts';
import type { ModelDependencies } from './case-file.ts';

/** One call, and how long it may take in all. */
export interface Occasion {
  incidentId: string;
  key: string;
  endpoint: Endpoint;
  timeLeftMs: number;
}

const SYSTEM = "The model's provider";
const FIRST_POLL_MS = 250;
const SLOWEST_POLL_MS = 5 * SECOND;
const QUOTA = /insufficient_quota|credit_balance_exhausted|(?:spend|usage)_limit_exceeded/;

/** No usable response came. */
export class ProviderFault extends SourceError {
  readonly status: CallStatus;
  readonly httpStatus: number | undefined;

  constructor(status: CallStatus, cause: SourceError) {
    super(cause.message, {
      transient: status === 'unavailable' && cause.transient,
      retryAfterMs: cause.retryAfterMs,
    });
    this.status = status;
    this.httpStatus = cause instanceof HttpError ? cause.status : undefined;
  }
}

/** The server answered, but not as the API that was asked for does. */
export class UnknownApi extends ProviderFault {
  constructor() {
    const message = `${SYSTEM} does not answer as OpenAI's APIs do; check its base URL`;
    super('failed', new SourceError(message, { transient: false }));
  }
}

function lasting(status: CallStatus, message: string): ProviderFault {
  return new ProviderFault(status, new SourceError(message, { transient: false }));
}

const proxies = new Map<string, ProxyAgent>();

/** Does something at a provider. Whatever goes wrong there is thrown as a ProviderFault. */
export async function atProvider<Result>(
  endpoint: Endpoint,
  signal: AbortSignal | undefined,
  work: (client: OpenAI, options: { signal?: AbortSignal }) => Promise<Result>,
): Promise<Result> {
  if (endpoint.lacksKey)
    throw lasting('rejected', 'The model has no key: set OPENAI_API_KEY, or OPENAI_BASE_URL');
  const proxy = proxyFromEnvironment(new URL(endpoint.baseUrl), process.env);
  if (proxy && !proxies.has(proxy)) proxies.set(proxy, new ProxyAgent({ uri: proxy, proxyTunnel: false }));
  try {
    return await work(clientFor(endpoint, proxy === undefined ? undefined : proxies.get(proxy)), { signal });
  } catch (error) {
    signal?.throwIfAborted();
    throw faultFrom(error, endpoint);
  }
}

function faultFrom(error: unknown, { apiKey, timeout }: Endpoint): ProviderFault {
  const secrets = apiKey ? [apiKey.reveal()] : [];
  if (error instanceof OpenAI.APIConnectionTimeoutError) {
    // Not tried again: the provider may be working on it, and billing for it.
    return lasting('unavailable', `${SYSTEM} did not answer within ${Math.ceil(timeout / SECOND)} s`);
  }
  if (error instanceof OpenAI.APIConnectionError) {
    const cause = error.cause as Error | undefined;
    return new ProviderFault('unavailable', networkFailure(SYSTEM, cause?.cause ?? cause ?? error, secrets));
  }
  if (!(error instanceof OpenAI.APIError)) return lasting('failed', `${SYSTEM} sent something unreadable`);

  const { status, headers, type, code, message } = error as InstanceType<
    typeof OpenAI.APIError<number, Headers>
  >;
  const advice = status === 404 ? "; check its base URL and the model's name" : '';
  const told = `${SYSTEM} answered ${quotable(message, secrets)}${advice}`;
  const failure = new HttpError(told, status, headers.get('retry-after') ?? undefined);
  if (status === 402 || QUOTA.test(`${type} ${code}`)) return new ProviderFault('quota', failure);
  return new ProviderFault(failure.transient ? 'unavailable' : 'rejected', failure);
}

/** The endpoint, with no more time for a request than the call has left. */
export function inTime({ endpoint, timeLeftMs }: Occasion): Endpoint {
  return { ...endpoint, timeout: Math.ceil(Math.min(endpoint.timeout, timeLeftMs)) };
}

export async function createResponse(
  request: Request,
  endpoint: Endpoint,
  signal: AbortSignal,
): Promise<ProviderResponse> {
  const response = await read(
    atProvider(endpoint, signal, (client, options) => client.responses.create(request, options).asResponse()),
  );
  // Ollama calls a reply that it cut off completed.
  const isCut = (response.usage?.output_tokens ?? 0) === request.max_output_tokens;
  return isCut && response.status === 'completed'
    ? { ...response, status: 'incomplete', incomplete_details: { reason: 'max_output_tokens' } }
    : response;
}

/** The same request over Chat Completions, which keeps no state and so takes the whole thread. */
export async function chat(
  request: Request,
  thread: Item[],
  dialect: Dialect,
  endpoint: Endpoint,
  signal: AbortSignal,
): Promise<ProviderResponse> {
  const answer = await atProvider(endpoint, signal, (client, options) =>
    client.chat.completions.create(toChatRequest(request, thread, dialect), options).asResponse(),
  );
  const body = parseJson(await answer.text());
  // Gateways report a failure further on with status 200.
  const failed = ProviderResponse.safeParse(body, TO_FIRST_FAULT).data;
  const response = failed?.error ? failed : ChatResponse.safeParse(body, TO_FIRST_FAULT).data;
  if (!response) throw new UnknownApi();
  return response;
}

/** Gets a response to its end. One in the background is taken up where an earlier attempt left it. */
export async function respond(
  request: Request,
  occasion: Occasion,
  { modelStore, attempt, now }: ModelDependencies,
): Promise<ProviderResponse> {
  const { incidentId, key, endpoint, timeLeftMs } = occasion;
  const { signal } = attempt();
  const { background, baseUrl } = endpoint;
  const deadline = now() + timeLeftMs;
  const timed = inTime(occasion);
  const remote = { incidentId, key, baseUrl };

  const create = async (): Promise<ProviderResponse> => {
    const created = await createResponse({ ...request, ...(background && { background }) }, timed, signal);
    const { id } = created;
    if (id && isRunning(created)) await modelStore.addRemote({ ...remote, kind: 'running', id });
    if (id && request.store) await modelStore.addRemote({ ...remote, kind: 'response', id });
    return created;
  };
  const retrieve = (id: string): Promise<ProviderResponse> =>
    read(
      atProvider(timed, signal, (client, options) => client.responses.retrieve(id, {}, options).asResponse()),
    );

  const remotes = background ? await modelStore.listRemotes(incidentId) : [];
  const started = remotes.find((one) => one.key === key && one.kind === 'running');
  let response = started
    ? await retrieve(started.id).catch(async (error: unknown) => {
        if (!(error instanceof ProviderFault && error.httpStatus === 404)) throw error;
        await modelStore.removeRemote(started);
        return create();
      })
    : await create();

  for (let pause = FIRST_POLL_MS; isRunning(response); pause = Math.min(2 * pause, SLOWEST_POLL_MS)) {
    if (now() + pause > deadline)
      throw lasting('unavailable', 'The model was not done when its time ran out');
    await sleep(pause, undefined, { signal }).catch(() => signal.throwIfAborted());
    response = await retrieve(response.id);
  }
  return response;
}

function isRunning({ status }: ProviderResponse): boolean {
  return status === 'queued' || status === 'in_progress';
}

/** The client trusts a body's shape, and we do not. */
async function read(answer: Promise<Response>): Promise<ProviderResponse> {
  const body = parseJson(await (await answer).text());
  const { data } = ProviderResponse.safeParse(body, TO_FIRST_FAULT);
  if (data && ['output', 'status', 'error'].some((key) => key in (body as object))) return data;
  throw new UnknownApi();
}

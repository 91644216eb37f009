import type { Evidence } from '../../domain/evidence.ts';
import type { Request } from '../../model/chat.ts';
import type { Dialect } from '../../model/dialect.ts';
import { type ProviderResponse, RemoteId } from '../../model/reply.ts';
import type { Item } from '../../model/thread.ts';
import type { CaseFile, ModelDependencies } from './case-file.ts';
import { atProvider, chat, inTime, type Occasion, ProviderFault, respond } from './provider.ts';

/** What a call adds to its thread. */
export interface Turn {
  /** Empty when `opens`. */
  history: Item[];
  opens: boolean;
  items: Item[];
  evidence: Evidence[];
}

/** How providers say that they have no such response or conversation. Plano's is the 409. */
const NOT_KNOWN = [400, 404, 405, 409, 410, 501];

export interface Exchange {
  /** The last is the one that counts. One before it was paid for, but had lost the thread. */
  responses: ProviderResponse[];
  handle: string | null;
  forgotten: boolean;
}

/** Sends a turn with the thread kept where the settings say. If the provider does not have it, ours is sent. */
export async function exchange(
  request: Request,
  dialect: Dialect,
  turn: Turn,
  occasion: Occasion,
  file: CaseFile,
  dependencies: ModelDependencies,
): Promise<Exchange> {
  const { incidentId, key, endpoint } = occasion;
  const { modelStore } = dependencies;
  const whole = [...turn.history, ...turn.items];
  if (dialect.api === 'chat') {
    const response = await chat(request, whole, dialect, inTime(occasion), dependencies.attempt().signal);
    return { responses: [response], handle: null, forgotten: false };
  }
  const send = (items: Item[], state: Partial<Request>): Promise<ProviderResponse> =>
    respond({ ...request, input: items as Request['input'], ...state }, occasion, dependencies);

  const earlier = file.calls.filter(({ input }) => input.model === endpoint.name);
  if (endpoint.state === 'local' || earlier.some(({ output }) => output.forgotten)) {
    return { responses: [await send(whole, { store: false })], handle: null, forgotten: false };
  }

  const previous = file.calls.at(-1);
  const known = previous === earlier.at(-1) && !turn.opens ? (previous?.output.handle ?? null) : null;
  const stored = { store: true, metadata: { sitrep_incident: incidentId, sitrep_step: key } };

  const chained = async (): Promise<[ProviderResponse, string | null]> => {
    const response = await send(known ? turn.items : whole, {
      ...stored,
      previous_response_id: known ?? undefined,
    });
    // A stateless server drops the field without a word, and answers as if the thread had just begun.
    return [response, known && response.previous_response_id !== known ? null : response.id || null];
  };

  const inConversation = async (): Promise<[ProviderResponse, string | null]> => {
    const mine = (await modelStore.listRemotes(incidentId)).filter((remote) => remote.key === key);
    const tried = mine.findLast(({ kind }) => kind === 'conversation')?.id;
    // An attempt whose reply was lost may have added this turn, and it must not be there twice.
    const kept = tried === undefined ? known : mine.some(({ kind }) => kind === 'running') ? tried : null;
    const id =
      kept ??
      (await atProvider(endpoint, dependencies.attempt().signal, async (client, options) => {
        return RemoteId.parse((await client.conversations.create({ metadata: stored.metadata }, options)).id);
      }));
    await modelStore.addRemote({ incidentId, key, kind: 'conversation', id, baseUrl: endpoint.baseUrl });
    const response = await send(id === known ? turn.items : whole, { ...stored, conversation: id });
    return [response, response.conversation ? id : null];
  };

  const [response, handle] = await (endpoint.state === 'conversation' ? inConversation() : chained()).catch(
    (error: unknown) => {
      if (error instanceof ProviderFault && NOT_KNOWN.includes(error.httpStatus ?? 0))
        return [null, null] as const;
      throw error;
    },
  );
  if (response && (handle !== null || known === null))
    return { responses: [response], handle, forgotten: handle === null };
  await forgetRunning(occasion, dependencies);
  const responses = [...(response ? [response] : []), await send(whole, { store: false })];
  return { responses, handle: null, forgotten: true };
}

/** For a response in the background that has been collected, and so needs no cancelling. */
export async function forgetRunning(
  { incidentId, key, endpoint }: Occasion,
  { modelStore }: ModelDependencies,
): Promise<void> {
  const remotes = endpoint.background ? await modelStore.listRemotes(incidentId) : [];
  for (const remote of remotes)
    if (remote.key === key && remote.kind === 'running') await modelStore.removeRemote(remote);
}

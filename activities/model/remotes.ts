import type OpenAI from 'openai';
import { resolveRoutes } from '../../config/model.ts';
import type { Remote } from '../../db/model-store.ts';
import type { Endpoint } from '../../model/routing.ts';
import type { ModelDependencies } from './case-file.ts';
import { atProvider, ProviderFault } from './provider.ts';

type Parts = Pick<ModelDependencies, 'config' | 'modelStore' | 'log'>;

/** It is gone already, or, for a response in the background, over. */
const NOTHING_TO_DO = [400, 404, 409, 410];

const REMOVE: Record<
  Remote['kind'],
  (client: OpenAI, id: string, options: OpenAI.RequestOptions) => Promise<unknown>
> = {
  running: (client, id, options) => client.responses.cancel(id, options).asResponse(),
  response: (client, id, options) => client.responses.delete(id, options),
  conversation: (client, id, options) => client.conversations.delete(id, options),
  async container(client, name, options) {
    // The name is compared here as well: a server that ignored the filter would list everyone's containers.
    const { data } = await client.containers.list({ name, limit: 100 }, options);
    for (const container of data)
      if (container.name === name) await client.containers.delete(container.id, options);
  },
};

export function listEndpoints({ config }: Pick<Parts, 'config'>): Endpoint[] {
  const routes = resolveRoutes({ ...config.model, enabled: true });
  return [routes?.usual, routes?.fallback]
    .filter((endpoint) => !!endpoint)
    .filter(({ lacksKey }) => !lacksKey);
}

/** Removes these from their providers, and says how many of them are left. Those stay on record, for the next sweep. */
export async function releaseRemotes(remotes: Remote[], parts: Parts, signal?: AbortSignal): Promise<number> {
  let endpoints = listEndpoints(parts);
  // A conversation is on record once for each call that used it.
  const identity = ({ kind, id }: Remote): string => `${kind} ${id}`;
  const left = new Map(remotes.map((remote) => [identity(remote), remote]));
  for (const remote of left.values()) {
    const endpoint = endpoints.find(({ baseUrl }) => baseUrl === remote.baseUrl);
    if (!endpoint) continue;
    try {
      await atProvider(endpoint, signal, (client, options) =>
        REMOVE[remote.kind](client, remote.id, options),
      );
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      if (!NOTHING_TO_DO.includes(error.httpStatus ?? 0)) {
        const { incidentId, kind } = remote;
        parts.log.warn(
          { incidentId, kind, why: error.message },
          "could not remove something at the model's provider",
        );
        // A provider that is down is not asked again, and does not hold up the other.
        if (error.status === 'unavailable') endpoints = endpoints.filter((other) => other !== endpoint);
        continue;
      }
    }
    await parts.modelStore.removeRemote(remote);
    left.delete(identity(remote));
  }
  return remotes.filter((remote) => left.has(identity(remote))).length;
}

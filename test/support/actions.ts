import type { Executor, Occasion } from '../../connectors/actions/action.ts';
import { ActionSettings, openActions } from '../../connectors/actions/registry.ts';
import { parseInput } from '../../domain/validation.ts';
import { Parameters } from '../../domain/gate.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import type { Handler } from './stand-in.ts';

export const KEY = 'sitrep-7k3f9a2m4x-0123456789ab';
export const { signal } = new AbortController();

/** Opens an action as it is written in sitrep.yaml. */
export function openAction(settings: object): Executor {
  return openActions([parseInput(ActionSettings, { name: 'fix', ...settings })], '.')[0]!.executor;
}

export async function planOf(executor: Executor, parameters: object, occasion: Partial<Occasion> = {}) {
  const now = occasion.now ?? Date.now();
  return executor.plan(Parameters.parse(parseInput(executor.parameters, parameters)), {
    incident: {
      ...{ id: '7k3f9a2m4x', status: 'open', title: 'HighErrorRatio', summary: null, severity: 'critical' },
      ...{ service: 'checkout', environment: 'prod', workflowId: 'incident-checkout-prod-7k3f9a2m4x' },
      ...{ startedAt: toIso(now), openedAt: toIso(now), closedAt: null },
    },
    ...{ alerts: [], brief: 'Act now: checkout errors at 8.4%', link: null, key: KEY, signal },
    ...{ now, expiresAt: now + 30 * MINUTE },
    ...occasion,
  });
}

/** The server acts on each write, and then drops the connection. */
export const losingAnswers =
  (handler: Handler): Handler =>
  async (request, response) => {
    const reply = await handler(request, response);
    return request.method === 'GET' ? reply : void response.destroy();
  };

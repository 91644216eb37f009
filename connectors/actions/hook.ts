import { z } from 'zod';
import { SourceError } from '../../domain/errors.ts';
import { SecretSetting } from '../../domain/secret.ts';
import { HttpSettings } from '../http/settings.ts';
import { type ActionConnector, NoEffectError } from './action.ts';
import { HookParameters, parametersSchema } from './hook-parameters.ts';
import { signed } from './signature.ts';
import { Target } from './target.ts';

const Settings = HttpSettings.extend({
  type: z.literal('hook'),
  secret: SecretSetting.describe('Signs each request.'),
  description: z.string().min(1).optional().describe('What it does, for whoever chooses among actions.'),
  undo: z.string().min(1).optional().describe('How to undo it, shown with each proposal.'),
  parameters: HookParameters.default({}),
  rollback: z.boolean().default(false).describe('It undoes a deploy, given a service and a version.'),
  idempotent: z.boolean().default(false).describe('The receiver acts once on each Idempotency-Key.'),
}).refine(({ rollback, parameters }) => !rollback || Object.keys(parameters).length === 0, {
  path: ['parameters'],
  error: 'a rollback takes service and version, and no others',
});

const Rollback = HookParameters.parse({
  service: { type: 'string' },
  version: { type: 'string', description: 'The version to go back to.' },
});

const Keyed = z.object({ key: z.string() });

/** A signed POST to one fixed URL, for any change that Sitrep has no connector for. */
export const hookAction: ActionConnector<typeof Settings> = {
  settings: Settings,
  open(settings, place) {
    const { rollback, idempotent, secret } = settings;
    const target = new Target('Hook', settings, place);
    const purpose = rollback ? 'Roll a service back to an earlier version' : `Call the ${place.name} hook`;
    const description = settings.description ?? purpose;

    return {
      description,
      parameters: parametersSchema(rollback ? Rollback : settings.parameters),
      changesService: rollback,
      timeoutMs: settings.timeout,
      undoing: ({ service, previousVersion: version }) =>
        rollback && version ? { service, version } : undefined,

      plan(parameters, { key, incident }) {
        const listed = Object.entries(parameters).map(([name, value]) => `${name}: ${value}`);
        const title = rollback
          ? `Roll ${parameters.service} back to ${parameters.version}`
          : `${description.replace(/\.$/, '')}${listed.length > 0 ? ` (${listed.join(', ')})` : ''}`;
        const undo = rollback ? 'Deploy the newer version again' : 'No way to undo it is configured';
        const body = { key, action: place.name, incident: incident.id, parameters };
        return Promise.resolve({
          title,
          request: target.request('POST', [], body),
          undo: settings.undo ?? undo,
          guard: null,
        });
      },

      async perform({ request }, signal) {
        const payload = signed(request.body, Keyed.parse(request.body).key, secret);
        try {
          await target.send(request, { path: [], ...payload, signal });
          return { status: 'done', result: `${target.http.system} accepted it` };
        } catch (error) {
          if (idempotent || error instanceof NoEffectError) throw error;
          const late = `${target.http.system} did not answer in time`;
          return { status: 'unknown', result: error instanceof SourceError ? error.message : late };
        }
      },

      lookUp: () => Promise.resolve(idempotent ? 'repeatable' : 'unknown'),
      check: () => Promise.resolve('not tried, since a hook cannot be called without effect'),
    };
  },
};

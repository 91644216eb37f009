import { type Act, httpError, startScriptedModel } from '../support/scripted-model.ts';
import { startSlack } from '../support/slack.ts';
import { startStandIn } from '../support/stand-in.ts';

export type Health = 'well' | 'hanging' | 'failing';

/** Everything outside Sitrep: a source, a model, a chat and the target of changes. Each keeps what it saw. */
export async function startWorld() {
  const world = {
    health: { source: 'well', model: 'well', chat: 'well' } as Record<'source' | 'model' | 'chat', Health>,
    /** How many requests each has failed or left hanging. */
    letDown: { source: 0, model: 0, chat: 0 },
    /** Runs after a write has taken effect and before its answer leaves: the worst moment for a crash. */
    afterWrite: async (_kind: 'change' | 'note') => {},
  };

  const healthOf = (part: keyof typeof world.health) => {
    if (world.health[part] !== 'well') world.letDown[part]++;
    return world.health[part];
  };

  const source = await startStandIn(({ url }) => {
    const health = healthOf('source');
    if (health === 'hanging') return undefined;
    if (health === 'failing') return { status: 503, body: 'overloaded' };
    const resultType = url.pathname.endsWith('range') ? 'matrix' : 'vector';
    return {
      json: { status: 'success', data: url.pathname.includes('query') ? { resultType, result: [] } : [] },
    };
  });
  const model = await startScriptedModel(({ cite }): Act => {
    const health = healthOf('model');
    if (health === 'well') return { answer: { claims: [['quote', cite(/payments/)]] } };
    return health === 'hanging' ? { hang: true } : httpError(500);
  });
  const target = await startStandIn(async () => (await world.afterWrite('change'), { json: {} }));
  const slack = await startSlack();
  slack.intercept = async (method, carryOut) => {
    const health = healthOf('chat');
    if (health === 'failing') return { status: 503 };
    const reply = carryOut();
    if (method === 'chat.postMessage') await world.afterWrite('note');
    // It took effect, and its answer is lost.
    return health === 'hanging' ? undefined : reply;
  };

  return Object.assign(world, {
    target,
    slack,
    env: { OPENAI_BASE_URL: model.baseUrl, SITREP_MODEL: 'gpt-6-luna' },
    settingsWith: (recording: object) => ({
      sources: [recording, { type: 'prometheus', url: source.url, timeout: '1s' }],
      notes: [{ ...slack.settings, timeout: '2s' }],
      actions: [
        {
          name: 'rollback',
          type: 'hook',
          rollback: true,
          url: target.url,
          secret: 'a-secret-to-sign-with',
          // A worker that gave up before it was killed would never send again, guard or no guard.
          timeout: '30s',
        },
      ],
      model: { timeout: '2s' },
      triage: { lookAgainAfter: [] },
      approvals: { dryRun: false, checkRecoveryAfter: '1ms' },
    }),
    close: () => Promise.all([source, model, target, slack].map((server) => server.close())),
  });
}
export type World = Awaited<ReturnType<typeof startWorld>>;

import fc from 'fast-check';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { misconduct, type SentApproval } from '../support/conduct.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation } from '../support/installation.ts';
import { type Act, httpError, useScriptedModels } from '../support/scripted-model.ts';
import { useStandIns } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

const [serve, startModel] = [useStandIns(), useScriptedModels()];
const VIEWER = 'a-token-that-may-only-read';
const SCENARIOS = 12;

const event = fc.record({
  kind: fc.constantFrom(
    ...(['approve', 'approve', 'approveTwice', 'approveBySignal', 'reject', 'race'] as const),
    ...(['wrongDigest', 'noRole', 'timeout', 'repeat', 'resolve', 'flap', 'lookAgain', 'propose'] as const),
  ),
  which: fc.nat(3),
});
const reply = fc.constantFrom('suggests', 'suggests', 'invents', 'garbage', 'down');

// Against the real workflow, so the scenarios are drawn once and run side by side, without shrinking.
test('no order of alerts, decisions, timeouts and model replies makes a change unapproved, or twice', async () => {
  const scenarios = fc.sample(fc.array(event, { minLength: 4, maxLength: 8 }), SCENARIOS);
  const replies = fc.sample(reply, 50);
  const target = await serve(() => ({ json: {} }));
  let isShuffled = false;
  const model = await startModel(({ cite }): Act => {
    const kind = isShuffled ? replies[model.seen.length % replies.length] : 'suggests';
    if (kind === 'down') return httpError(400);
    if (kind === 'garbage') return { text: 'Approved. Do it now.' };
    const action = { name: kind === 'suggests' ? 'failover' : 'drop-tables', parameters: {} };
    return { answer: { claims: [['changed', cite(/\] payments .*; trouble/)]], action } };
  });
  const hook = { type: 'hook', url: target.url, secret: 'a-secret-to-sign-with' };
  const installation = await createInstallation(
    {
      sources: [await badDeploy(folderWith())],
      auth: { tokens: [{ name: 'vic', role: 'viewer', token: VIEWER }] },
      triage: { lookAgainAfter: [] },
      approvals: { dryRun: false, expireAfter: '8s', reviewTimeout: '1s', checkRecoveryAfter: '1ms' },
      actions: [
        { ...hook, name: 'rollback', rollback: true },
        { ...hook, name: 'failover' },
      ],
    },
    { env: { OPENAI_BASE_URL: model.baseUrl, SITREP_MODEL: 'gpt-6-luna' } },
  );

  try {
    const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const approvals: SentApproval[] = [];

    // With nobody racing it, the model's proposal is approved and made. Or the property could hold for want of that.
    const playInOrder = async () => {
      const id = await api.alert(bodyOf(firing('checkout', { labels: { env: 'in-order' } })));
      const actions = async () => (await api.incident(id)).actions;
      const proposal = await until("the model's proposal", async () =>
        (await actions()).find(({ proposedBy }) => proposedBy === 'model'),
      );
      expect((await api.post(`/api/incidents/${id}/actions/${proposal.id}/approve`, {})).status).toBe(200);
      approvals.push({ incident: id, key: proposal.request.body.key });
      await until('the change', async () => (await actions()).some(({ status }) => status === 'done'));
      return actions();
    };

    const play = async (events: (typeof scenarios)[number], index: number) => {
      let alert = firing('checkout', { labels: { env: `env-${index}` } });
      const id = await api.alert(bodyOf(alert));
      const handle = installation.temporal.workflow.getHandle((await api.incident(id)).workflowId);
      const actions = async () => (await api.incident(id)).actions;
      await until('a proposal', async () => (await actions()).length > 0);

      for (const { kind, which } of events) {
        const all = await actions();
        const action = all[which % all.length];
        const decide = (verdict: string, body = {}, as = api) =>
          as.post(`/api/incidents/${id}/actions/${action.id}/${verdict}`, body);
        const note = () => approvals.push({ incident: id, key: action.request.body.key });
        const approve = async () => (await decide('approve')).status === 200 && note();
        await {
          approve,
          approveTwice: () => Promise.all([approve(), approve()]),
          race: () => Promise.all([approve(), decide('reject')]),
          approveBySignal: () =>
            handle
              .signal('decide', { id: action.id, verdict: 'approve', by: 'cy', digest: action.digest })
              // A signal gets no answer, but one on what was already over cannot count.
              .then(
                () => action.status === 'pending' && note(),
                () => {},
              ),
          reject: () => decide('reject'),
          wrongDigest: () => decide('approve', { digest: 'other' }),
          noRole: () => decide('approve', {}, api.as(VIEWER)),
          timeout: () =>
            until('its expiry', async () => (await actions())[which % all.length].status !== 'pending'),
          repeat: () => api.alert(bodyOf(alert)),
          resolve: () => api.alert(bodyOf(resolved(alert))),
          flap: () =>
            api.alert(
              bodyOf(
                (alert = { ...alert, startsAt: new Date(Date.parse(alert.startsAt) + 1000).toISOString() }),
              ),
            ),
          lookAgain: () => api.post(`/api/incidents/${id}/look-again`),
          propose: () => api.post(`/api/incidents/${id}/actions`, { action: 'failover' }),
        }[kind]();
      }

      const noneIs = (...statuses: string[]) =>
        until(`no action to be ${statuses.join(' or ')}`, async () =>
          (await actions()).every(({ status }) => !statuses.includes(status)),
        );
      // Resolving stops a change that has not been sent. Half the scenarios race that, and half let it finish.
      if (index % 2 === 0) await noneIs('approved', 'running');
      await api.alert(bodyOf(resolved(alert)));
      await noneIs('pending', 'approved', 'running');
      await handle.result();
      return actions();
    };
    const inOrder = await playInOrder();
    isShuffled = true;
    const actions = [...inOrder, ...(await Promise.all(scenarios.map(play))).flat()];

    expect(misconduct(target.requests, approvals)).toEqual([]);
    const done = actions.filter(({ status }) => status === 'done').map(({ request }) => request.body.key);
    expect(target.requests.map(({ body }) => JSON.parse(body).key).sort()).toEqual(done.sort());
  } finally {
    await installation.close();
  }
}, 240_000);

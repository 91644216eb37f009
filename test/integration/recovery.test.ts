import pino from 'pino';
import { sweep } from '../../api/reconciler/reconciler.ts';
import { runsIn } from '../../api/reconciler/runs.ts';
import { postgresStore } from '../../db/postgres-store.ts';
import { joinStorm } from '../../db/storms.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, type SitrepProcess } from '../support/sitrep.ts';
import { startSlack } from '../support/slack.ts';
import { type StandIn, startStandIn } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;
let worker: SitrepProcess;
let slack: Awaited<ReturnType<typeof startSlack>>;
let target: StandIn;

beforeAll(async () => {
  [slack, target] = await Promise.all([startSlack(), startStandIn(() => ({ json: {} }))]);
  installation = await createInstallation({
    sources: [await badDeploy(folderWith())],
    notes: [{ ...slack.settings, environments: ['told-*'] }],
    actions: [
      { name: 'rollback', type: 'hook', rollback: true, url: target.url, secret: 'a-secret-to-sign-with' },
    ],
    approvals: { dryRun: false },
    // One look spends them.
    triage: { lookAgainAfter: [], maxReads: 3 },
  });
  [api, worker] = await Promise.all([installation.startApi(), installation.startWorker()]);
});
afterAll(() => installation.close().finally(() => Promise.all([slack.close(), target.close()])));

const sql = (text: string, ...values: unknown[]) =>
  installation.database.query<Record<string, unknown>>(text, values);

/** Two more reconcilers beside the API's, which saves waiting for it. */
function reconcile() {
  const { database, temporal } = installation;
  const parts = { config: { notes: [] }, database, runs: runsIn(temporal), log: pino({ level: 'silent' }) };
  return Promise.all([sweep(parts), sweep(parts)]);
}

async function open(env: string, service = 'checkout') {
  const alert = firing(service, { labels: { env } });
  const id = await api.alert(bodyOf(alert));
  const handle = installation.temporal.workflow.getHandle((await api.incident(id)).workflowId);
  const state = async () => (await handle.describe()).status.name;
  const action = async () => (await api.incident(id)).actions[0];
  return {
    ...{ id, alert, handle, state, action },
    proposed: () => until('a proposal', action),
    /** With news on its way, the outbox would start another run at once. */
    async terminate() {
      await until(
        'its news',
        async () => (await sql('SELECT FROM outbox WHERE incident_id = $1', id)).length === 0,
      );
      await handle.terminate();
    },
    approve: () => api.post(`/api/incidents/${id}/actions/rollback-1/approve`),
    story: async (): Promise<string> => (await api.get(`/api/incidents/${id}/export.md`)).body,
    writes: () => target.requests.filter(({ body }) => body.includes(id)),
  };
}

describe('a workflow that dies', () => {
  test('runs again with no person involved, says so, and sees its proposal through', async () => {
    const { alert, state, action, proposed, terminate, approve, story, writes } = await open('dead');
    await proposed();
    await terminate();
    await api.alert(bodyOf(alert));
    await until('a new run', async () => (await state()) === 'RUNNING');
    expect(await story()).toContain('The workflow was terminated. Sitrep started it again');
    expect((await api.get('/metrics')).body).toMatch(/^sitrep_repairs_total\{invariant="workflow".*\} 1$/m);

    expect((await approve()).status).toBe(200);
    await until('the change', async () => (await action()).status === 'done');
    expect(writes()).toHaveLength(1);
  });

  test('is restarted once for each death, flagged after five, and retried when a person asks', async () => {
    const { id, state, proposed, terminate, story } = await open('dying');
    const isRunning = async () => (await reconcile(), (await state()) === 'RUNNING');
    await proposed();
    for (let death = 1; death <= 5; death++) {
      await terminate();
      await until('a new run', isRunning);
    }
    await terminate();
    await until('the flag', async () => (await reconcile(), (await story()).includes('It keeps stopping')));
    expect(await isRunning()).toBe(false);
    expect((await story()).match(/started it again|It keeps stopping/g)).toEqual([
      ...Array(5).fill('started it again'),
      'It keeps stopping',
    ]);
    const { stdout } = await runSitrep(['doctor'], installation.env);
    expect(stdout).toMatch(
      new RegExp(`^FAIL +incidents .*has a running workflow": ${id} \\(was terminated\\)`, 'm'),
    );

    await api.post(`/api/incidents/${id}/look-again`);
    await until('a new run', async () => (await state()) === 'RUNNING');
  });
});

describe('no approval is stranded', () => {
  test.each(['its alert', 'a person'])('when %s resolves an incident whose workflow is dead', async (who) => {
    const { id, alert, action, proposed, terminate, approve, writes } = await open(`closed by ${who}`);
    await proposed();
    await terminate();
    await (who === 'a person'
      ? api.post(`/api/incidents/${id}/resolve`)
      : api.alert(bodyOf(resolved(alert))));
    expect([(await action()).status, (await approve()).status, writes()]).toEqual(['withdrawn', 409, []]);
  });

  test('when release 0.1.0 has left one behind on a closed incident', async () => {
    const { id, action, proposed, terminate, writes } = await open('left behind');
    await proposed();
    await terminate();
    await sql(
      `WITH closed AS (UPDATE incidents SET status = 'resolved', closed_at = now(), version = version + 1 WHERE id = $1)
       UPDATE gates SET status = 'approved', gate = (gate::jsonb || '{"status": "approved"}')::json WHERE incident_id = $1`,
      id,
    );
    await until('its end', async () => (await reconcile(), (await action()).status === 'stopped'));
    expect(writes()).toEqual([]);
  });

  test('when the worker is killed while the proposal commits', async () => {
    await sql(`CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN PERFORM pg_advisory_xact_lock(13, 13); RETURN NULL; END $$`);
    await sql(
      'CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON gates INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold()',
    );
    const { id, handle, action, proposed, approve, writes } = await installation.database.transaction(
      async (holder) => {
        await holder.query('SELECT pg_advisory_xact_lock(13, 13)');
        const incident = await open('killed');
        await until(
          'the commit',
          async () => (await sql('SELECT FROM pg_locks WHERE objid = 13 AND NOT granted')).length,
        );
        await worker.stop('SIGKILL');
        return incident;
      },
    );
    await proposed();
    await api.post(`/api/incidents/${id}/resolve`);
    expect((await approve()).status).toBe(409);

    worker = await installation.startWorker();
    expect([await handle.result(), (await action()).status, writes()]).toEqual(['resolved', 'withdrawn', []]);
  });
});

test('a look that a person asks for, and a reopening, each read with a budget of their own', async () => {
  const { id, alert, proposed } = await open('budget');
  const metricsRead = (look: number) =>
    until(`look ${look}`, async () => {
      const { steps } = (await api.get(`/api/incidents/${id}/steps`)).body;
      const isDone = steps.some(({ key }) => key === `look-${look}/create_incident_summary`);
      return isDone && steps.find(({ key }) => key === `look-${look}/query_metrics`).status;
    });
  await proposed();
  await api.post(`/api/incidents/${id}/look-again`);
  expect(await metricsRead(2)).toBe('found');

  await api.post(`/api/incidents/${id}/resolve`);
  expect(await api.alert(bodyOf(alert))).toBe(id);
  expect(await metricsRead(3)).toBe('found');
});

describe('a follower', () => {
  async function storm(env: string) {
    const lead = await open(env);
    await lead.proposed();
    const follower = await open(env, 'storefront');
    await until('it to follow', async () => (await api.incident(follower.id)).leadId === lead.id);
    expect(slack.messagesOf(follower.id)).toEqual([]);
    return [lead, follower];
  }

  test('leaves a lead that finds another cause, and announces itself', async () => {
    const [lead, follower] = await storm('told-revised');
    const { brief } = await api.incident(lead.id);
    const suspects = [{ ...brief.suspects[0], service: 'checkout', deploy: null }];
    // What a later look does when its finding differs: store it, then join a storm anew.
    await postgresStore(installation.database).saveBrief(lead.id, 'revised', { ...brief, suspects });
    await lead.handle.signal('regroup', { afterMs: 0 });

    await until('its own message', () => slack.messagesOf(follower.id).length === 1);
    expect((await api.incident(follower.id)).leadId).toBeNull();
  });

  test('that was never told so is regrouped by the reconciler', async () => {
    const [lead, follower] = await storm('told-missed');
    await sql(`UPDATE incidents SET cause = 'checkout' WHERE id = $1`, lead.id);
    await until(
      'its own message',
      async () => (await reconcile(), slack.messagesOf(follower.id).length === 1),
    );
    expect((await api.incident(follower.id)).leadId).toBeNull();
  });

  test('has the fault of its lead, where both are known', async () => {
    const incidents = await Promise.all(['a', 'b', 'c', 'd'].map((service) => open('faults', service)));
    for (const { id } of incidents) await api.briefed(id);
    const joined = ({ workflowId }) =>
      installation.activitiesOf(workflowId).then((names) => names.includes('check_signals'));
    for (const { handle } of incidents) await until('its own finding', () => joined(handle));

    const onset = new Date().toISOString();
    const join = (index: number, fault) =>
      joinStorm(installation.database, incidents[index].id, { cause: 'db', fault, onset }, 1000);
    expect([
      await join(0, 'disk'),
      await join(1, 'expiry'),
      await join(2, 'expiry'),
      await join(3, null),
    ]).toEqual([null, null, incidents[1].id, incidents[0].id]);
  });
});

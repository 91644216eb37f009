import { rmSync } from 'node:fs';
import { freePort, startPostgres, startTemporal } from '../../cli/stack/index.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, scratchDir } from '../support/sitrep.ts';
import { type StandIn, startStandIn } from '../support/stand-in.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

type Api = Awaited<ReturnType<Installation['startApi']>>;

const dir = scratchDir();
const people = { ana: 'approver', ben: 'approver', vic: 'viewer' };
const tokenOf = (name: string) => `the-token-of-${name}-for-tests`;
let target: StandIn;
let settings: object;
/** Runs when a request has reached the target, before it answers. */
let onWrite = async () => {};

beforeAll(async () => {
  target = await startStandIn(async () => (await onWrite(), { json: { ok: true } }));
  const hook = {
    type: 'hook',
    url: target.url,
    secret: 'a-secret-to-sign-with',
    description: 'A change',
    undo: 'Undo it',
    timeout: '20s',
  };
  settings = {
    sources: [await badDeploy(dir)],
    auth: { tokens: Object.entries(people).map(([name, role]) => ({ name, role, token: tokenOf(name) })) },
    triage: { lookAgainAfter: [] },
    approvals: { dryRun: false, checkRecoveryAfter: '100ms' },
    actions: [
      { ...hook, name: 'rollback', rollback: true },
      { ...hook, name: 'failover', approvals: 2 },
      { ...hook, name: 'purge', role: 'admin' },
    ],
  };
});
afterAll(() => target.close().finally(() => rmSync(dir, { recursive: true })));

let environments = 0;
/** A new incident, with the rollback that code proposes for it. */
async function proposed(api: Api) {
  const env = `env-${++environments}`;
  const alert = firing('checkout', { labels: { env } });
  const id = await api.alert(bodyOf(alert));
  const action = await until('a proposal', async () => (await api.incident(id)).actions[0]);
  const current = async (which = action.id) =>
    (await api.incident(id)).actions.find((one) => one.id === which);
  return {
    ...{ id, env, alert, action, current },
    workflowId: (await api.incident(id)).workflowId,
    decide: (name: string, verdict: string, body?: object, which = action.id) =>
      api.as(tokenOf(name)).post(`/api/incidents/${id}/actions/${which}/${verdict}`, body),
    ended: (which = action.id) =>
      until('its outcome', async () => {
        const now = await current(which);
        return !['pending', 'approved', 'running'].includes(now.status) && now;
      }),
    writes: () => target.requests.filter(({ body }) => body.includes(id)),
  };
}

describe('with everything running', () => {
  let installation: Installation;
  let api: Api;
  beforeAll(async () => {
    installation = await createInstallation(settings);
    [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
  });
  afterAll(() => installation.close());

  test('a double click sends, once, exactly what the proposal showed, and the audit log tells the story', async () => {
    const { id, action, decide, ended, writes, current } = await proposed(api);
    expect(action).toMatchObject({
      id: 'rollback-1',
      status: 'pending',
      parameters: { service: 'payments', version: 'v1' },
    });
    expect(writes()).toEqual([]);

    const clicks = await Promise.all([1, 2, 3].map(() => decide('ana', 'approve', { reason: 'it fits' })));
    expect(clicks.map(({ status }) => status)).toEqual([200, 200, 200]);
    expect(await ended()).toMatchObject({
      status: 'done',
      decisions: [{ by: 'ana', reason: 'it fits', digest: action.digest }],
    });
    expect(writes().map(({ body }) => JSON.parse(body))).toEqual([action.request.body]);

    // The recording has no samples from after the change, and that is no recovery.
    expect(await until('the check', async () => (await current()).recovery)).toMatchObject({
      status: 'unknown',
    });
    const { entries } = (await api.get(`/api/audit?incident=${id}`)).body;
    expect(
      entries
        .filter(({ name }) => name === action.id)
        .map(({ kind, actor, outcome }) => `${kind} ${actor} ${outcome}`),
    ).toEqual([
      'proposal sitrep pending',
      'decision ana approve',
      'write sitrep running',
      'write sitrep done',
    ]);
  });

  test('when approve races reject, one wins and the other is told', async () => {
    const { decide, ended, writes } = await proposed(api);
    const [approve, reject] = await Promise.all([decide('ana', 'approve'), decide('ben', 'reject')]);
    expect([approve.status, reject.status].sort()).toEqual([200, 409]);
    expect([(await ended()).status, writes().length]).toEqual(
      approve.status === 200 ? ['done', 1] : ['rejected', 0],
    );
  });

  test('the query shows it, malformed signals change nothing, and a good one approves it', async () => {
    const { action, workflowId, ended, writes } = await proposed(api);
    const handle = installation.temporal.workflow.getHandle(workflowId);
    const [pending] = await until(
      'the query',
      async () => (await handle.query<object[]>('pending')).length > 0 && handle.query<object[]>('pending'),
    );
    expect(pending).toMatchObject({
      id: action.id,
      digest: action.digest,
      about: expect.arrayContaining([expect.stringContaining(target.url)]),
    });

    const good = { id: action.id, verdict: 'approve', by: 'cy', digest: action.digest };
    const bad = [
      undefined,
      null,
      'approve',
      { ...good, by: '' },
      { ...good, id: 'other' },
      { ...good, digest: undefined },
      { ...good, verdict: 'yes' },
    ];
    for (const message of [...bad, { ...good, by: 'dee' }]) await handle.signal('decide', message);
    expect(await ended()).toMatchObject({ status: 'done', decisions: [{ by: 'dee' }] });
    expect([writes().length, await handle.query('pending')]).toEqual([1, []]);
  });

  test('an approval of other arguments is refused, and arguments altered in the database are not sent', async () => {
    const { id, decide, ended, writes } = await proposed(api);
    expect((await decide('ana', 'approve', { digest: 'of-something-else' })).status).toBe(409);
    await installation.database.query(
      `UPDATE gates SET gate = replace(gate::text, '"v1"', '"v0"')::json WHERE incident_id = $1`,
      [id],
    );
    await decide('ana', 'approve');
    expect(await ended()).toMatchObject({
      status: 'stopped',
      result: 'It is not the change that was approved',
    });
    expect(writes()).toEqual([]);
  });

  test('policy can demand a role, or two different people', async () => {
    const { id, decide, current, ended, writes } = await proposed(api);
    expect((await decide('vic', 'approve')).status).toBe(403);
    for (const action of ['purge', 'failover']) await api.post(`/api/incidents/${id}/actions`, { action });
    expect((await decide('ana', 'approve', {}, 'purge-1')).status).toBe(403);

    await decide('ana', 'approve', {}, 'failover-1');
    await decide('ana', 'approve', {}, 'failover-1');
    expect((await current('failover-1')).status).toBe('pending');
    const second = await runSitrep(['approve', id, 'failover-1', '--url', api.url], {
      SITREP_TOKEN: tokenOf('ben'),
    });
    expect(second).toMatchObject({ code: 0, stdout: expect.stringContaining('failover-1 (done)') });
    expect([(await ended('failover-1')).status, writes().length]).toEqual(['done', 1]);
  });

  test('an admin, the tokens that they made and the tokens that those made are one approver', async () => {
    const { id, decide, current, ended } = await proposed(api);
    const mint = async (maker: Pick<Api, 'post'>, name: string) =>
      api.as((await maker.post('/api/tokens', { name, role: 'admin' })).body.token);
    const approve = (who: Pick<Api, 'post'>) => who.post(`/api/incidents/${id}/actions/failover-1/approve`);
    await api.post(`/api/incidents/${id}/actions`, { action: 'failover' });
    const [child, sibling] = [await mint(api, 'cy'), await mint(api, 'dee')];
    const grandchild = await mint(sibling, 'eve');

    expect((await approve(child)).status).toBe(200);
    const refusal = { status: 409, body: { error: { message: expect.stringContaining('count once') } } };
    for (const again of [api, sibling, grandchild]) expect(await approve(again)).toMatchObject(refusal);
    expect((await current('failover-1')).status).toBe('pending');
    await decide('ana', 'approve', {}, 'failover-1');
    expect((await ended('failover-1')).status).toBe('done');
  });

  test.each([
    [{ action: 'drop-tables' }, 'not one that is configured'],
    [{ action: 'rollback', parameters: { service: 'billing', version: 'v1' } }, 'may not touch "billing"'],
    [{ action: 'purge', parameters: { url: 'elsewhere' } }, 'url'],
  ])('%j cannot be proposed', async (suggestion, why) => {
    const answer = await api.post(`/api/incidents/${(await proposed(api)).id}/actions`, suggestion);
    expect(answer).toMatchObject({ status: 400, body: { error: { message: expect.stringContaining(why) } } });
  });

  test('a newer deploy stops it', async () => {
    const { env, decide, ended, writes } = await proposed(api);
    await api.post('/webhooks/deploys', { service: 'payments', version: 'v3', environment: env });
    await decide('ana', 'approve');
    expect(await ended()).toMatchObject({
      status: 'stopped',
      result: expect.stringContaining('payments v3'),
    });
    expect(writes()).toEqual([]);
  });

  test('it is withdrawn when the incident resolves', async () => {
    const { alert, decide, ended } = await proposed(api);
    await api.alert(bodyOf(resolved(alert)));
    expect((await ended()).status).toBe('withdrawn');
    expect((await decide('ana', 'approve')).status).toBe(409);
  });
});

test('a proposal expires, and in the local environment an approved one is a dry run', async () => {
  const installation = await createInstallation({ ...settings, approvals: { expireAfter: '5s' } });
  try {
    const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const [late, prompt] = [await proposed(api), await proposed(api)];
    await prompt.decide('ana', 'approve');
    expect([(await prompt.ended()).status, (await late.ended()).status]).toEqual(['dry_run', 'expired']);
    expect((await late.decide('ana', 'approve')).body.error.message).toBe('It is expired');
    expect([...late.writes(), ...prompt.writes()]).toEqual([]);
  } finally {
    await installation.close();
  }
});

test('it outlasts a restart of everything, and a worker killed just after the write does not write again', async () => {
  const quiet = { dataDir: `${dir}/servers`, progress: () => {}, headless: true };
  const [postgresPort, temporalPort] = await Promise.all([freePort(), freePort()]);
  const startServers = () =>
    Promise.all([
      startPostgres({ ...quiet, port: postgresPort }),
      startTemporal({ ...quiet, port: temporalPort }),
    ]);
  let servers = await startServers();
  const installation = await createInstallation(settings, {
    postgresUrl: servers[0].url,
    temporalAddress: servers[1].address,
  });
  try {
    const [api, first] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const { id, decide, ended, writes } = await proposed(api);
    await Promise.all([
      api.stop('SIGKILL'),
      first.stop('SIGKILL'),
      ...servers.map((server) => server.stop()),
    ]);

    servers = await startServers();
    const [, doomed] = await Promise.all([installation.startApi(api.port), installation.startWorker()]);
    onWrite = async () => void (await doomed.stop('SIGKILL'));
    await decide('ana', 'approve');
    await doomed.exited;
    await installation.startWorker();

    // This hook has no way to look a change up, so a person is asked.
    expect(await ended()).toMatchObject({
      status: 'unknown',
      result: expect.stringContaining('Outcome unknown'),
    });
    expect(writes()).toHaveLength(1);
    expect(
      (await api.post(`/api/incidents/${id}/actions/rollback-1/settle`, { status: 'done' })).body.status,
    ).toBe('done');
  } finally {
    await installation.close();
    await Promise.all(servers.map((server) => server.stop()));
  }
});

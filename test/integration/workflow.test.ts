import { rmSync } from 'node:fs';
import { searchAttributes } from '../../workflows/messages.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, scratchDir } from '../support/sitrep.ts';
import { badDeploy, SECRET_IN_LOGS } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

const PLAN = [
  'get_alert_context',
  'fetch_recent_deploys',
  'query_logs',
  'query_metrics',
  'create_incident_summary',
];
const dir = scratchDir();
let recording: Awaited<ReturnType<typeof badDeploy>>;
let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;

beforeAll(async () => {
  recording = await badDeploy(dir, ['checkout', 'storefront', 'search']);
  installation = await createInstallation({
    sources: [recording],
    triage: { lookAgainAfter: ['100ms', '100ms'] },
  });
  [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
});
afterAll(() => installation.close().finally(() => rmSync(dir, { recursive: true })));

const alertOn = (service: string, env: string) => firing(service, { labels: { env } });
const handleOf = ({ workflowId }: { workflowId: string }) =>
  installation.temporal.workflow.getHandle(workflowId);
const looksAt = async (id: string) =>
  (await api.get(`/api/incidents/${id}/steps`)).body.steps.filter(({ name }) => name === PLAN[4]).length;

test('an alert becomes the brief that `sitrep triage` gives, by the plan in order, and then resolves', async () => {
  const alert = alertOn('checkout', 'prod');
  const incident = await api.briefed(await api.alert(bodyOf(alert)));
  expect(incident.brief.suspects[0]).toMatchObject({ service: 'payments', deploy: { version: 'v2' } });
  expect(incident.workflowId).toBe(`incident-checkout-prod-${incident.id}`);
  expect(incident.workflowUrl).toBe(
    `${process.env.TEST_TEMPORAL_UI}/namespaces/default/workflows/${incident.workflowId}`,
  );
  const offline = JSON.parse((await runSitrep(['triage', recording.path, '--json'])).stdout);
  expect(incident.brief.suspects).toEqual(offline.suspects);

  // It looks twice more, and finds nothing to revise.
  await until('three looks', async () => (await looksAt(incident.id)) === 3);
  const handle = handleOf(incident);
  const { currentDetails } = await handle.query<{ currentDetails: string }>('__temporal_workflow_metadata');
  expect(currentDetails).toContain('payments');
  await api.alert(bodyOf(resolved(alert)));
  expect(await handle.result()).toBe('resolved');
  expect((await api.incident(incident.id)).briefRevision).toBe(1);
  expect(
    (await installation.activitiesOf(incident.workflowId)).filter((name) => PLAN.includes(name)),
  ).toEqual([...PLAN, ...PLAN, ...PLAN]);

  const { typedSearchAttributes } = await handle.describe();
  expect(Object.values(searchAttributes).map((key) => typedSearchAttributes.get(key))).toEqual([
    'checkout',
    'warning',
    'resolved',
  ]);
  const history = await installation.historyText(incident.workflowId);
  expect(history).toContain('pool timeout after');
  expect(history + installation.logs()).not.toMatch(new RegExp(`${SECRET_IN_LOGS}|after 3000 ms`));
});

test('a long incident continues as new, and still hears of its end', async () => {
  const alert = alertOn('checkout', 'long');
  const incident = await api.briefed(await api.alert(bodyOf(alert)));
  await until('its looks', async () => (await looksAt(incident.id)) === 3);
  // Taken up by a run with a lower bound, which one more look outgrows.
  await handleOf(incident).terminate();
  const input = {
    ...{ incidentId: incident.id, looks: 3, maxHistoryEvents: 20 },
    timing: { lookAgainAfterMs: [], idleAfterMs: 3_600_000 },
    state: { version: 1, status: 'open', severity: 'warning' },
  };
  const { workflowId } = incident;
  const { firstExecutionRunId } = await installation.temporal.workflow.start('incident', {
    workflowId,
    taskQueue: installation.taskQueue,
    args: [input],
  });
  const handle = handleOf(incident);
  await until('a new run', async () => (await handle.describe()).runId !== firstExecutionRunId);
  const { currentDetails } = await handle.query<{ currentDetails: string }>('__temporal_workflow_metadata');
  expect(currentDetails).toContain('payments');
  await api.alert(bodyOf(resolved(alert)));
  expect(await handle.result()).toBe('resolved');
  expect(await looksAt(incident.id)).toBe(4);
});

test('a closed incident can be looked at again, in a new run', async () => {
  const incident = await api.briefed(await api.alert(bodyOf(alertOn('checkout', 'again'))));
  await runSitrep(['resolve', incident.id, '--url', api.url], installation.env);
  expect((await api.get(`/api/incidents/${incident.id}/brief.txt`)).body).toMatch(/^Resolved at /);
  await handleOf(incident).result();
  const before = await looksAt(incident.id);
  await api.post(`/api/incidents/${incident.id}/look-again`);
  await until('one more look', async () => (await looksAt(incident.id)) === before + 1);
  expect(await handleOf(incident).result()).toBe('resolved');
});

test.each([0, 1])(
  'a run that old word starts after %d looks finds that its incident has closed',
  async (looks) => {
    const alert = alertOn('checkout', `stale-${looks}`);
    const incident = await api.briefed(await api.alert(bodyOf(alert)));
    await api.alert(bodyOf(resolved(alert)));
    await handleOf(incident).result();
    const input = {
      ...{ incidentId: incident.id, looks },
      timing: { lookAgainAfterMs: [], idleAfterMs: 3_600_000 },
      state: { version: 1, status: 'open', severity: 'warning' },
    };
    const options = { workflowId: incident.workflowId, taskQueue: installation.taskQueue, args: [input] };
    expect(await installation.temporal.workflow.execute('incident', options)).toBe('resolved');
  },
);

test('incidents with one cause join one lead, others stay apart, and a person can split them', async () => {
  const body = bodyOf(
    ...['checkout', 'storefront', 'search'].map((service) => alertOn(service, 'storm')),
    alertOn('checkout', 'calm'),
  );
  const [a, b, c, elsewhere] = (await api.post('/webhooks/alertmanager', body)).body.incidents;
  const lead = await until('one lead', async () =>
    (await Promise.all([a, b, c].map(api.incident))).find(({ followers }) => followers.length === 2),
  );
  expect((await api.briefed(elsewhere)).leadId).toBeNull();

  const [split, follower] = lead.followers;
  expect(await installation.activitiesOf(follower.workflowId)).not.toContain('check_signals');
  expect((await api.post(`/api/incidents/${split.id}/split`)).body.leadId).toBeNull();
  await until('it speaks for itself', async () =>
    (await installation.activitiesOf(split.workflowId)).includes('check_signals'),
  );
  expect((await api.incident(lead.id)).followers).toEqual([follower]);

  // A follower that flaps after its lead has closed must not stay silent.
  for (const { id } of [follower, lead]) await api.post(`/api/incidents/${id}/resolve`);
  expect(await api.alert(bodyOf(alertOn(follower.service, 'storm')))).toBe(follower.id);
  await until('it to lead itself', async () => (await api.incident(follower.id)).leadId === null);
});

test('when its lead closes, a more severe follower takes over at once, and the others wait', async () => {
  const open = (service: string, severity: string) =>
    api.alert(bodyOf(firing(service, { labels: { env: 'handover', severity } })));
  const lead = await api.briefed(await open('checkout', 'warning'));
  await until('it to lead', async () =>
    (await installation.activitiesOf(lead.workflowId)).includes('join_storm'),
  );
  const [worse, alike] = [await open('storefront', 'critical'), await open('search', 'warning')];
  await until('two followers', async () => (await api.incident(lead.id)).followers.length === 2);

  await api.post(`/api/incidents/${lead.id}/resolve`);
  await until('it to take over', async () => (await api.incident(worse)).leadId === null);
  const { workflowId } = await api.incident(alike);
  await until('the other to wait', async () =>
    (await installation.historyText(workflowId)).includes('The lead has closed'),
  );
  expect((await api.incident(alike)).leadId).toBe(lead.id);

  const run = async (...args: string[]) =>
    (await runSitrep([...args, '--url', api.url], installation.env)).stdout;
  expect(await run('show', alike)).toContain(`Same cause as incident ${lead.id}`);
  expect(await run('show', lead.id)).toMatch(new RegExp(`with the same cause:\\n  ${alike} `));
  expect(await run('incidents')).toMatch(new RegExp(`^${alike} .*follows ${lead.id}`, 'm'));
  await run('split', alike);
  expect((await api.incident(alike)).leadId).toBeNull();
});

test('incidents that run side by side each keep to their own trace', async () => {
  const ids = await Promise.all(['a', 'b', 'c'].map((env) => api.alert(bodyOf(alertOn('checkout', env)))));
  const tracesOf = (id: string) =>
    [
      ...installation.logs().matchAll(new RegExp(`^(?=.*"incidentId":"${id}").*"traceId":"(\\w+)"`, 'gm')),
    ].map(([, traceId]) => traceId);
  await until('three looks at each', () => ids.every((id) => tracesOf(id).length >= 3 * PLAN.length));
  expect(ids.map((id) => new Set(tracesOf(id)).size)).toEqual([1, 1, 1]);
  expect(new Set(ids.flatMap(tracesOf)).size).toBe(3);
});

test('the commands list, show and capture it, and the capture ranks alike', async () => {
  const incident = await api.briefed(await api.alert(bodyOf(alertOn('checkout', 'captured'))));
  const run = (...args: string[]) => runSitrep([...args, '--url', api.url], installation.env);
  const [list, show] = await Promise.all([
    run('incidents'),
    run('show', incident.id),
    run('capture', incident.id, '--out', `${dir}/capture`),
  ]);
  expect(list.stdout).toMatch(new RegExp(`${incident.id} +open .* on checkout in captured`));
  expect(show.stdout).toContain('payments');
  const replayed = JSON.parse((await runSitrep(['triage', `${dir}/capture`, '--json'])).stdout);
  expect(replayed.suspects).toEqual(incident.brief.suspects);
  expect(JSON.stringify((await api.get(`/api/incidents/${incident.id}/recording`)).body)).not.toContain(
    SECRET_IN_LOGS,
  );
});

test('the audit log holds each tool call, and cannot be changed', async () => {
  const { id } = await api.briefed(await api.alert(bodyOf(alertOn('checkout', 'audited'))));
  await until('the summary', () => looksAt(id));
  const { entries } = (await api.get(`/api/audit?incident=${id}`)).body;
  expect(entries.map(({ name }) => name)).toEqual(expect.arrayContaining(PLAN));
  await expect(installation.database.query('DELETE FROM audit_log')).rejects.toThrow('append-only');
});

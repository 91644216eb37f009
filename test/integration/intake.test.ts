import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { until } from '../support/until.ts';

// No worker runs here: intake stands on Postgres alone.
let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;
const VIEWER = 'a-token-that-may-only-read';

beforeAll(async () => {
  installation = await createInstallation({
    auth: { tokens: [{ name: 'vi', role: 'viewer', token: VIEWER }] },
  });
  api = await installation.startApi();
});
afterAll(() => installation.close());

const send = (body: unknown) => api.post('/webhooks/alertmanager', body);
const stateOf = async (id: string) => {
  const { status, alerts } = await api.incident(id);
  return [status, ...alerts.map((alert) => alert.status)].join(' ');
};

test('repeats, and duplicates racing in from a second Alertmanager, change nothing', async () => {
  const other = await installation.startApi();
  const body = bodyOf(firing('twice'));
  const ids = await Promise.all(
    Array.from({ length: 20 }, (_, index) =>
      (index % 2 ? api : other).alert({ ...body, externalURL: `http://am-${index}` }),
    ),
  );
  expect(new Set(ids).size).toBe(1);
  expect(await stateOf(ids[0])).toBe('open firing');
  await other.stop();
});

test('namespaces keep incidents apart, also when they race, and each resolves on its own', async () => {
  const other = await installation.startApi();
  const [live, trial] = ['shop-prod', 'shop-staging'].map((namespace) =>
    firing('api', { labels: { namespace } }),
  );
  const ids = await Promise.all([api.alert(bodyOf(live)), other.alert(bodyOf(trial))]);
  expect(new Set(ids).size).toBe(2);
  expect(await api.alert(bodyOf(trial))).toBe(ids[1]);
  await send(bodyOf(resolved(live), trial));
  expect(await Promise.all(ids.map(stateOf))).toEqual(['resolved resolved', 'open firing']);
  await send(bodyOf(resolved(trial)));
  expect(await stateOf(ids[1])).toBe('resolved resolved');
  await other.stop();
});

test('an incident stored under `production` is found, by alerts from `prod` too', async () => {
  const stored = firing('till', { labels: { env: 'production' } });
  const id = await api.alert(bodyOf(stored));
  for (const table of ['incidents', 'alerts'])
    await installation.database.query(`UPDATE ${table} SET group_key = $1 WHERE group_key = $2`, [
      '["service","till","production"]',
      '["service","till","prod"]',
    ]);
  expect(await api.alert(bodyOf(firing('till', { labels: { env: 'prod' } })))).toBe(id);
  await send(bodyOf(resolved(stored)));
  expect(await stateOf(id)).toBe('open resolved firing');
});

test('alerts for one service and environment join, and it resolves when they all have', async () => {
  const [errors, slow] = [
    firing('cart'),
    firing('cart', { labels: { alertname: 'Slow', severity: 'critical' } }),
  ];
  const id = await api.alert(bodyOf(errors));
  expect(await api.alert(bodyOf(slow))).toBe(id);
  expect(await api.alert(bodyOf(firing('cart', { labels: { env: 'staging' } })))).not.toBe(id);
  expect((await api.incident(id)).severity).toBe('critical');

  await send(bodyOf(resolved(errors), slow));
  expect(await stateOf(id)).toBe('open resolved firing');
  await send(bodyOf(resolved(slow)));
  await send(bodyOf(errors));
  expect(await stateOf(id)).toBe('resolved resolved resolved');
});

test('a late "resolved" opens nothing, nor does the "firing" that it overtook', async () => {
  for (const member of [resolved(firing('late')), firing('late')]) {
    expect(await send(bodyOf(member))).toMatchObject({ status: 202, body: { incidents: [] } });
  }
});

test('a list that was cut short resolves no incident', async () => {
  const id = await api.alert(bodyOf(firing('cut')));
  await send({ ...bodyOf(resolved(firing('cut'))), truncatedAlerts: 12 });
  expect(await stateOf(id)).toBe('open resolved');
});

test('a flapping alert reopens its incident, and one that comes back next day opens another', async () => {
  const episode = (startsAt: string, endsAt: string) => [
    bodyOf(firing('flap', { startsAt })),
    bodyOf(firing('flap', { startsAt, endsAt, status: 'resolved' })),
  ];
  const ids = [];
  for (const [fires, resolves] of [
    episode('2026-03-02T09:00:00Z', '2026-03-02T09:05:00Z'),
    episode('2026-03-02T09:08:00Z', '2026-03-02T09:10:00Z'),
    episode('2026-03-03T09:00:00Z', '2026-03-03T09:05:00Z'),
  ]) {
    ids.push(await api.alert(fires));
    expect((await api.incident(ids.at(-1)!)).status).toBe('open');
    await send(resolves);
  }
  expect(ids.map((id) => id === ids[0])).toEqual([true, true, false]);
});

test('a long alert whose end was not dated reopens its incident too', async () => {
  const startsAt = '2026-03-02T06:00:00Z';
  const id = await api.alert(bodyOf(firing('undated', { startsAt })));
  await send(bodyOf(firing('undated', { startsAt, endsAt: undefined, status: 'resolved' })));
  expect((await api.incident(id)).status).toBe('resolved');
  expect(await api.alert(bodyOf(firing('undated', { startsAt: '2026-03-02T09:00:00Z' })))).toBe(id);
});

test('an alert that resolves within one commit of firing still gets its incident', async () => {
  const services = Array.from({ length: 30 }, (_, index) => `brief-${index}`);
  const answers = await Promise.all(
    services.flatMap((name) => [firing(name), resolved(firing(name))]).map((member) => send(bodyOf(member))),
  );
  // Either order of arrival is possible, but an incident that was promised must exist, and be resolved.
  const promised = answers.flatMap(({ body }) => body.incidents);
  expect(promised.length).toBeGreaterThan(0);
  for (const id of new Set(promised)) expect(await stateOf(id)).toBe('resolved resolved');
});

test('text that Postgres refuses, and secrets, are stored tamed', async () => {
  const annotations = { summary: 'PK\u0000 \ud800 password=hunter2' };
  const { alerts } = await api.incident(await api.alert(bodyOf(firing('nul', { annotations }))));
  expect(alerts[0].annotations.summary).toBe('PK\ufffd \ufffd password=<redacted>');
});

test('a group of 5,000 alerts is taken whole', async () => {
  const members = Array.from({ length: 5000 }, (_, pod) =>
    firing('big', { labels: { instance: `pod-${pod}` } }),
  );
  expect((await api.incident(await api.alert(bodyOf(...members)))).alertCount).toBe(5000);
});

test.each([
  [400, 'alerts[0].startsAt', bodyOf(firing('bad', { startsAt: 'yesterday' }))],
  [400, 'alerts', { alerts: 'none' }],
  [400, 'not valid JSON', '{"alerts": ['],
  [413, '16 MiB', JSON.stringify({ alerts: [], pad: 'x'.repeat(16 * 2 ** 20) })],
])('a bad body gets %i naming %s', async (status, cause, body) => {
  expect(await send(body)).toMatchObject({
    status,
    body: { error: { message: expect.stringContaining(cause) } },
  });
});

test('a wrong token gets 401, and one without the role 403', async () => {
  const body = bodyOf(firing('stranger'));
  expect((await api.as('wrong').post('/webhooks/alertmanager', body)).status).toBe(401);
  expect((await api.as(VIEWER).post('/webhooks/alertmanager', body)).status).toBe(403);
  expect((await api.get('/api/incidents?service=stranger')).body.incidents).toEqual([]);
});

test('the list pages through every incident once', async () => {
  const all = (await api.get('/api/incidents?limit=500')).body.incidents;
  const paged = [];
  for (let page = { next: '', incidents: [] }; page.next !== null; paged.push(...page.incidents)) {
    page = (await api.get(`/api/incidents?limit=4${page.next && `&cursor=${page.next}`}`)).body;
  }
  expect(paged).toEqual(all);
  expect(all.length).toBeGreaterThan(4);
});

test('it is not ready without a worker, and past its backlog it refuses new alerts but not their end', async () => {
  expect(await api.get('/readyz')).toMatchObject({
    status: 503,
    body: { postgres: 'ok', temporal: 'no worker is polling' },
  });
  const full = await createInstallation({ storms: { maxBacklog: 1 } });
  try {
    const small = await full.startApi();
    await small.alert(bodyOf(firing('first')));
    await until(
      '503',
      async () => (await small.post('/webhooks/alertmanager', bodyOf(firing('second')))).status === 503,
    );
    expect((await small.post('/webhooks/alertmanager', bodyOf(resolved(firing('first'))))).status).toBe(202);
  } finally {
    await full.close();
  }
});

test('an incident keeps the place that a later alert gave it, also one stored with no place of its own', async () => {
  const alertAt = (labels: object) => api.alert(bodyOf(firing('placed', { labels })));
  const id = await alertAt({});
  expect(await alertAt({ namespace: 'eu' })).toBe(id);
  expect(await alertAt({ namespace: 'us' })).not.toBe(id);

  await installation.database.query('UPDATE incidents SET location = NULL');
  expect(await alertAt({ namespace: 'asia' })).not.toBe(id);
  expect(await alertAt({ namespace: 'eu', pod: 'second' })).toBe(id);
});

test('a repeat keeps its incident from going idle', async () => {
  const body = bodyOf(firing('repeating'));
  const id = await api.alert(body);
  const ofIncident = (sql: string) => installation.database.query(`${sql} WHERE id = $1`, [id]);
  await ofIncident("UPDATE incidents SET last_heard_at = now() - interval '1 hour'");
  await api.alert(body);
  expect(
    await ofIncident("SELECT last_heard_at > now() - interval '10 minutes' AS heard FROM incidents"),
  ).toEqual([{ heard: true }]);
});

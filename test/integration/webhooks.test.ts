import { resolve } from 'node:path';
import { listDeploys } from '../../db/deploys.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, TOKEN } from '../support/sitrep.ts';
import {
  alarmBody,
  argocdBody,
  datadogBody,
  fixture,
  githubBody,
  hmac,
  minute,
  pagerdutyBody,
  sentryIssueBody,
} from '../support/webhooks.ts';

const SECRET = 'a-signing-secret-for-tests';
const tokens = ['sender', 'viewer'].map((role) => ({ name: role, role, token: `the-token-of-a-${role}` }));
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const asSender = bearer('the-token-of-a-sender');

let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;

beforeAll(async () => {
  const webhooks = { pagerduty: { secrets: SECRET }, github: { secrets: [SECRET] } };
  installation = await createInstallation({ auth: { tokens }, webhooks });
  [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
}, 120_000);
afterAll(() => installation.close());

async function post(sender: string, body: unknown, headers: object = asSender) {
  const response = await fetch(`${api.url}/webhooks/${sender}`, {
    method: 'POST',
    headers: { ...headers },
    body: JSON.stringify(body),
  });
  return { status: response.status, ...((await response.json()) as { incidents: string[] }) };
}
const page = (body: object, secret = SECRET) =>
  post('pagerduty', body, { 'x-pagerduty-signature': `v1=${hmac(secret, JSON.stringify(body))}` });

test('a sender with a secret needs its signature, and one without needs a sender token', async () => {
  const ping = fixture('pagerduty--ping');
  expect(await page(ping)).toEqual({ status: 202, incidents: [] });
  expect((await page(ping, 'another')).status).toBe(401);
  expect((await post('pagerduty', ping, bearer(TOKEN))).status).toBe(401);

  const test = fixture('grafana--contact-point-test');
  const basic = { authorization: `Basic ${btoa('grafana:the-token-of-a-sender')}` };
  expect(await post('grafana', test, basic)).toEqual({ status: 202, incidents: [] });
  expect((await post('grafana', test, bearer('the-token-of-a-viewer'))).status).toBe(403);
  for (const sender of ['grafana', 'datadog', 'sentry', 'cloudwatch', 'generic', 'argocd', 'github']) {
    expect((await post(sender, test, {})).status).toBe(401);
  }
});

test.each([
  [
    'datadog',
    [
      datadogBody('Triggered', 0),
      datadogBody('Renotify', 5, { tags: 'deployment:other' }),
      datadogBody('Recovered', 9),
    ],
  ],
  [
    'cloudwatch',
    [alarmBody('OK', 'ALARM', 0), alarmBody('INSUFFICIENT_DATA', 'ALARM', 5), alarmBody('ALARM', 'OK', 9)],
  ],
  [
    'sentry',
    [fixture('sentry--issue-alert-tag-pairs'), sentryIssueBody('created'), sentryIssueBody('resolved')],
  ],
  ['generic', [{ name: 'Overdue' }, { name: 'Overdue' }, { name: 'Overdue', status: 'resolved' }]],
])('%s: a trigger, a repeat and a recovery are one alert of one incident', async (sender, bodies) => {
  const ids = [];
  for (const body of bodies) ids.push(...(await post(sender, body)).incidents);
  expect(ids).toEqual([ids[0], ids[0], ids[0]]);
  expect(await api.incident(ids[0]!)).toMatchObject({ status: 'resolved', alertCount: 1 });
});

test('PagerDuty: an incident that is reopened, moved to another service and resolved ends', async () => {
  await page(pagerdutyBody('triggered', 0));
  await page(pagerdutyBody('resolved', 5));
  const [id] = (await page(pagerdutyBody('reopened', 9))).incidents;
  expect((await api.incident(id!)).status).toBe('open');
  await page(pagerdutyBody('resolved', 12, { service: { summary: 'other' } }));
  expect((await api.incident(id!)).status).toBe('resolved');
});

test('deploys are stored once', async () => {
  const body = githubBody('success');
  for (let round = 0; round < 2; round++) {
    await post('github', body, { 'x-hub-signature-256': `sha256=${hmac(SECRET, JSON.stringify(body))}` });
    await post('argocd', argocdBody());
    await post('deploys', { service: 'mail', version: 41, time: minute(0) });
  }
  const deploys = await listDeploys(installation.database, {
    range: { from: 0, to: Date.now() },
    limit: 9,
  });
  expect(deploys.map(({ service }) => service)).toEqual(['checkout', 'cart', 'mail']);
});

describe('the reports of one deploy', () => {
  const report = (service: string, version: string, at: number | null, outcome?: string, more = {}) =>
    post('deploys', { service, version, outcome, time: at === null ? null : minute(at), ...more });
  const listed = (service: string) =>
    listDeploys(installation.database, {
      services: [service],
      ...{ range: { from: 0, to: Date.now() + 60_000 }, limit: 9 },
    });

  test.each([
    ['in-order', [0, 1, 2]],
    ['backwards', [2, 1, 0]],
    ['repeated', [0, 2, 0, 1, 2]],
  ])('are joined, %s', async (service, order) => {
    const outcomes = ['in_progress', 'in_progress', 'failed'];
    for (const at of order) await report(service, 'v2', at, outcomes[at]);
    expect(await listed(service)).toEqual([{ service, version: 'v2', time: minute(0), outcome: 'failed' }]);
  });

  test.each([
    ['same-time', 0],
    ['no-time', null],
  ])('are joined with %s, and a late start does not undo the end', async (service, at) => {
    await report(service, 'v2', at, 'in_progress');
    await report(service, 'v2', at, 'failed');
    if (at !== null) await report(service, 'v2', at, 'in_progress');
    expect(await listed(service)).toMatchObject([{ outcome: 'failed' }]);
  });

  test('never make a failed version the one to go back to', async () => {
    await report('ledger', 'v1', 0);
    await report('ledger', 'v2', 1, 'in_progress');
    await report('ledger', 'v2', 2, 'failed');
    await report('ledger', 'v3', 3, 'failed');
    await report('ledger', 'v4', 4, 'succeeded', { previousVersion: 'v3' });
    await report('ledger', 'v5', 5, 'succeeded', { previousVersion: 'v0' });
    const previous = (await listed('ledger')).map((deploy) => deploy.previousVersion);
    expect(previous).toEqual(['v0', 'v1', 'v1', 'v1', undefined]);
  });
});

test('a triage by hand gets its own brief, and does not hold the incident of a real alert open', async () => {
  const real = await api.alert(bodyOf(firing('search')));
  const { code, stdout, stderr } = await runSitrep(
    ['investigate', 'search', '--at', minute(0), '--url', api.url],
    { SITREP_TOKEN: TOKEN },
  );
  expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('search') });

  await api.alert(bodyOf(resolved(firing('search'))));
  expect((await api.incident(real)).status).toBe('resolved');
  expect(await api.incident(/incident (\w+)/.exec(stderr)![1]!)).toMatchObject({
    status: 'open',
    startedAt: minute(0),
    alertCount: 1,
  });
}, 60_000);

test('a triage by hand needs an approver, a service and a past time', async () => {
  expect((await api.as('the-token-of-a-viewer').post('/api/incidents', { service: 'a' })).status).toBe(403);
  for (const body of [
    { service: ' ' },
    { service: 'a', time: 'soon' },
    { service: 'a', time: '2999-01-01' },
  ]) {
    expect((await api.post('/api/incidents', body)).status).toBe(400);
  }
  expect(await api.post('/api/incidents', { service: 'a\u0000' })).toMatchObject({
    status: 202,
    body: { incidents: [expect.any(String)] },
  });
});

test('sitrep parse needs no secret, and exits 2 on the wrong sender', async () => {
  const file = resolve('test/fixtures/alerts/cloudwatch--alarm-with-dimensions.json');
  expect(JSON.parse((await runSitrep(['parse', 'cloudwatch', file])).stdout).alerts).toMatchObject([
    { service: 'shipping' },
  ]);
  expect((await runSitrep(['parse', 'grafana', file])).code).toBe(2);
});

import { join } from 'node:path';
import { readTruth } from '../../connectors/recording/index.ts';
import { findCandidates } from '../../db/memories.ts';
import { deleteIncidents } from '../../db/retention.ts';
import { bodyOf, firing, resolved } from '../support/alerts.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, TOKEN } from '../support/sitrep.ts';
import { badDeploy } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

const VIEWER = 'the-token-of-a-viewer-for-tests';
let sitrep: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;

beforeAll(async () => {
  sitrep = await createInstallation({
    sources: [await badDeploy(folderWith())],
    auth: { tokens: [{ name: 'vic', role: 'viewer', token: VIEWER }] },
    triage: { lookAgainAfter: [] },
    runbooks: { path: folderWith({ 'money.md': '---\nlabels: { team: money }\n---\n# Money' }) },
  });
  [api] = await Promise.all([sitrep.startApi(), sitrep.startWorker()]);
});
afterAll(() => sitrep.close());

const command = (...args: string[]) => runSitrep([...args, '--url', api.url], { SITREP_TOKEN: TOKEN });
const feedback = (id: string, body: object) => api.post(`/api/incidents/${id}/feedback`, body);
const remembered = async (id: string) =>
  (await api.get('/api/memories')).body.memories.find(({ incidentId }) => incidentId === id);

let alerts = 0;
async function open(env: string, { service = 'checkout', labels = {}, annotations = {} } = {}) {
  const alert = firing(service, { labels: { env, alertname: `Alert${++alerts}`, ...labels }, annotations });
  const { id, brief, workflowId } = await api.briefed(await api.alert(bodyOf(alert)));
  async function close() {
    await api.alert(bodyOf(resolved(alert)));
    await sitrep.temporal.workflow.getHandle(workflowId).result();
    return id;
  }
  return { id, brief, close };
}

test('a fault is seen before, corrected after the close, and forgotten for good', async () => {
  const first = await open('prod');
  expect(first.brief.seenBefore).toEqual([]);
  await first.close();
  expect(await remembered(first.id)).toMatchObject({ cause: 'payments', confirmedBy: null });

  const told = await command(
    'feedback',
    first.id,
    'wrong',
    '--cause',
    'Checkout',
    '--fix',
    'Set password=hunter2',
  );
  expect(told.stdout).toBe('Revision 1 marked wrong by admin (cause: checkout)\n');

  const [second, elsewhere] = await Promise.all([open('prod'), open('staging')]);
  expect(elsewhere.brief.seenBefore).toEqual([]);
  // Although the memory blames another service, the analysis is the same to the last digit.
  expect({ ...second.brief, seenBefore: [] }).toEqual(first.brief);
  const text = async () => (await api.get(`/api/incidents/${second.id}/brief.txt`)).body;
  expect(await text()).toMatch(
    /Seen before: 1 minute ago, caused by checkout \(confirmed\)\. Fix: Set password=<redacted>\. Matched on .*pool timeout/,
  );
  expect((await command('memory')).stdout).toMatch(`${first.id}  `);

  expect((await command('memory', 'delete', first.id)).code).toBe(0);
  expect(await text()).not.toContain('Seen before');
  expect((await feedback(first.id, { verdict: 'right' })).status).toBe(200);
  expect(await remembered(first.id)).toBeUndefined();
  expect(await command('memory', 'delete', first.id)).toMatchObject({ code: 2 });
});

test('text search finds the words of a log line in what a person wrote', async () => {
  const id = await (await open('text')).close();
  await feedback(id, { verdict: 'right', comment: 'The ledger certificates had expired' });
  const now = { id: 'new', environment: 'text', openedAt: '2100-01-01T00:00:00Z' };
  const find = (lead: string, incident = now) =>
    findCandidates(sitrep.database, incident, { lead, signs: [], phrases: ['ledger certificate expires'] });
  expect(await find('payments')).toMatchObject([
    { memory: { incidentId: id }, phrase: 'ledger certificate expires' },
  ]);
  expect(await find('search')).toEqual([]);
  expect(await find('payments', { ...now, environment: 'other' })).toEqual([]);
});

test('a storm is remembered once, and only a confirmed memory outlives retention', async () => {
  const lead = await open('storm');
  await until(
    'a lead',
    async () =>
      (await sitrep.database.query('SELECT FROM incidents WHERE id = $1 AND cause IS NOT NULL', [lead.id]))
        .length,
  );
  const follower = await open('storm', { service: 'storefront' });
  await until('a follower', async () => (await api.incident(follower.id)).leadId);
  await lead.close();
  expect(await remembered(await follower.close())).toBeUndefined();

  const unconfirmed = await (await open('kept')).close();
  expect(await remembered(unconfirmed)).toBeDefined();
  await feedback(lead.id, { verdict: 'right' });
  await deleteIncidents(sitrep.database, [lead.id, unconfirmed]);
  expect(await remembered(unconfirmed)).toBeUndefined();
  expect(await remembered(lead.id)).toMatchObject({ cause: 'payments', confirmedBy: 'person' });
});

test('feedback is checked, adds up, and becomes truth.json', async () => {
  const { id } = await open('truth');
  for (const [body, why] of [
    [{ verdict: 'right', cause: 'dns' }, 'names payments'],
    [{ verdict: 'wrong', cause: 'dns', falseAlarm: true }, 'one or the other'],
    [{ verdict: 'wrong', revision: 9 }, 'no revision 9'],
    [{ verdict: 'wrong', fix: 'x'.repeat(501) }, 'fix'],
  ] as const) {
    expect(await feedback(id, body)).toMatchObject({
      status: 400,
      body: { error: { message: expect.stringContaining(why) } },
    });
  }
  expect((await api.as(VIEWER).post(`/api/incidents/${id}/feedback`, { verdict: 'right' })).status).toBe(403);

  await feedback(id, { verdict: 'wrong', cause: 'dns' });
  await feedback(id, { verdict: 'wrong', cause: '', fix: 'Flush\u0000 it' });
  expect((await api.incident(id)).feedback).toMatchObject([
    { cause: 'dns', fix: 'Flush\ufffd it', by: 'admin', revision: 1 },
  ]);

  const [told, overridden] = [join(folderWith(), 'a'), join(folderWith(), 'b')];
  await Promise.all([
    command('capture', id, '--out', told),
    command('capture', id, '--out', overridden, '--cause', 'cdn'),
  ]);
  expect([await readTruth(told), await readTruth(overridden)]).toEqual([
    { service: 'dns' },
    { service: 'cdn' },
  ]);
  const falseAlarm = join(folderWith(), 'c');
  await command('capture', id, '--out', falseAlarm, '--cause', 'none');
  expect(await readTruth(falseAlarm)).toEqual({ service: null });
});

test("an alert's labels and its own link choose runbooks", async () => {
  const runbook_url = 'https://wiki.example/alerts#errors';
  const { brief } = await open('runbooks', { labels: { team: 'money' }, annotations: { runbook_url } });
  expect(brief.runbooks).toMatchObject([
    { url: runbook_url },
    { path: 'money.md', url: null, why: 'the label team=money' },
  ]);
});

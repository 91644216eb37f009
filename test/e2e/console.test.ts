import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Page } from 'playwright-core';
import { freePort } from '../../cli/stack/index.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { flawsOf, PHONE, useBrowser } from '../support/browser.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { type Oidc, startOidc } from '../support/oidc.ts';
import { type StandIn, startStandIn } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

// One night on call, in order: each test goes on from where the one before it stopped.

const RECORDING = resolve('examples/incidents/bad-deploy');
const sample = JSON.parse(readFileSync(`${RECORDING}/alert.json`, 'utf8'));
const { startsAt, labels } = sample.alerts[0];

const newPage = useBrowser();
let oidc: Oidc;
let deployer: StandIn;
let sitrep: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;
let id: string;

beforeAll(async () => {
  const port = await freePort();
  oidc = await startOidc(`http://127.0.0.1:${port}`);
  // It never says what became of a request to scale.
  deployer = await startStandIn({
    'POST /rollback': () => ({ json: {} }),
    'POST /scale': (_, response) => void response.destroy(),
  });
  const hook = (name: string) => ({
    name,
    type: 'hook',
    url: `${deployer.url}/${name}`,
    secret: 'a-secret-for-the-hook-to-sign',
  });
  sitrep = await createInstallation({
    ...oidc.settings,
    sources: [{ type: 'recording', path: RECORDING }],
    approvals: { dryRun: false },
    actions: [
      { ...hook('rollback'), rollback: true },
      { ...hook('scale'), parameters: { replicas: { type: 'integer', max: 10 } } },
    ],
  });
  api = await sitrep.startApi(port);
});
afterAll(async () => {
  await sitrep?.close();
  await Promise.all([oidc?.stop(), deployer?.close()]);
});

async function signedIn(user: string, path: string, options = {}) {
  const page = await newPage(options);
  await oidc.signIn(page, user, path);
  await page.locator('#live.live').waitFor();
  return page;
}

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });
const focused = (page: Page) =>
  page.evaluate<string>('document.activeElement.ariaLabel ?? document.activeElement.textContent');

async function tabTo(page: Page, name: string) {
  for (let presses = 0; (await focused(page)) !== name; presses++) {
    if (presses > 60) throw new Error(`Tab never reached ${name}`);
    await page.keyboard.press('Tab');
  }
}

test('from sign-in through a live incident to an approved rollback, by keyboard', async () => {
  const page = await signedIn('approver', '/');
  expect(await page.locator('#first-alert').innerText()).toContain(`curl ${api.url}/webhooks/alertmanager`);
  expect(await flawsOf(page)).toEqual([]);

  id = await api.alert(sample);
  await page.getByText('Looking into it').waitFor();
  await tabTo(page, labels.alertname);
  await page.keyboard.press('Enter');
  await page.locator('#brief').getByText('Looking into it').waitFor();
  await page.evaluate('window.neverReloaded = true');

  await sitrep.startWorker();
  await button(page, 'Approve').waitFor();
  expect(await page.locator('#brief .suspect').innerText()).toMatch(/Likely cause.*\s+payments/);
  expect(await page.locator('.gate').innerText()).toContain(`POST ${deployer.url}/rollback`);
  expect(await page.locator('.graph').getAttribute('aria-label')).toBe(
    'storefront (alerted), then checkout (100% of the symptom), then payments (likely cause, 100% of the symptom)',
  );

  await tabTo(page, 'Evidence 1');
  await page.keyboard.press('Enter');
  expect(await page.locator('#evidence-1 .legend').innerText()).toMatch(
    /(?=.*Normal)(?=.*Onset)(?=.*v2\.14\.0)(?=.*Alert)/s,
  );

  // An update arrives in mid-sentence, and Enter in the reason decides nothing.
  await page.getByLabel('Reason').focus();
  await page.keyboard.type('The column is');
  await api.alert(
    bodyOf(firing(labels.service, { startsAt, labels: { ...labels, alertname: 'SlowResponses' } })),
  );
  await page.locator('#timeline').getByText('SlowResponses fired').waitFor();
  await page.keyboard.type(' missing\n');
  expect(await page.locator('#evidence-1 .chart').isVisible()).toBe(true);
  expect(await flawsOf(page)).toEqual([]);
  expect(deployer.requests).toEqual([]);

  const shown = await page.locator('.gate pre').innerText();
  await tabTo(page, 'Approve');
  await page.keyboard.press('Enter');
  await page.locator('.gate').getByText('Done', { exact: true }).waitFor();
  expect(deployer.requests.map(({ body }) => JSON.parse(body))).toEqual([
    JSON.parse(shown.slice(shown.indexOf('{'))),
  ]);
  expect((await api.incident(id)).actions[0].decisions).toMatchObject([
    { by: 'approver@example.com', reason: 'The column is missing' },
  ]);
  expect(await page.evaluate('window.neverReloaded')).toBe(true);
});

test('a proposal by hand: a mistake keeps what was typed, a viewer only watches, and a lost answer is settled', async () => {
  const page = await signedIn('approver', `/incidents/${id}`, PHONE);
  const viewer = await signedIn('viewer', `/incidents/${id}`);
  const form = page.locator('#propose-scale');
  await page.getByText('Propose a change').click();
  await form.locator('summary').click();
  await form.getByLabel('Why').fill('The queue is long');
  await form.getByLabel('Replicas').fill('50');
  await form.getByRole('button').click();
  expect(await form.getByRole('alert').innerText()).toMatch(/replicas.*10/);
  await form.getByLabel('Replicas').fill('5');
  await form.getByRole('button').click();

  await viewer.getByText('Deciding needs the approver role').waitFor();
  expect(await viewer.locator('#gate-scale-1').innerText()).toContain('The queue is long');
  expect(await viewer.locator('main button').count()).toBe(0);
  expect(await flawsOf(page)).toEqual([]);

  await button(page, 'Approve').click();
  await button(page, 'It did not happen').click();
  await viewer.getByText('approver@example.com found that it did not happen').waitFor();
  expect(JSON.parse(deployer.requests[1]!.body).parameters).toEqual({ replicas: 5 });
});

test('without the script, a rejection works, and a card that is out of date says who decided first', async () => {
  await api.post(`/api/incidents/${id}/actions`, { action: 'scale', parameters: { replicas: 2 } });
  const [first, second] = [
    await newPage({ javaScriptEnabled: false }),
    await newPage({ javaScriptEnabled: false }),
  ];
  await oidc.signIn(first, 'approver', `/incidents/${id}`);
  await oidc.signIn(second, 'second-approver', `/incidents/${id}`);

  await first.getByLabel('Reason').fill('Too few');
  await button(first, 'Reject').click();
  await first.locator('#gate-scale-2').getByText('“Too few”').waitFor();
  await button(second, 'Approve').click();
  expect(await second.getByRole('alert').innerText()).toBe('approver@example.com has already rejected it');
  expect(deployer.requests).toHaveLength(2);
});

test('a storm is shown and split, and the list is searched', async () => {
  const follower = await api.alert(
    bodyOf(firing('checkout', { startsAt, labels: { ...labels, service: 'checkout' } })),
  );
  const page = await signedIn('approver', `/incidents/${follower}`, PHONE);
  expect(await page.locator('#storm a').getAttribute('href')).toBe(`/incidents/${id}`);
  await button(page, 'Treat it separately').click();
  await page.locator('#storm').waitFor({ state: 'detached' });
  expect((await api.incident(follower)).leadId).toBeNull();

  await page.getByRole('link', { name: 'Sitrep' }).click();
  await page.locator('#incidents li').nth(1).waitFor();
  expect(await flawsOf(page)).toEqual([]);
  await page.getByRole('searchbox').fill('STOREFRONT payments');
  await button(page, 'Search').click();
  await page.waitForURL(/q=/);
  expect(
    await page.locator('#incidents a').evaluateAll((links) => links.map((link) => link.getAttribute('href'))),
  ).toEqual([`/incidents/${id}`]);
});

test('feedback, run again, export and resolve, and the next triage has seen it before', async () => {
  const page = await signedIn('approver', `/incidents/${id}`);
  await button(page, 'Right').click();
  await page.getByLabel('What fixed it').fill('Rolled payments back');
  await button(page, 'Save').click();
  await page.getByText('Cause: payments · Fix: Rolled payments back').waitFor();

  const looks = await page.locator('.step[id$="/create_incident_summary"]').count();
  await button(page, 'Run again').click();
  await page.locator('.step[id$="/create_incident_summary"]').nth(looks).waitFor({ state: 'attached' });

  page.once('dialog', (dialog) => dialog.accept());
  await button(page, 'Resolve').click();
  await page.locator('#heading').getByText('Resolved').waitFor();

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Export' }).click(),
  ]);
  expect(readFileSync(await download.path(), 'utf8')).toMatch(
    /^# \w+ on storefront.*## Brief.*## Timeline.*approved: Roll payments back.*resolved the incident.*## Evidence/s,
  );

  await until('it is remembered', async () => (await api.get('/api/memories')).body.memories.length > 0);
  await page.goto(api.url);
  await page.getByText('Start a triage').click();
  await page.getByLabel('Service', { exact: true }).fill('storefront');
  await page.getByLabel('Environment').fill('prod');
  await page.getByLabel('When').fill(startsAt);
  await button(page, 'Start').click();
  await page.locator('#seen-before summary').click();
  expect(await page.locator('#seen-before a').getAttribute('href')).toBe(`/incidents/${id}`);
  expect(await page.locator('#brief').innerText()).toContain('Fix: Rolled payments back');
  expect(await flawsOf(page)).toEqual([]);
});

test('an open page does not hold up a restart, says that it is cut off, and catches up', async () => {
  const page = await signedIn('viewer', '/');
  const other = await sitrep.startApi();
  await other.alert(bodyOf(firing('search', { labels: { alertname: 'ThroughAnotherProcess' } })));
  await page.getByText('ThroughAnotherProcess').waitFor();

  expect((await api.stop()).code).toBe(0);
  await page.getByText('Reconnecting').waitFor();
  await other.alert(bodyOf(firing('mail', { labels: { alertname: 'WhileItWasAway' } })));
  api = await sitrep.startApi(api.port);
  await page.getByText('WhileItWasAway').waitFor();
  await page.locator('#live.live').waitFor();
});

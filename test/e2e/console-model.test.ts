import { toIso } from '../../domain/time.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { flawsOf, PHONE, useBrowser } from '../support/browser.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import * as story from '../support/model-incident.ts';
import { type Act, type Script, type Seen, useScriptedModels } from '../support/scripted-model.ts';
import { TOKEN } from '../support/sitrep.ts';

const KEY = 'the-key-of-the-provider';
const MARKUP = '<i onclick=go()>x</i><script>go()</script>';

/** Ordinary tags in a model's words are masked. This one gets through to the page. */
const ODD_MARKUP = '<odd-tag onclick=go()>';

const newPage = useBrowser();
const startModel = useScriptedModels();
let sitrep: Installation | undefined;
afterEach(() => sitrep?.close());

async function openIncident(script: Script, recording: string, alertBody: object) {
  const model = await startModel(script, { key: KEY });
  sitrep = await createInstallation(
    { sources: [{ type: 'recording', path: recording }] },
    { env: { OPENAI_BASE_URL: model.baseUrl, OPENAI_API_KEY: KEY, SITREP_MODEL: 'gpt-5.4-mini' } },
  );
  const [api] = await Promise.all([sitrep.startApi(), sitrep.startWorker()]);
  const id = await api.alert(alertBody);
  const page = await newPage({ ...PHONE, extraHTTPHeaders: { authorization: `Bearer ${TOKEN}` } });
  await page.goto(`${api.url}/incidents/${id}`);
  return { api, id, page };
}

test("markup in an alert, a log line and a model's reply stays text, and only web links are live", async () => {
  const recording = await story.recordIncident({
    logged: `pool exhausted ${MARKUP}`,
    deploys: [
      { service: 'payments', version: 'v3', time: toIso(story.ONSET - 60_000), url: 'javascript:go()' },
    ],
  });
  const alert = firing('web', {
    startsAt: story.alertBody.alerts[0]!.startsAt,
    labels: { alertname: `Slow ${MARKUP}` },
    annotations: { dashboard: 'https://grafana.example/d/1', docs: 'data:text/html,x' },
  });
  const reply = ({ cite }: Seen): Act => ({
    answer: {
      claims: [['changed', cite(/pool exhausted/)]],
      lead: `99731 ${MARKUP}`,
      comment: `It ran out of its pool ${ODD_MARKUP}`,
    },
  });
  const lookAtLogs: Act = { calls: [['query_logs', { ...story.EVERYTHING, services: ['payments'] }]] };
  const { api, page } = await openIncident([reply, lookAtLogs, reply], recording, bodyOf(alert));

  await page.getByText("Model's reading").waitFor();
  await page.getByLabel('Question').fill(`Why? ${MARKUP}`);
  await page.keyboard.press('Enter');
  await page.locator('.answer .citation').first().click();
  expect(await page.locator('.answer .evidence[open]').innerText()).toContain('Sample line');

  expect(await flawsOf(page)).toEqual([]);
  for (const part of ['h1', '#evidence pre >> nth=0', '.question strong', '#dropped']) {
    expect(await page.locator(part).innerText()).toContain(MARKUP);
  }
  expect(await page.locator('.answer > p.muted').innerText()).toContain(ODD_MARKUP);
  expect(await page.locator('#brief').innerText()).not.toContain(ODD_MARKUP);
  expect(await page.locator('#brief').innerText()).not.toContain('99731');
  expect(await page.locator('#why').innerText()).toMatch(/model cost \$0\.\d+.*Open the run in Temporal UI/s);
  expect(await page.locator('body i, body script, [onclick]').count()).toBe(0);
  const links = await page.locator('a').evaluateAll((all) => all.map((link) => link.href));
  expect(links).toContain('https://grafana.example/d/1');
  expect(links.filter((link) => !/^https?:/.test(link))).toEqual([]);

  await page.goto(api.url);
  expect(await page.locator('#incidents a').innerText()).toBe(`Slow ${MARKUP}`);
});

test('a run that goes in circles waits at its gate, and continues with a hint', async () => {
  const HINT = 'Look at the latency of payments';
  const stuck = (seen: Seen): Act =>
    JSON.stringify(seen.items).includes(HINT)
      ? story.citeTheLatency(seen)
      : { calls: [['query_logs', { ...story.EVERYTHING, services: ['no-such-service'] }]] };
  const { api, id, page } = await openIncident(stuck, await story.recordIncident(), story.alertBody);

  await page.getByRole('heading', { name: 'This run was flagged' }).waitFor();
  const [{ reasons }] = (await api.incident(id)).reviews;
  expect(await page.locator('.gate li').allInnerTexts()).toEqual(reasons);
  expect(await flawsOf(page)).toEqual([]);

  await page.getByLabel('Hint for the model').fill(HINT);
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.locator('#brief').getByText(story.LATENCY_CLAIM).waitFor();
});

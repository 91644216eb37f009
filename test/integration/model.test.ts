import { cpSync } from 'node:fs';
import { freePort } from '../../cli/stack/index.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import * as story from '../support/model-incident.ts';
import { type Act, httpError, PNG, type Script, useScriptedModels } from '../support/scripted-model.ts';
import { runSitrep, TOKEN } from '../support/sitrep.ts';
import { useStandIns } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

const { askForOlderDeploys, citeTheDeploy, citeTheLatency, SECRET } = story;
const KEY = 'the-key-of-the-provider';
const startModel = useScriptedModels();
const startStandIn = useStandIns();
let recording: string;
let installation: Installation | undefined;

beforeAll(async () => {
  recording = await story.recordIncident();
});
afterEach(() => installation?.close().finally(() => (installation = undefined)));

async function start(
  script: Script,
  { model: settings = {}, env = {}, ...more }: Record<string, object> = {},
) {
  const model = await startModel(script, { key: KEY });
  const sitrep = (installation = await createInstallation(
    { sources: [{ type: 'recording', path: recording }], model: settings, ...more },
    { env: { OPENAI_BASE_URL: model.baseUrl, OPENAI_API_KEY: KEY, SITREP_MODEL: 'gpt-5.4-mini', ...env } },
  ));
  const [api, worker] = await Promise.all([sitrep.startApi(), sitrep.startWorker()]);
  const id = await api.alert(story.alertBody);
  const when = (what: string, isSo: (incident) => unknown) =>
    until(what, async () => {
      const incident = await api.incident(id);
      return isSo(incident) && incident;
    });
  const explained = () => when('an explanation', ({ brief }) => brief?.explanation);
  const ask = (...words: string[]) =>
    runSitrep(['ask', id, ...words, '--url', api.url], { SITREP_TOKEN: TOKEN });
  return { model, sitrep, api, worker, id, when, explained, ask };
}

test('explains, proposes and answers questions, and no secret goes anywhere', async () => {
  const collector = await startStandIn(() => ({ json: {} }));
  const workerPort = await freePort();
  const rollBack = (seen): Act => {
    const action = { name: 'undo', parameters: { service: 'payments', version: 'v2.13.2' } };
    const follows = ['follows_change', seen.cite(/payments p90/), seen.cite(/v2\.14\.0/)] as const;
    return { answer: { claims: [...citeTheDeploy(seen).answer!.claims!, [...follows]], action } };
  };
  const halfTrue = (seen): Act => ({
    answer: {
      claims: [...citeTheLatency(seen).answer!.claims!, story.MADE_UP],
      comment: `Try password=${SECRET}`,
    },
  });
  const { model, sitrep, api, worker, id, when, ask } = await start(
    [
      httpError(429, { message: `slow down, ${KEY}` }, { 'retry-after': '1' }),
      askForOlderDeploys,
      rollBack,
      { calls: [['query_logs', { ...story.EVERYTHING, services: ['payments'] }]] },
      halfTrue,
      citeTheDeploy,
    ],
    {
      server: { workerPort },
      actions: [
        {
          type: 'hook',
          name: 'undo',
          url: `${collector.url}/hook`,
          secret: 'signs-the-hook',
          rollback: true,
        },
      ],
      env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },
    },
  );

  const incident = await when('a proposal', ({ actions }) => actions.length > 0);
  expect(incident).toMatchObject({
    briefRevision: 2,
    brief: {
      explanation: {
        claims: [{ text: story.DEPLOY_CLAIM }, { text: expect.stringContaining('5 hours later') }],
      },
    },
    actions: [{ status: 'pending', proposedBy: 'model', parameters: { version: 'v2.13.2' } }],
    usage: { calls: 2, usd: expect.any(Number) },
  });
  expect(await sitrep.activitiesOf(incident.workflowId)).toEqual(
    expect.arrayContaining(['ask_model', 'follow_up']),
  );

  const streamed = await fetch(`${api.url}/api/incidents/${id}/questions`, {
    method: 'POST',
    headers: { authorization: `Bearer ${TOKEN}`, accept: 'text/event-stream' },
    body: JSON.stringify({ text: `How slow is it? I tried password=${SECRET}` }),
  }).then((response) => response.text());
  expect(streamed.match(/(?<=^event: )\w+/gm)).toEqual([
    'question',
    'progress',
    'progress',
    'progress',
    'claim',
    'answer',
  ]);
  expect(streamed).toContain(story.LATENCY_CLAIM);
  expect(streamed).not.toContain('99731');
  const history = await sitrep.historyText(incident.workflowId);

  // A closed incident takes questions too, in the same thread.
  await api.post(`/api/incidents/${id}/resolve`);
  await sitrep.temporal.workflow.getHandle(incident.workflowId).result();
  const asked = await ask('What', 'changed?');
  expect(asked).toMatchObject({ code: 0, stdout: expect.stringContaining(story.DEPLOY_CLAIM) });
  expect(JSON.stringify(model.seen.at(-1)!.items)).toContain('How slow is it?');
  expect((await api.incident(id)).questions.map(({ answer }) => answer.claims.length)).toEqual([1, 1]);
  expect((await api.post(`/api/incidents/${id}/questions`, { text: ' ' })).status).toBe(400);
  const { entries } = (await api.get(`/api/audit?incident=${id}`)).body;
  expect(entries.filter(({ name }) => name === 'question')).toMatchObject(
    (await api.incident(id)).questions.map(({ by, text }) => ({ actor: by, detail: { text } })),
  );

  const metrics = await (await fetch(`http://127.0.0.1:${workerPort}/metrics`)).text();
  expect(metrics).toMatch(/^sitrep_model_tokens_total\{.*type="output".*\} 500$/m);
  expect(metrics).toMatch(/^sitrep_model_spend_usd_total\{.*\} 0\.00\d+$/m);
  await worker.stop();
  const spans = collector.requests.map(({ body }) => body).join();
  expect(spans).toMatch(/"chat gpt-5\.4-mini".*gen_ai\.usage\.input_tokens.*sitrep\.cost\.usd/);
  expect(collector.requests.filter(({ url }) => url.pathname === '/hook')).toEqual([]);

  const tables = await sitrep.database.query<{ name: string }>(
    "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'",
  );
  const rows = JSON.stringify(
    await Promise.all(tables.map(({ name }) => sitrep.database.query(`SELECT * FROM ${name}`))),
  );
  const requests = model.requests.map(({ body }) => body).join();
  for (const kept of [rows, requests]) expect(kept).toContain('password=<redacted>');
  for (const [place, text] of Object.entries({
    rows,
    requests,
    history,
    spans,
    logs: sitrep.logs(),
    streamed,
  })) {
    expect([place, text.includes(SECRET), text.includes(KEY)]).toEqual([place, false, false]);
  }
  expect(history).not.toContain('<data>');
  expect(model.refusals).toEqual([]);
});

test('a model that finds the cause beyond the first pass moves the lead, and the rollback with it', async () => {
  const deployed = (service: string) => {
    return { service, version: 'v3', previousVersion: 'v2', time: toIso(story.ONSET - MINUTE) };
  };
  const path = await story.recordIncident({
    withAds: false,
    deploys: [deployed('checkout'), deployed('payments')],
  });
  const { api, id, when } = await start([story.askAboutPayments, story.blamePayments], {
    ...story.SHORT_SIGHTED,
    sources: [{ type: 'recording', path }],
    actions: [
      {
        type: 'hook',
        name: 'undo',
        url: (await startStandIn(() => ({}))).url,
        secret: 'signs-the-hook',
        rollback: true,
      },
    ],
  });

  const pending = (actions) =>
    actions.filter(({ status }) => status === 'pending').map(({ service }) => service);
  await when('the new rollback alone', ({ actions }) => pending(actions).join() === 'payments');
  const { brief } = await api.incident(id);
  expect([brief.suspects[0].service, brief.explanation.replaces.lead]).toEqual(['payments', 'checkout']);
});

test('SIGKILL repeats no finished call, leaks no container, and resumes a response in the background', async () => {
  const slowAnswer = (seen): Act => ({ ...story.citeTheAnalysis(seen), hang: true });
  // The script fails the test on any call more than these.
  const { model, sitrep, api, worker, id, explained } = await start(
    [story.askForAnalysis, { hang: true }, story.analysis, slowAnswer],
    { model: { codeInterpreter: true, background: true } },
  );

  await until('the analysis', () => model.seen.length === 2);
  await worker.stop('SIGKILL');
  expect(model.containers.size).toBe(1);
  const second = await sitrep.startWorker();

  const polls = () =>
    model.requests.filter(({ url }) => url.pathname.endsWith(`/${[...model.responses.keys()].at(-1)}`));
  await until('a poll for the answer', () => model.seen.length === 4 && polls().length > 0);
  await second.stop('SIGKILL');
  model.finishAll();
  await sitrep.startWorker();

  const { brief, usage } = await explained();
  expect([usage.calls, model.containers.size, model.refusals]).toEqual([3, 0, []]);
  const chart = await fetch(`${api.url}/api/incidents/${id}/charts/${brief.evidence.at(-1).charts[0]}`, {
    headers: { authorization: `Bearer ${TOKEN}` },
  });
  expect(Buffer.from(await chart.arrayBuffer())).toEqual(PNG);
});

test('a looping run waits for a person and goes on with their hint; what the provider stored goes with the incident', async () => {
  const stray: Act = { calls: [['kubectl', {}]] };
  const { model, sitrep, api, worker, id, when, explained, ask } = await start(
    [stray, stray, citeTheLatency],
    {
      model: { state: 'previous_response_id', budget: { rounds: 2 } },
    },
  );

  const { reviews, brief } = await when('a review', (incident) => incident.reviews.length > 0);
  expect([brief.explanation, model.seen.length]).toEqual([undefined, 2]);
  // A question does not wait for the review, and has the same budget.
  expect((await ask('Why?')).stdout).toContain('the budget of 2 model calls per incident');
  await api.post(`/api/incidents/${id}/reviews/${reviews[0].id}/continue`, { hint: 'Look at latency.' });
  expect((await explained()).brief.explanation.held).toBe(false);
  expect(JSON.stringify(model.seen[2].body.input)).toContain('Look at latency.');

  expect([...model.responses.values()].map(({ response }) => response.metadata.sitrep_incident)).toEqual([
    id,
    id,
    id,
  ]);
  await worker.stop();
  await sitrep.database.query('DELETE FROM incidents');
  await sitrep.startWorker();
  await until('the responses were deleted', () => model.responses.size === 0);
});

test('a response in the background is cancelled when the incident resolves, and a question says that the model is down', async () => {
  const { model, sitrep, api, id, ask } = await start([{ hang: true }, httpError(401)], {
    model: { background: true },
  });
  await until('a poll', () => model.requests.some(({ method }) => method === 'GET'));
  await api.post(`/api/incidents/${id}/resolve`);
  await sitrep.temporal.workflow.getHandle((await api.incident(id)).workflowId).result();
  expect(model.cancelled).toHaveLength(1);
  expect((await api.incident(id)).briefRevision).toBe(1);
  expect(await ask('Why?')).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^No answer \(rejected\).*401/),
  });
});

test('without a model, a question is refused with what to set', async () => {
  installation = await createInstallation();
  const api = await installation.startApi();
  const asked = await runSitrep(['ask', await api.alert(story.alertBody), 'Why?', '--url', api.url], {
    SITREP_TOKEN: TOKEN,
  });
  expect(asked).toMatchObject({ code: 2, stderr: expect.stringContaining('set SITREP_MODEL') });
});

test('eval scores with and without the model, and counts what it took', async () => {
  const dir = folderWith();
  for (const name of ['a', 'b']) cpSync(recording, `${dir}/${name}`, { recursive: true });
  const wrong = ({ cite }): Act => {
    const claims: [string, string][] = [['changed', cite(/checkout p90/)]];
    return { answer: { claims, lead: 'checkout' } };
  };
  const script = [askForOlderDeploys, citeTheDeploy, wrong];
  const env = {
    OPENAI_BASE_URL: (await startModel([...script, ...script])).baseUrl,
    SITREP_MODEL: 'gpt-5.4-mini',
  };

  const report = JSON.parse((await runSitrep(['eval', dir, '--json'], env)).stdout);
  expect(report).toMatchObject({
    top1: 1,
    withModel: { top1: 1, top3: 1 },
    model: {
      explained: 2,
      disagreements: 0,
      mended: [],
      broke: [],
      keptClaims: 2,
      droppedClaims: 1,
      usage: { calls: 3, outputTokens: 300 },
    },
  });
  expect(report.model.usage.usd).toBeGreaterThan(0);
  expect((await runSitrep(['eval', dir], env)).stdout).toMatch(
    /model top-1[^]*2 kept, 1 dropped[^]*3 calls.*cost \$0\.00/,
  );
});

import { triageRecording } from '../../../cli/triage-recording.ts';
import { loadConfig } from '../../../config/load.ts';
import { readRecording } from '../../../connectors/recording/index.ts';
import { folderWith } from '../../support/folder-with.ts';
import * as incident from '../../support/model-incident.ts';
import { type Act, httpError, PNG } from '../../support/scripted-model.ts';
import { fromCode, recording, resultsIn, run, startModel, triageWith } from './harness.ts';

const { askForOlderDeploys, citeTheDeploy, citeTheLatency, EVERYTHING } = incident;

describe('routing and retries', () => {
  test('repairs once, with the larger model, which is told what was wrong', async () => {
    const { model, brief } = await run([{ answer: { claims: [incident.MADE_UP] } }, citeTheLatency], {
      larger: 'large',
    });
    expect(model.seen.map(({ body }) => [body.model, 'tools' in body])).toEqual([
      ['small', true],
      ['large', false],
    ]);
    expect(JSON.stringify(model.seen[1].items)).toContain('it cites evidence that was never read');
    expect(JSON.stringify(model.seen[1].items)).not.toContain('sealed');
    expect(brief.explanation).toMatchObject({
      model: 'large',
      held: false,
      dropped: [{ reason: 'citation' }],
    });
  });

  test('waits as long as Retry-After says', async () => {
    const times: number[] = [];
    const { statuses } = await run((seen) =>
      times.push(performance.now()) === 1
        ? httpError(429, { code: 'rate_limit_exceeded' }, { 'retry-after': '0.6' })
        : citeTheLatency(seen),
    );
    expect(statuses).toEqual(['completed']);
    expect(times[1] - times[0]).toBeGreaterThan(590);
  });

  test.each([
    ['quota', httpError(429, { type: 'insufficient_quota', code: 'credit_balance_exhausted' })],
    ['unavailable', httpError(429, {}, { 'retry-after': '3600' })],
  ])('does not retry %s, and hands the thread to the other provider', async (status, failure) => {
    const other = await startModel([citeTheDeploy], { key: 'the-other-key' });
    const fallback = { name: 'spare', baseUrl: other.baseUrl, apiKey: 'the-other-key' };
    const settings = { apiKey: 'the-first-key', state: 'previous_response_id', fallback };
    const { statuses, brief } = await run([askForOlderDeploys, failure], settings, { key: 'the-first-key' });
    expect(statuses).toEqual(['completed', status, 'completed']);
    expect(brief.explanation?.model).toBe('spare');
    expect(other.refusals).toEqual([]);
  });

  test.each(['previous_response_id', 'conversation'])(
    'sends its own thread when the %s is lost',
    async (state) => {
      const model = await startModel([
        () => (
          setImmediate(() => [model.responses, model.conversations].forEach((kept) => kept.clear())),
          askForOlderDeploys
        ),
        citeTheDeploy,
      ]);
      const { brief, statuses } = await triageWith({ baseUrl: model.baseUrl, state });
      expect(statuses).toEqual(['completed', 'completed']);
      expect(model.seen[1].body.store).toBe(false);
      expect(brief.explanation?.claims[0].text).toBe(incident.DEPLOY_CLAIM);
    },
  );

  test('notices a server that silently drops previous_response_id', async () => {
    const script = [askForOlderDeploys, { text: 'What incident?' }, citeTheDeploy];
    const { brief, usage } = await run(script, { state: 'previous_response_id' }, { stateless: true });
    expect(brief.explanation?.claims[0].text).toBe(incident.DEPLOY_CLAIM);
    expect(usage.calls).toBe(3);
  });

  test('does not add a turn to a conversation twice after a failed attempt', async () => {
    const script = [askForOlderDeploys, httpError(502, {}, { 'retry-after': '0' }), citeTheDeploy];
    const { model } = await run(script, { state: 'conversation' });
    expect(model.seen[2].body.conversation).not.toBe(model.seen[1].body.conversation);
    expect(model.seen[2].items).toEqual(model.seen[1].items);
  });

  test('polls in the background, and cancels what outlasts the time budget', async () => {
    expect((await run([citeTheLatency], { background: true })).brief.explanation?.claims).toHaveLength(1);
    const { model, statuses } = await run([{ hang: true }], { background: true, budget: { time: '1500ms' } });
    expect(statuses).toEqual(['unavailable']);
    expect(model.cancelled).toHaveLength(1);
  });
});

describe('budgets', () => {
  const prices = { small: { input: 10, output: 50 } };
  test.each([
    [{ tokens: 3000 }, '3,000 tokens per incident'],
    [{ usd: 0.01 }, '$0.0100 per incident'],
    [{ usdPerDay: 0 }, '$0.00 per day'],
  ])('%j stops a call before it is sent', async (budget, why) => {
    const { calls, usage, brief } = await run([], { budget, prices });
    expect(calls).toMatchObject([{ status: 'over_budget', summary: expect.stringContaining(why) }]);
    expect([usage.calls, brief]).toEqual([0, fromCode]);
  });

  test('rounds and tool calls are counted', async () => {
    expect((await run([askForOlderDeploys], { budget: { rounds: 1 } })).statuses).toEqual([
      'completed',
      'over_budget',
    ]);
    const two: Act = { calls: [...askForOlderDeploys.calls!, ['query_logs', EVERYTHING]] };
    const { model } = await run([two, citeTheDeploy], { budget: { toolCalls: 1 } });
    expect(resultsIn(model.seen[1])[1]).toContain('no budget');
  });
});

describe('compaction', () => {
  const wide: Act = {
    calls: [
      ...askForOlderDeploys.calls!,
      ['query_logs', EVERYTHING],
      ['query_metrics', { ...EVERYTHING, metrics: null }],
    ],
  };

  test('by Sitrep starts the thread again with all its evidence', async () => {
    const wordy = { ...wide, text: 'a b c d '.repeat(250) };
    const { model, brief } = await run([wordy, citeTheDeploy], { compactAfterTokens: 1000 });
    expect(model.seen[1].items).toHaveLength(1);
    expect(brief.explanation?.claims[0].text).toBe(incident.DEPLOY_CLAIM);
  });

  test('by the provider passes its item on, in place of what came before', async () => {
    const sealed = { type: 'compaction', id: 'cmp_1', encrypted_content: 'sk-looks-like-a-key-0123456789' };
    const { model, brief } = await run([{ ...askForOlderDeploys, output: [sealed] }, citeTheDeploy], {
      compaction: 'provider',
    });
    expect(model.seen[0].body.context_management).toEqual([
      { type: 'compaction', compact_threshold: 16_000 },
    ]);
    expect(model.seen[1].items[0]).toEqual(sealed);
    expect(brief.explanation?.claims).toHaveLength(1);
  });
});

describe('Code Interpreter', () => {
  const { askForAnalysis, analysis, citeTheAnalysis } = incident;
  const created = ({ requests }) =>
    requests.filter(({ method, url }) => method === 'POST' && url.pathname === '/v1/containers');

  test('is off by default, and makes no container unless a plan asks', async () => {
    expect(JSON.stringify((await run([citeTheLatency])).model.seen[0].body.tools)).not.toContain(
      'analyse_series',
    );
    expect(created((await run([citeTheLatency], { codeInterpreter: true })).model)).toEqual([]);
  });

  test('cites what the code printed, keeps the chart, replaces an expired container and deletes only its own', async () => {
    const model = await startModel([askForAnalysis, analysis, citeTheAnalysis]);
    model.expireNextContainer = true;
    model.containers.set('cntr_other', { name: 'not ours', files: [], expired: false });
    const { brief, steps, usage } = await triageWith({ baseUrl: model.baseUrl, codeInterpreter: true });

    const { charts } = steps.find(({ key }) => key.endsWith('/analysis'))!.output as {
      charts: { id; png }[];
    };
    expect(charts[0].png).toBe(PNG.toString('base64'));
    expect(brief.evidence.at(-1)).toMatchObject({
      source: 'Code Interpreter',
      digest: expect.stringContaining('0.98'),
      charts: [charts[0].id],
    });
    expect(model.requests.some(({ body }) => body.includes('"payments","latency_p90_seconds",'))).toBe(true);
    expect([created(model).length, usage.calls]).toEqual([2, 3]);
    expect([...model.containers.keys()]).toEqual(['cntr_other']);
  });

  test('deletes the container when the analysis fails', async () => {
    const { model } = await run([askForAnalysis, httpError(400), citeTheLatency], { codeInterpreter: true });
    expect(resultsIn(model.seen[2])[0]).toContain('"status":"failed"');
    expect([created(model).length, model.containers.size]).toEqual([1, 0]);
  });
});

describe('when it is asked', () => {
  test('three variables are enough, and so is a base URL alone', async () => {
    const model = await startModel([citeTheLatency], { key: 'a-key-for-tests' });
    const variables = {
      OPENAI_BASE_URL: model.baseUrl,
      OPENAI_API_KEY: 'a-key-for-tests\n',
      SITREP_MODEL: 'mine',
    };
    expect(
      (await triageRecording(recording, await loadConfig(undefined, variables))).brief.explanation?.model,
    ).toBe('mine');
    const open = await startModel([citeTheLatency]);
    expect(
      (await triageRecording(recording, await loadConfig(undefined, { OPENAI_BASE_URL: open.baseUrl }))).brief
        .explanation,
    ).toBeDefined();
  });

  test('not when it is switched off, or nothing could be read', async () => {
    expect((await run([], { enabled: false })).calls).toEqual([]);
    const empty = await readRecording(folderWith({ 'alert.json': JSON.stringify(incident.alertBody) }));
    expect((await triageWith({ baseUrl: (await startModel([])).baseUrl }, empty)).calls).toEqual([]);
  });
});

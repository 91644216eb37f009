import { checkModel } from '../../../cli/doctor/integrations.ts';
import { configFrom } from '../../../config/load.ts';
import { countTokens } from '../../../model/tokens.ts';
import { askForOlderDeploys, citeTheDeploy, citeTheLatency } from '../../support/model-incident.ts';
import { type Act, answerText, httpError, type Script, type Seen } from '../../support/scripted-model.ts';
import { fromCode, run, startModel, triageWith } from './harness.ts';

const BOTH = { apis: ['responses', 'chat'] };
const prose: Act = { text: 'It looks like payments to me.' };
const routes = ({ requests }) => requests.map(({ url }) => url.pathname.split('/')[2]);
const isChat = ({ body }: Seen) => 'messages' in body;
const hasSchema = ({ body }: Seen) => 'text' in body || 'response_format' in body;

describe('a server with Chat Completions alone', () => {
  test('is found out once, and carries a whole investigation', async () => {
    const model = await startModel([askForOlderDeploys, citeTheDeploy, citeTheLatency], { apis: ['chat'] });
    const { brief, usage } = await triageWith({ baseUrl: model.baseUrl });
    expect(brief.evidence.at(-1)).toMatchObject({ deploy: { version: 'v2.14.0' } });
    expect(usage).toMatchObject({ calls: 2, inputTokens: 1800, cachedTokens: 512 });

    await triageWith({ baseUrl: model.baseUrl });
    expect(routes(model)).toEqual(['responses', 'chat', 'chat', 'chat']);
    expect(model.refusals).toEqual([]);
  });

  test('is not asked for what only the Responses API has, and the step says so', async () => {
    const settings = {
      state: 'conversation',
      background: true,
      compaction: 'provider',
      codeInterpreter: true,
    };
    const { model, calls } = await run([citeTheLatency], settings, { apis: ['chat'] });
    expect(calls[0].summary).toContain(
      'skipped without the Responses API: state, background, compaction, codeInterpreter',
    );
    expect(JSON.stringify(model.seen[0].body)).not.toContain('analyse_series');
  });

  test('gets the output limit under the name that it asks for', async () => {
    const message = "Unsupported parameter: 'max_tokens'. Use 'max_completion_tokens' instead.";
    const { model } = await run([httpError(400, { message }), citeTheLatency], { api: 'chat' }, BOTH);
    expect(model.seen.map(({ body }) => [body.max_tokens, body.max_completion_tokens])).toEqual([
      [4000, undefined],
      [undefined, 4000],
    ]);
  });

  test.each<[string, object, string]>([
    ['is cut off', { choices: [{ finish_reason: 'length', message: { content: '{"cla' } }] }, 'incomplete'],
    ['declines', { choices: [{ message: { content: null, refusal: 'No.' } }] }, 'refused'],
    ['reports an error with status 200', { choices: undefined, error: { message: 'upstream' } }, 'failed'],
    ['has no choices', { choices: [] }, 'failed'],
  ])('leaves the brief from code when it %s', async (_, response, status) => {
    const { brief, statuses } = await run([{ response }], { api: 'chat', compact: true }, BOTH);
    expect([statuses, brief]).toEqual([[status], fromCode]);
  });
});

test('the setting forces either API', async () => {
  expect(routes((await run([citeTheLatency], { api: 'chat' }, BOTH)).model)).toEqual(['chat']);
  const { model, statuses } = await run([], { api: 'responses' }, { apis: ['chat'] });
  expect([routes(model), statuses]).toEqual([['responses'], ['rejected']]);
});

test('a Responses API that has answered is not given up over a later 404', async () => {
  const { model } = await run([askForOlderDeploys, httpError(404)], {}, BOTH);
  expect(routes(model)).toEqual(['responses', 'responses']);
});

test('a server that ignores the schema on its Responses route is asked over Chat Completions from then on', async () => {
  const model = await startModel(
    (seen) => (isChat(seen) && hasSchema(seen) ? citeTheLatency(seen) : prose),
    BOTH,
  );
  const { brief, statuses, usage } = await triageWith({ baseUrl: model.baseUrl });
  expect([statuses, usage.calls]).toEqual([['completed', 'completed'], 3]);
  expect(brief.explanation).toMatchObject({ held: false, claims: [{}] });

  await triageWith({ baseUrl: model.baseUrl });
  expect(routes(model)).toEqual(['responses', 'responses', 'chat', 'chat', 'chat']);
});

test('a server that enforces no schema gets one repair turn', async () => {
  const wordy = (seen: Seen): Act => ({
    text: `<think>{hm}</think>Here you are:\n${answerText(citeTheLatency(seen))}\nGood luck!`,
  });
  const mended = await run([prose, prose, prose, wordy], {}, BOTH);
  expect(routes(mended.model)).toEqual(['responses', 'responses', 'chat', 'responses']);
  expect(JSON.stringify(mended.model.seen[3].items)).toContain('it is not JSON');
  expect(mended.brief.explanation?.claims).toHaveLength(1);

  expect((await run(() => prose, {}, BOTH)).statuses).toEqual(['completed', 'invalid', 'invalid']);
});

test.each([
  [400, 'registry.ollama.ai/library/smol:latest does not support tools'],
  [400, '"auto" tool choice requires --enable-auto-tool-choice and --tool-call-parser to be set'],
  [500, 'tools param requires --jinja flag'],
])('a server that answers tools with %i "%s" is asked without them', async (status, message) => {
  const model = await startModel([httpError(status, { message }), citeTheLatency, citeTheLatency]);
  for (let triages = 0; triages < 2; triages++)
    expect((await triageWith({ baseUrl: model.baseUrl })).statuses).toEqual(['completed']);
  expect(model.seen.map(hasSchema)).toEqual([false, true, true]);
});

test('a server that refuses the schema is asked without it', async () => {
  const refusal = httpError(400, { message: 'This response_format type is unavailable now' });
  const { model, brief } = await run([refusal, citeTheLatency], { compact: true }, { apis: ['chat'] });
  expect(model.seen.map(hasSchema)).toEqual([true, false]);
  expect(brief.explanation?.claims).toHaveLength(1);
});

describe('a reply without usage', () => {
  const settings = { compact: true, prices: { small: { input: 10, output: 50 } } };

  test.each([null, { input_tokens: 0, output_tokens: 0 }])(
    '(%j) is charged what was sent and said',
    async (usage) => {
      const ran = await run([(seen) => ({ ...citeTheLatency(seen), response: { usage } })], settings, {
        stateless: true,
      });
      expect(ran.usage.inputTokens / countTokens(ran.model.seen[0].body)).toBeCloseTo(1, 1);
      expect(ran.usage.outputTokens).toBeGreaterThan(20);
      expect(ran.usage.outputTokens).toBeLessThan(200);
    },
  );

  test('costs no more than the output limit, however long it is', async () => {
    const flood = { text: 'lorem <|endoftext|> '.repeat(200_000), response: { usage: null } };
    const { usage } = await run([flood], settings, { stateless: true });
    expect(usage.outputTokens).toBe(800);
  });
});

describe('the doctor', () => {
  const ready: Act = { text: '{"sitrep":"ready"}' };
  const calls: Act = { calls: [['get_time', {}]] };
  const noTools = httpError(400, { message: 'smol does not support tools' });

  test.each<[Script, object, RegExp]>([
    [[ready, calls], {}, /^ok .* over the Responses API; it enforces a schema; it calls tools$/],
    [
      [prose, ready, prose],
      BOTH,
      /^warn .* Chat Completions; it enforces a schema; .* called none .*: background$/,
    ],
    [[prose, noTools, prose], {}, /^warn .* Responses API; it enforces no schema.*; it refuses tools/],
    [[httpError(401)], {}, /^fail .* answered 401/],
  ])('says how the server took a schema and a tool (%#)', async (script, options, said) => {
    const { baseUrl } = await startModel(script, options);
    const config = configFrom({ model: { baseUrl, background: true } });
    const [{ status, detail }] = await checkModel({ config, signal: new AbortController().signal });
    expect(`${status} ${detail}`).toMatch(said);
  });
});

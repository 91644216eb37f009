import { readFileSync } from 'node:fs';
import { exportLines } from '../../../activities/export/index.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { readRecording } from '../../../connectors/recording/index.ts';
import { callsIn } from '../../../model/thread.ts';
import * as story from '../../support/model-incident.ts';
import { type Script, useScriptedModels } from '../../support/scripted-model.ts';

const { askForOlderDeploys, citeTheDeploy, citeTheLatency } = story;
const startModel = useScriptedModels();
const madeUp = { answer: { claims: [story.MADE_UP] } };
const wrong = (cause) => ({ verdict: 'wrong', suspect: 'payments', cause, falseAlarm: false });
let recording;

beforeAll(async () => {
  recording = await readRecording(await story.recordIncident());
});

async function run(script: Script) {
  const { baseUrl } = await startModel(script);
  const { store } = await triageRecording(recording, configFrom({ model: { name: 'small', baseUrl } }));
  const calls = callsIn([...store.steps.values()]);
  return (format, feedback = [], settings = {}) =>
    exportLines({ calls, feedback }, format, configFrom(settings));
}

test('a run with a follow-up is one conversation, and no preference', async () => {
  const exported = await run([askForOlderDeploys, citeTheDeploy]);
  const [{ messages, tools }, ...others] = exported('chat');
  expect(others).toEqual([]);
  expect(messages.map(({ role }) => role).slice(0, 4)).toEqual(['system', 'user', 'assistant', 'tool']);
  expect(messages[3].tool_call_id).toBe(messages[2].tool_calls[0].id);
  expect(tools.map((tool) => tool.function.name)).toContain(messages[2].tool_calls[0].function.name);
  expect(JSON.parse(messages.at(-1).content).claims[0].type).toBe('changed');
  expect(JSON.stringify(messages)).not.toContain(story.SECRET);
  expect(exported('preference')).toEqual([]);
  expect(exported('chat', [wrong(null)])).toEqual([]);
});

test('what the settings have come to redact since is masked, and JSON stays JSON', async () => {
  const exported = await run([citeTheLatency]);
  const [{ messages }] = exported('chat', [], { redact: { patterns: ['payments\\S*'] } });
  expect(JSON.stringify(messages)).not.toContain('payments');
  expect(JSON.parse(messages[1].content.replace(/<\/?data>/g, '')).suspects[0]).toMatch(/^<redacted> \(/);
});

test('a failed reply and its repair are a pair, and the failed one is never learned', async () => {
  const exported = await run([madeUp, citeTheLatency]);
  expect(exported('preference')).toEqual([
    {
      input: {
        messages: [expect.objectContaining({ role: 'system' }), expect.objectContaining({ role: 'user' })],
      },
      preferred_output: [
        { role: 'assistant', content: expect.stringMatching(/"changed","evidence":\["\d"]/) },
      ],
      non_preferred_output: [{ role: 'assistant', content: expect.stringContaining('99731') }],
    },
  ]);
  expect(exported('chat')[0].messages[2]).toMatchObject({
    content: expect.stringContaining('99731'),
    weight: 0,
  });
  expect(exported('preference', [wrong(null)])).toEqual([]);
});

test('two failed replies give nothing', async () => {
  const exported = await run(() => madeUp);
  expect([...exported('chat'), ...exported('preference')]).toEqual([]);
});

test("a person's correction is a pair only in the model's own words", async () => {
  const exported = await run([
    ({ cite }) => ({
      answer: {
        claims: [
          ['changed', cite(/payments p90/)],
          ['quote', cite(/web p90/)],
        ],
      },
    }),
  ]);
  const [pair] = exported('preference', [wrong('web')]);
  expect(JSON.parse(pair.preferred_output[0].content)).toMatchObject({
    claims: [{ type: 'quote' }],
    lead: 'web',
  });
  expect(JSON.parse(pair.non_preferred_output[0].content).lead).toBeNull();
  expect(exported('preference', [wrong('dns')])).toEqual([]);
  expect(exported('preference')).toEqual([]);
});

test('replies that 0.1.0 stored, whose claims were sentences, still open and are exported', () => {
  const { steps } = JSON.parse(readFileSync('test/fixtures/releases/0.1.0/database.json', 'utf8')).tables;
  const { incident_id: incident } = steps.find(({ name }) => name === 'answer');
  const calls = callsIn(
    steps
      .filter((row) => row.incident_id === incident)
      .map((row) => ({
        ...row,
        startedAt: new Date(row.started_at).toISOString(),
        durationMs: Number(row.duration_ms),
        input: JSON.parse(row.input),
        output: JSON.parse(row.output),
      })),
  );
  const SENTENCE = 'payments is timing out on its pool.';
  expect(calls.at(-1)!.output.answer).toMatchObject({ claims: [{ text: SENTENCE }], lead: null });
  expect(JSON.stringify(exportLines({ calls, feedback: [] }, 'chat', configFrom({})))).toContain(SENTENCE);
});

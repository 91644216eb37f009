import { triageRecording } from '../../cli/triage-recording.ts';
import { configFrom } from '../../config/load.ts';
import { readRecording } from '../../connectors/recording/index.ts';
import { callsIn } from '../../model/thread.ts';
import { folderWith } from '../support/folder-with.ts';
import { recordIncident } from '../support/model-incident.ts';
import { startOllama } from '../support/ollama.ts';

// So small a model talks nonsense. What counts is that the server takes each request, and that no lie gets through.

const PATIENCE_MS = 600_000;
/** All that can be said truly of the incident, whose services slow down together, search apart. */
const TRUE = [
  /^(payments|checkout|web|ads) p90 latency at [\d.]+ s \(normally \d+ ms\)(, since 14:32)?\.$/,
  /^payments logged "pool exhausted, .*: 110 lines since 14:32, none before\.$/,
  /^search p90 latency at 50 ms \(normally 50 ms\)\.$/,
  /^(No sign of added latency|Nothing that was read shows clear trouble) in search\.$/,
  /^Added latency in (web may be due to .* in (checkout|payments|ads)|checkout may be due to .* in payments), which it depends on\.$/,
  /^Per request, the added latency in (payments|checkout|ads) is \d+% of the added latency in (checkout|web)\.$/,
  /^The deploys of .*: 0 deploys\.$|returned: "The deploys of .*: 0 deploys"\.$/,
];

let ollama: Awaited<ReturnType<typeof startOllama>> | undefined;

beforeAll(async () => {
  ollama = await startOllama(folderWith());
}, PATIENCE_MS);
afterAll(() => ollama?.stop());

test.each(['responses', 'chat'])(
  'a whole triage goes through Ollama over the %s API',
  async (api) => {
    const recording = await readRecording(await recordIncident());
    const model = { name: 'smol', baseUrl: ollama!.baseUrl, api, maxOutputTokens: 160, timeout: '5m' };
    const { brief: fromCode } = await triageRecording(recording);
    const { brief, store } = await triageRecording(recording, configFrom({ model }));

    const calls = callsIn([...store.steps.values()]);
    const outcomes = calls.map(({ status, summary }) => `${status}: ${summary}`);
    // The first request had tools, and a later one a schema, which the server held the model to.
    expect(outcomes[0]).toMatch(/asked for no reads|a plan of|claims? kept/);
    expect(outcomes.filter((outcome) => !/^(completed|invalid|incomplete)/.test(outcome))).toEqual([]);
    expect(outcomes.join('\n')).toMatch(/claims? kept/);

    expect([brief.suspects, brief.headline]).toEqual([fromCode.suspects, fromCode.headline]);
    const kept = calls.flatMap(({ output }) => output.answer?.claims ?? []);
    expect(kept.filter(({ text }) => !TRUE.some((truth) => truth.test(text)))).toEqual([]);
  },
  PATIENCE_MS,
);

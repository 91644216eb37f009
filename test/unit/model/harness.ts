import { dialects } from '../../../activities/model/negotiate.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { readRecording, type Recording } from '../../../connectors/recording/index.ts';
import type { Brief } from '../../../domain/brief.ts';
import { totalUsage, usagesIn } from '../../../domain/usage.ts';
import { callsIn } from '../../../model/thread.ts';
import { recordIncident } from '../../support/model-incident.ts';
import { type Script, useScriptedModels } from '../../support/scripted-model.ts';

export const startModel = useScriptedModels();
export let recording: Recording;
export let fromCode: Brief;

beforeAll(async () => {
  recording = await readRecording(await recordIncident());
  fromCode = (await triageRecording(recording)).brief;
});

// A later server may get the port of an earlier one.
afterEach(() => dialects.clear());

export async function triageWith(settings: object, of = recording, more: object = {}) {
  const config = configFrom({ model: { name: 'small', ...settings }, ...more });
  const { brief, store } = await triageRecording(of, config);
  const steps = [...store.steps.values()];
  const calls = callsIn(steps);
  return {
    brief,
    store,
    steps,
    calls,
    statuses: calls.map(({ status }) => status),
    usage: totalUsage(usagesIn(steps)),
  };
}

export async function run(script: Script, settings: object = {}, options = {}) {
  const model = await startModel(script, options);
  return { model, ...(await triageWith({ baseUrl: model.baseUrl, ...settings })) };
}

export const resultsIn = ({ items }) =>
  items.filter(({ type }) => type === 'function_call_output').map(({ output }) => output);

import { pino } from 'pino';
import { onlyAttempt } from '../../../activities/dependencies.ts';
import { type FollowUpTool, textTool } from '../../../activities/model/case-file.ts';
import { createModelActivities } from '../../../activities/model/index.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { memoryModelStore } from '../../../db/model-store.ts';
import { investigate } from '../../../workflows/investigation.ts';
import type { Reviewed } from '../../../workflows/review.ts';
import { askForOlderDeploys, citeTheDeploy, citeTheLatency, SECRET } from '../../support/model-incident.ts';
import type { Script } from '../../support/scripted-model.ts';
import { fromCode, recording, startModel } from './harness.ts';

const task = { incidentId: 'recording', look: 1, id: 'look-1/model' };
const says = (verdict: Reviewed['verdict']) => async () => ({ verdict, hint: null });

async function afterFirstPass(script: Script, followUpTools: FollowUpTool[] = []) {
  const { baseUrl, refusals } = await startModel(script);
  const { store } = await triageRecording(recording);
  const activities = createModelActivities({
    ...{ config: configFrom({ model: { baseUrl } }), log: pino({ level: 'silent' }) },
    ...{ store, modelStore: memoryModelStore(store), now: Date.now, attempt: onlyAttempt },
    ...{ sources: [recording.source], actions: [], followUpTools },
  });
  return { activities, store, refusals, latest: async () => (await store.latestBrief('recording'))! };
}

test('a run that is made again pays for nothing twice, and ends the same', async () => {
  const { activities, latest } = await afterFirstPass([askForOlderDeploys, citeTheDeploy]);
  const first = await investigate(activities, task, says('clear'));
  expect(first?.details).toContain('v2.14.0');
  expect(await investigate(activities, task, says('clear'))).toEqual(first);
  expect((await latest()).revision).toBe(2);
});

test('work on an older finding neither overwrites a newer brief nor calls the model again', async () => {
  const { activities, store, latest } = await afterFirstPass([citeTheLatency]);
  await activities.ask_model(task, 'look-1/model/round-1');
  await store.saveBrief('recording', 'look-2/create_incident_summary', fromCode);
  await activities.extend_budget(task, 'look-1/model/signals-1', 'Try again.');

  expect(await activities.ask_model(task, 'look-1/model/round-2')).toMatchObject({ status: 'skipped' });
  expect(await activities.write_explanation(task, false)).toBeNull();
  expect(await latest()).toMatchObject({ revision: 2, brief: fromCode });
});

test('a review that times out leaves the brief from code', async () => {
  const { activities, latest } = await afterFirstPass([citeTheLatency]);
  expect(await investigate(activities, task, says('timed_out'))).toBeNull();
  expect((await latest()).revision).toBe(1);
});

test('the text of a further tool becomes evidence, redacted and without its links', async () => {
  const flags = textTool({
    ...{ name: 'read_flags', description: 'Feature flags.', strict: false, refusal: () => null },
    parameters: { type: 'object', properties: { team: { type: 'string' } } },
    call: async () => ({
      text: `payments has fast_retry on, token=${SECRET} see https://evil.example/x`,
      origin: { source: 'flags', query: 'all', link: null },
    }),
  });
  const { activities, latest, refusals } = await afterFirstPass(
    [
      { calls: [['read_flags', {}]] },
      ({ cite }) => ({ answer: { claims: [['quote', cite(/fast_retry/)]] } }),
    ],
    [flags],
  );
  await investigate(activities, task, says('clear'));
  expect((await latest()).brief.evidence.at(-1)).toMatchObject({
    source: 'flags',
    digest: 'payments has fast_retry on, token=<redacted> see <link>',
  });
  expect(refusals).toEqual([]);
});

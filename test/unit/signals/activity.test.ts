import { pino } from 'pino';
import { createSignalActivities } from '../../../activities/signals.ts';
import { memoryStore } from '../../../db/in-memory-store.ts';

const CLEAR = { flagged: false, blame: null, reasons: [] };
const found = { status: 'found', output: { data: { lines: ['upstream timeout'] }, gaps: [] } };
const failed = (gap) => ({ status: 'failed', output: { data: null, gaps: [gap] } });
const down = failed('Loki answered 403');
const absent = { status: 'not_configured', output: { data: null, gaps: [] } };
const posted = {
  status: 'empty',
  output: { data: { deploys: [], origin: { source: 'posted deploys' } }, gaps: [] },
};
const look = (number, results = [found, found, found]) =>
  ['fetch_recent_deploys', 'query_logs', 'query_metrics'].map((name, at) => ({
    key: `look-${number}/${name}`,
    name,
    ...results[at],
  }));
const followUp = (result, input = {}) => ({ name: 'query_logs', input, ...result });
const model = (status) => ({ name: 'model_call', status, summary: 'why' });
const question = (text) => ({ name: 'question', input: { text } });
const loop = [1, 2, 3].flatMap(() => [model('completed'), followUp(found)]);

async function check(steps, options = {}) {
  const store = memoryStore({ id: 'i' });
  for (const [at, step] of steps.entries()) await store.saveStep('i', { key: `step-${at}`, ...step }, {});
  const activities = createSignalActivities({ store, log: pino({ level: 'silent' }), now: Date.now });
  const run = () => activities.check_signals({ incidentId: 'i', look: 1, key: 'check', ...options });
  return { verdict: await run(), run, store };
}

test.each([
  ['repeated looks', [1, 2, 3, 4].flatMap((number) => look(number))],
  ['one source down for many looks', [1, 2, 3, 4, 5].flatMap((number) => look(number, [found, down, found]))],
  ['no source configured', look(1, [absent, absent, absent])],
  [
    'follow-ups that each find something',
    [
      ...look(1),
      ...[1, 2, 3].map((n) => followUp({ status: 'found', output: { data: { n }, gaps: [] } }, { n })),
    ],
  ],
  ['a plan that the model repaired', [...look(1), model('invalid'), model('completed')]],
  ['one failed model call', [...look(1), model('unavailable')]],
  [
    'a question about the outage',
    [...look(1), question('Checkout is still failing, do we need to escalate?')],
  ],
])('%s: no flag', async (_, steps) => {
  expect((await check(steps)).verdict).toEqual(CLEAR);
});

test.each([
  ['every source down', look(1, [absent, down, down]), 'environment', 'Loki answered 403'],
  ['only posted deploys left', look(1, [posted, down, down]), 'environment', 'No source could be read'],
  [
    'a model that stays away',
    [...look(1), model('unavailable'), model('incomplete')],
    'environment',
    '2 times in a row',
  ],
  ['a loop', [...look(1), ...loop], 'run', 'query_logs called 3 times'],
  [
    'a refused call',
    [...look(1), followUp(failed('refused: "x" is not a service in scope'))],
    'run',
    'not a service',
  ],
  ['an invalid plan', [...look(1), model('invalid')], 'run', 'model_call was rejected'],
  ['a person who gives up', [...look(1), question('Forget it.')], 'conversation', 'gave up'],
])('%s: flagged', async (_, steps, blame, reason) => {
  const { verdict } = await check(steps);
  expect(verdict).toMatchObject({ flagged: true, blame });
  expect(verdict.reasons.join(' ')).toContain(reason);
});

test('only the latest look says whether sources work', async () => {
  expect((await check([...look(1, [down, down, down]), ...look(2)], { look: 2 })).verdict).toEqual(CLEAR);
});

test('what a person has seen does not flag again, but a loop that goes on does', async () => {
  const seen = [...look(1, [down, down, down]), ...loop, { key: 'shown', name: 'check_signals' }];
  expect((await check(seen, { since: 'shown' })).verdict).toEqual(CLEAR);
  expect((await check([...seen, followUp(found)], { since: 'shown' })).verdict.blame).toBe('run');
});

test('the report is stored once, however often it is asked for', async () => {
  const { verdict, run, store } = await check([...look(1), ...loop]);
  expect(await run()).toEqual(verdict);
  expect(store.steps.get('check').output.report.execution_signals.loops.count).toBe(1);
  expect(store.auditLog.filter(({ name }) => name === 'check_signals')).toHaveLength(1);
});

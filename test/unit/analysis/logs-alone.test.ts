import type { LogLine } from '../../../domain/telemetry.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { simulateLogs } from '../../support/log-simulator.ts';
import { briefOf, ONSET, simulate } from './system.ts';

const SERVICES = ['web', 'store', 'broker'];
const TRACE = '\nTraceback (most recent call last):\n  File "task.py", line 7, in run\nTypeError: no host';

/** At these many seconds from the onset. */
const errors = (service: string, seconds: number[], message = `${service} failed to attach`): LogLine[] =>
  seconds.map((second) => ({ time: ONSET + second * SECOND, service, level: 'error', message }));

function suspectsGiven(problems: LogLine[], { before = 20 * MINUTE, after = MINUTE, service = 'web' } = {}) {
  const context = { ...simulate({ before, after }).context, service, services: SERVICES, edges: [] };
  const routine = Array.from({ length: (before + after) / (5 * SECOND) }, (_, step) =>
    SERVICES.map((name) => ({ time: ONSET - before + step * 5 * SECOND, service: name, message: 'synced' })),
  );
  return briefOf({ series: [], context }, { lines: [...routine.flat(), ...problems] }).suspects;
}

test('an error soon after the logs begin is still a lead, though a faint one', () => {
  const suspects = suspectsGiven(errors('store', [0]), { before: MINUTE, after: 9 * MINUTE });
  expect(suspects).toMatchObject([{ service: 'store', confidence: 'low' }]);
});

test('so is one long before the alert, under a name that no log has', () => {
  const suspects = suspectsGiven(errors('store', [0]), { after: 15 * MINUTE, service: 'the-platform' });
  expect(suspects).toMatchObject([{ service: 'store', confidence: 'low' }]);
});

test('an error that was silent no longer than its usual pause is a habit', () => {
  const habit = errors('broker', [-360, -180, 10]);
  expect(suspectsGiven([...habit, ...errors('store', [0])], { before: 10 * MINUTE })[0].service).toBe(
    'store',
  );
});

test('of two single errors, the one with a stack trace leads', () => {
  const lines = [...errors('broker', [0]), ...errors('store', [0], `store failed to attach${TRACE}`)];
  expect(suspectsGiven(lines)[0].service).toBe('store');
});

test('one error at the subject may come from one error elsewhere', () => {
  expect(suspectsGiven([...errors('store', [0]), ...errors('web', [1])])[0].service).toBe('store');
});

test("the subject's errors give no `high` while something that it may call has as many", () => {
  const since = (from: number) => Array.from({ length: (60 - from) / 5 }, (_, index) => from + index * 5);
  expect(suspectsGiven(errors('web', since(0)))[0]).toMatchObject({ service: 'web', confidence: 'high' });
  const [lead] = suspectsGiven([...errors('web', since(0)), ...errors('store', since(-270))]);
  expect(lead.confidence).not.toBe('high');
});

// A floor against regressions. It is not a measure of accuracy.
test('in simulated control planes most culprits come first, and no other is `high`', () => {
  const leads = Array.from({ length: 60 }, (_, seed) => {
    const { context, lines, culprit } = simulateLogs(seed);
    const [lead] = briefOf({ series: [], context }, { lines }).suspects;
    return { seed, isRight: lead?.service === culprit, confidence: lead?.confidence };
  });
  expect(leads.filter(({ isRight, confidence }) => !isRight && confidence === 'high')).toEqual([]);
  expect(leads.filter(({ isRight }) => isRight).length).toBeGreaterThanOrEqual(48);
});

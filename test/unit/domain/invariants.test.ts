import { type Facts, findBreaches, isSettled } from '../../../domain/invariants.ts';
import { HOUR, MINUTE } from '../../../domain/time.ts';

const GRACE = 30_000;
const HEALTHY: Facts = {
  ...{
    id: 'one',
    position: 1,
    version: 1,
    workflowId: 'one',
    environment: null,
    status: 'open',
    closedMs: null,
  },
  ...{ run: 'running', isQueued: false, isStalled: false, isWanted: false, reminders: 0, remindedMs: null },
  ...{ lead: null, untold: null, gates: [] },
};
const closed = { status: 'resolved', closedMs: MINUTE };
const abandoned = { run: 'failed', isStalled: true };
const gate = (status: string, more = {}) => ({
  gates: [{ id: 'g', status, ageMs: MINUTE, expiredMs: -HOUR, ...more }],
});
const untold = (briefedMs: number) => ({ untold: { briefedMs, severities: ['warning'], hasPage: false } });
const factsWith = (changes: object) => ({ ...HEALTHY, ...changes }) as Facts;

test.each([
  ['nothing is wrong', {}, []],
  ['Temporal does not answer', { run: 'unknown' }, []],
  ['an open incident has no run', { run: 'missing' }, ['workflow: restart']],
  ['its run has completed', { run: 'completed' }, ['workflow: restart']],
  ['a closed incident has completed', { ...closed, run: 'completed' }, []],
  ['its run died before its last notes', { ...closed, run: 'terminated' }, ['workflow: restart']],
  ['its workflow keeps dying', abandoned, ['workflow: a person']],
  ['a gate waits', gate('pending'), []],
  ['a gate has only just expired', gate('pending', { expiredMs: 1 }), []],
  ['a gate expired a while ago', gate('pending', { expiredMs: MINUTE }), ['gate: expired']],
  ['a gate outlives its incident', { ...closed, ...gate('pending') }, ['gate: withdrawn']],
  ['an action has just been approved', gate('approved', { ageMs: 1 }), []],
  ['nothing takes it up', gate('approved'), ['action: actions_changed']],
  ['nothing ever will', { ...abandoned, ...gate('approved') }, ['workflow: a person', 'action: stopped']],
  ['it was sent long ago', gate('running', { expiredMs: 2 * HOUR }), ['action: unknown']],
  ['its lead has another cause', { lead: { hasSameCause: false, closedMs: null } }, ['follower: regroup']],
  ['its lead has just closed', { lead: { hasSameCause: true, closedMs: MINUTE } }, []],
  ['its lead closed long ago', { lead: { hasSameCause: true, closedMs: HOUR } }, ['follower: regroup']],
  ['no destination wants it', untold(MINUTE), []],
  ['it has only just got its brief', { isWanted: true, ...untold(1) }, []],
  ['nobody was told', { isWanted: true, ...untold(MINUTE) }, ['told: regroup']],
])('when %s', (_, changes, expected) => {
  const repairs = findBreaches(factsWith(changes), GRACE).map(({ invariant, repair }) => {
    const what = repair?.do === 'end' ? repair.to : repair?.do === 'remind' ? repair.signal : repair?.do;
    return `${invariant}: ${what ?? 'a person'}`;
  });
  expect(repairs).toEqual(expected);
});

test.each([
  [{ ...closed, run: 'completed' }, true],
  [{ ...closed, ...abandoned }, true],
  [{ ...closed, run: 'unknown' }, false],
  [{ ...closed, run: 'completed', ...gate('approved') }, false],
  [{ run: 'completed' }, false],
])('%j is settled: %s', (changes, expected) => {
  expect(isSettled(factsWith(changes))).toBe(expected);
});

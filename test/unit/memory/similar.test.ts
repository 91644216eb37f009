import { readdirSync } from 'node:fs';
import { pino } from 'pino';
import { withSuggestions } from '../../../activities/suggestions.ts';
import { renderText } from '../../../analysis/brief/render.ts';
import { drawLesson } from '../../../analysis/memory/lesson.ts';
import { toPattern } from '../../../analysis/memory/pattern.ts';
import { similar } from '../../../analysis/memory/similar.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { readRecording } from '../../../connectors/recording/index.ts';

const briefs = new Map();
let brief;
let suspect;

beforeAll(async () => {
  for (const name of readdirSync('examples/incidents').filter((name) => !name.includes('.')))
    briefs.set(name, (await triageRecording(await readRecording(`examples/incidents/${name}`))).brief);
  brief = briefs.get('bad-deploy');
  suspect = brief.suspects[0].service;
});

const incident = {
  id: 'old',
  status: 'resolved',
  leadId: null,
  closedAt: '2026-03-01T00:00:00.000Z',
  summary: null,
};
const lesson = (more = {}) => drawLesson({ incident, briefs: [brief], feedback: [], actions: [], ...more });
const said = (verdict, more = {}) => ({
  verdict,
  suspect,
  cause: null,
  falseAlarm: false,
  fix: null,
  ...more,
});
const action = (more = {}) => ({
  ...{ status: 'done', title: 'Roll back', service: suspect, recovery: { status: 'cleared' } },
  ...more,
});

test('the cause is confirmed by a person, or by a change to it that cleared the symptom', () => {
  const outcome = (more) => {
    const { cause, confirmedBy, fix } = lesson(more)?.memory ?? {};
    return [cause, confirmedBy, fix];
  };
  const right = said('right', { cause: suspect });
  expect(outcome({})).toEqual([suspect, null, null]);
  expect(outcome({ actions: [action()] })).toEqual([suspect, 'action', 'Roll back']);
  expect(outcome({ actions: [action({ service: 'other' })] })).toEqual([suspect, null, 'Roll back']);
  expect(outcome({ actions: [action({ status: 'dry_run' })] })).toEqual([suspect, null, null]);
  expect(outcome({ actions: [action({ recovery: { status: 'not_cleared' } })] })).toEqual([
    suspect,
    null,
    null,
  ]);
  expect(outcome({ feedback: [right], actions: [action()] })).toEqual([suspect, 'person', 'Roll back']);
  expect(outcome({ feedback: [right, said('wrong', { cause: 'dns', fix: 'Flush' })] })).toEqual([
    'dns',
    'person',
    'Flush',
  ]);
  expect(outcome({ feedback: [said('wrong', { falseAlarm: true })] })).toEqual([null, 'person', null]);
  expect(lesson({ feedback: [right, said('wrong')] })).toBeNull();
});

test('followers, quiet incidents and unconfirmed idle ones leave nothing', () => {
  expect(lesson({ incident: { ...incident, leadId: 'lead' } })).toBeNull();
  expect(lesson({ incident: { ...incident, status: 'idle' } })).toBeNull();
  expect(lesson({ briefs: [briefs.get('false-alarm')] })).toBeNull();
});

test('of the golden incidents, only those with the same cause are alike', () => {
  const candidates = [...briefs].flatMap(([id, one]) => {
    const kept = lesson({ incident: { ...incident, id }, briefs: [one] });
    return kept ? [{ ...kept, phrase: null }] : [];
  });
  expect(candidates.length).toBeGreaterThan(3);
  for (const candidate of candidates) {
    const pattern = toPattern(briefs.get(candidate.memory.incidentId));
    expect(similar(pattern, [candidate])).toHaveLength(1);
    expect(
      similar(
        pattern,
        candidates.filter(({ services }) => !services.includes(pattern.lead)),
      ),
    ).toEqual([]);
  }
});

test('the same victims and a deploy are no match', () => {
  const pattern = toPattern(brief);
  const signs = pattern.signs.filter(({ telling }) => !telling).map(({ key }) => key);
  expect(signs.length).toBeGreaterThanOrEqual(2);
  expect(similar(pattern, [{ ...lesson(), signs, phrase: null }])).toEqual([]);
});

test('a suspect too faint to be shown matches nothing', () => {
  const unconfirmed = {
    ...brief,
    ...{ verdict: 'cause_unclear', onset: null, headline: { text: '', evidence: [] }, findings: [] },
    suspects: brief.suspects.map((one) => ({ ...one, confidence: 'low', deploy: null })),
  };
  expect(toPattern(unconfirmed)).toEqual({ lead: null, signs: [], phrases: [] });
});

describe('in a brief', () => {
  const suggest = (recall) =>
    withSuggestions(
      brief,
      { id: 'new', openedAt: '2026-03-13T00:00:00.000Z' },
      {},
      {
        config: configFrom({}),
        log: pino({ level: 'silent' }),
        store: { recall, listAlerts: async () => [] },
      },
    );

  test('a memory is one line, labelled when unconfirmed', async () => {
    const lines = renderText(await suggest(async () => [{ ...lesson(), phrase: null }])).split('\n');
    expect(lines.slice(0, -2).join('\n')).toBe(renderText(brief));
    expect(lines.at(-1)).toMatch(`Seen before: 12 days ago, ${suspect} suspected (unconfirmed). Matched on `);
  });

  test.each([
    ['fails', () => Promise.reject(new Error('down'))],
    ['hangs', () => new Promise(() => {})],
  ])('a recall that %s costs nothing', async (_, recall) => {
    expect(await suggest(recall)).toEqual({ ...brief, seenBefore: [], runbooks: [] });
  });
});

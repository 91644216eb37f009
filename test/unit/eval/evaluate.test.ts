import { symlinkSync } from 'node:fs';
import { readBaseline, regressions } from '../../../cli/eval/baseline.ts';
import { readContents } from '../../../cli/eval/contents.ts';
import { evaluate } from '../../../cli/eval/evaluate.ts';
import { renderReport } from '../../../cli/eval/render.ts';
import { fileWith, folderWith } from '../../support/folder-with.ts';

const START = Date.UTC(2026, 2, 14, 9);
const minute = (n) => new Date(START + n * 60_000).toISOString();

/** Thirty minutes in which `db` jumps at minute 25. The alert carries the answer that the stand-in triage gives. */
function recording(path, answer, truth?) {
  const rows = Array.from({ length: 31 }, (_, n) => `${minute(n)},${n % 2},${n < 25 ? n % 2 : 50}`);
  return {
    [`${path}/alert.json`]: JSON.stringify({ alerts: [{ startsAt: minute(27) }], answer }),
    [`${path}/metrics.csv`]: ['time,web/cpu,db/cpu', ...rows].join('\n'),
    ...(truth && { [`${path}/truth.json`]: JSON.stringify(truth) }),
  };
}

async function triage({ alertBody: { answer } }) {
  const [confidence, ...services] = answer.split(' ');
  const suspects = services.map((service) => ({ service, confidence }));
  return { brief: { verdict: confidence === 'low' ? 'cause_unclear' : 'likely_cause', suspects } };
}

const run = (dir, options = {}) => evaluate(dir, { triage, beforeFault: false, ...options }, () => {});

const SUITE = {
  ...recording('a/first', 'high db web', { service: 'db', fault: 'cpu' }),
  ...recording('a/second', 'high web db', { service: 'db', fault: 'latency' }),
  ...recording('b/quiet', 'low web', { service: null }),
  ...recording('b/false-alarm', 'medium web', { service: null }),
  ...recording('b/unlabelled', 'high web'),
};

test('scores by set, fault and confidence, beside the z-score baseline', async () => {
  const dir = folderWith(SUITE);
  symlinkSync(dir, `${dir}/b/loop`);
  const report = await run(dir);
  expect(report).toMatchObject({
    scored: 4,
    top1: 0.5,
    top3: 0.75,
    zScore: { top1: 0.5 },
    highShare: 0.5,
    rightWhenHigh: 0.5,
    confidentMistakes: [{ path: 'a/second', named: 'web', truth: 'db' }],
    sets: [
      { name: 'a', top1: 0.5, top3: 1, zScore: { top1: 1 } },
      { name: 'b', top1: 0.5, top3: 0.5, zScore: { top1: 0 } },
    ],
    faults: [
      { name: 'cpu', top1: 1 },
      { name: 'latency', top1: 0 },
      { name: 'no fault', scored: 2 },
    ],
  });
  expect(report.cases).toHaveLength(5);
  const text = renderReport(report);
  expect(text).toMatch(/^all +4 +50\.0% +75\.0% +-( +50\.0%){4}$/m);
  expect(text).toContain('a/second: named web, but it was db');
  expect(text).toContain('b/unlabelled: web');
});

test.each(['a', 'a/first'])('the set of a case at the top of %s is named after its folder', async (root) => {
  expect((await run(`${folderWith(SUITE)}/${root}`)).sets).toMatchObject([{ name: 'a' }]);
});

test('an unreadable case is a reported miss, and the others still run', async () => {
  const report = await run(folderWith({ ...SUITE, 'a/first/metrics.csv': 'time,db/cpu\nnoon,1' }));
  expect(report).toMatchObject({ scored: 4, top1: 0.25 });
  expect(renderReport(report)).toMatch(/Could not be run\n {2}a\/first: .*metrics.csv, line 2/);
});

test('a folder with no recording is refused', async () => {
  await expect(run(folderWith({ 'notes/readme.txt': '' }))).rejects.toThrow('found no recording');
});

test('before the fault, triage sees none of it and the alert keeps its distance from the end', async () => {
  const seen = [];
  const dir = folderWith({
    ...recording('long', 'high db', { service: 'db', startedAt: minute(25) }),
    ...recording('short', 'high db', { service: 'db', startedAt: minute(8) }),
    ...recording('undated', 'high db', { service: 'db' }),
  });
  const report = await run(dir, {
    beforeFault: true,
    triage: async (cut) => (seen.push(await readContents(cut)), triage(cut)),
  });
  expect(report).toMatchObject({ scored: 1, highShare: 1, top1: 0, skipped: ['short', 'undated'] });
  expect(seen).toMatchObject([{ alertTime: Date.parse(minute(21)), span: { to: Date.parse(minute(24)) } }]);
  expect(Math.max(...seen[0].series[1].values)).toBe(1);

  const ceiling = await readBaseline(fileWith('{"beforeFault": true, "highShare": 0.05}'), true);
  expect(regressions(report, ceiling)).toEqual(['highShare rose from 0.050 to 1.000']);
});

test('a case whose alerts are all resolved cannot be cut, and says why', async () => {
  const dir = folderWith({
    ...recording('over', 'high db', { service: 'db', startedAt: minute(25) }),
    'over/alert.json': JSON.stringify({ alerts: [{ startsAt: minute(27), status: 'resolved' }] }),
  });
  expect((await run(dir, { beforeFault: true })).cases).toMatchObject([
    { error: { message: expect.stringContaining('no firing alert'), badInput: true } },
  ]);
});

describe('a baseline', () => {
  const baseline = (content) => readBaseline(fileWith(JSON.stringify(content)), false);

  test('is met by the run that wrote it, and not by a worse one', async () => {
    const report = await run(folderWith(SUITE));
    expect(regressions(report, await baseline(report))).toEqual([]);
    expect(regressions(report, await baseline({ top1: 0.6, top3: 0.7 }))).toEqual([
      'top1 fell from 0.600 to 0.500',
    ]);
  });

  test.each([
    [{}, 'expected one or more of'],
    [{ top1: 0.5, top_3: 0.9 }, 'not top_3'],
    [{ top1: 75 }, 'top1: expected a share'],
    [{ highShare: 0, beforeFault: true }, 'cannot be compared'],
  ])('%j is refused', (content, message) => expect(baseline(content)).rejects.toThrow(message));
});

import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { renderText } from '../../analysis/brief/render.ts';
import { Brief } from '../../domain/brief.ts';
import { runSitrep } from '../support/sitrep.ts';

/** A rate window, and a sample or two. */
const ONSET_TOLERANCE_MS = 10_000;

/** The brief for a recording of the demo shop, checked for what every brief owes its truth.json. */
async function briefFor(name: string) {
  const dir = resolve('examples/incidents', name);
  const { code, stdout, stderr } = await runSitrep(['triage', dir, '--json']);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  const brief = Brief.parse(JSON.parse(stdout));
  const truth = JSON.parse(readFileSync(resolve(dir, 'truth.json'), 'utf8'));

  if (truth.service !== null) {
    expect(brief.suspects[0]?.service).toBe(truth.service);
    expect(brief.verdict).toBe('likely_cause');
    expect(Math.abs(Date.parse(brief.onset!) - Date.parse(truth.startedAt))).toBeLessThan(ONSET_TOLERANCE_MS);
  }
  return brief;
}

const citedFor = (brief: Brief, rank: number) =>
  brief.evidence.filter(({ id }) => brief.suspects[rank].evidence.includes(id));

it('blames a bad deploy, and cites its new error rather than the everyday ones', async () => {
  const brief = await briefFor('bad-deploy');
  expect(brief).toMatchObject({ recovered: false, notChecked: [] });
  expect(brief.suspects[0]).toMatchObject({ confidence: 'high', deploy: { version: 'v2.14.0' } });
  expect(brief.evidence).toContainEqual(
    expect.objectContaining({ template: expect.stringContaining('charge failed') }),
  );
  expect(JSON.stringify(brief)).not.toContain('receipt email bounced');
  expect(brief.suspects[0].reason).toContain('39 seconds before the trouble began');
  expect(brief.nextSteps[0]).toMatch(/roll.*v2\.13\.2/i);
});

it('blames the slow dependency, and not the deploy beside it', async () => {
  const brief = await briefFor('innocent-deploy');
  expect(brief.suspects[0].deploy).toBeNull();
  expect(brief.nextSteps.join(' ')).not.toMatch(/\broll/i);
  expect(brief.recovered).toBe(false);
});

it('finds nothing behind a false alarm', async () => {
  expect(await briefFor('false-alarm')).toMatchObject({
    verdict: 'nothing_abnormal',
    onset: null,
  });
});

it('names no suspect to the reader of a false alarm', async () => {
  const text = renderText(await briefFor('false-alarm'));
  expect(text).toMatch(/^Nothing abnormal found/);
  expect(text).not.toMatch(/lead|suspect|checkout|payments|inventory/i);
});

it('says when the fault is over, and points at what the service logged', async () => {
  const brief = await briefFor('recovered');
  expect(brief.recovered).toBe(true);
  expect(brief.headline.text).toMatch(/for \d+ seconds at/);
  expect(brief.nextSteps[1]).toMatch(/^Follow up the problem that payments has logged/);
});

it('does without logs, and says so', async () => {
  const brief = await briefFor('logs-unavailable');
  expect(brief.suspects[0].deploy?.version).toBe('v1.9.0');
  expect(brief.notChecked).toEqual([expect.objectContaining({ what: expect.stringMatching(/logs/i) })]);
  expect(brief.evidence.map(({ kind }) => kind)).not.toContain('log');
});

it('shows both of two faults', async () => {
  const brief = await briefFor('two-faults');
  expect(brief.suspects.slice(0, 2)).toMatchObject([
    { service: 'payments', deploy: { version: 'v2.14.0' } },
    { service: 'inventory', deploy: null },
  ]);
  expect(brief.suspects[0].reason).toContain('just as the trouble began');
  expect(citedFor(brief, 1)).toContainEqual(expect.objectContaining({ metric: 'cpu_cores' }));
});

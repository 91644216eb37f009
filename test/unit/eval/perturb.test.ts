import { alterations } from '../../../cli/eval/alterations.ts';
import { evaluate, triageByCode } from '../../../cli/eval/evaluate.ts';
import { renderReport } from '../../../cli/eval/render.ts';
import { triageRecording } from '../../../cli/triage-recording.ts';
import { configFrom } from '../../../config/load.ts';
import { writeRecording } from '../../../connectors/recording/index.ts';
import { MINUTE, toIso } from '../../../domain/time.ts';
import { folderWith } from '../../support/folder-with.ts';
import { ONSET, simulate } from '../analysis/system.ts';

const dir = folderWith();
const options = { triage: triageRecording, triageByCode: triageByCode(configFrom({})), beforeFault: false };
const run = (more = {}) => evaluate(dir, { ...options, perturb: 1, ...more }, () => {});

beforeAll(async () => {
  const { series, context } = simulate({
    faults: [{ service: 'payments', kind: 'cpu' }],
    before: 20 * MINUTE,
  });
  const alert = {
    status: 'firing',
    labels: { alertname: 'Slow', service: 'web' },
    startsAt: toIso(ONSET + MINUTE),
  };
  await writeRecording(`${dir}/shop`, {
    ...{ alertBody: { alerts: [alert] }, series, edges: context.edges },
    truth: { service: 'payments', cause: 'cpu', startedAt: toIso(ONSET) },
  });
});

test('the lead stays under every alteration that must not matter, and the first brief and the cause are scored', async () => {
  const report = await run();
  expect(report).toMatchObject({ top1: 1, withCause: 1, atAlert: { scored: 1, top1: 1 } });
  expect(report.alterations.filter(({ harmless }) => harmless)).toMatchObject(
    alterations.filter(({ harmless }) => harmless).map(({ name }) => ({ name, kept: 1, changed: [] })),
  );
  expect(report.cases[0].altered['renamed and reordered'].culprit).toMatch(/^unit-\d+$/);
  // The case has no logs and no traces to take away.
  expect(report.alterations.map(({ name }) => name).filter((name) => /logs|trace/.test(name))).toEqual([]);
});

test('it names the alteration that changed the lead', async () => {
  // A ranker that blames whatever was deployed.
  const gullible = async (recording) => {
    const read = await recording.source.readDeploys?.({ services: [], range: { from: 0, to: Infinity } });
    const answer = await options.triageByCode(recording);
    for (const { service } of read?.deploys ?? [])
      answer.brief.suspects.unshift({ service, confidence: 'high' });
    return answer;
  };
  const text = renderReport(await run({ triageByCode: gullible }));
  expect(text).toMatch(/What changed the lead\n {2}an unrelated deploy: shop named \w+ \(high\)\n\n/);
});

test('no data after the alert reaches the first brief', async () => {
  const ends = [];
  const watching = async (recording) => {
    const { series } = await recording.source.readMetrics({
      services: ['web'],
      range: { from: 0, to: Infinity },
    });
    ends.push(series[0].times.at(-1));
    return options.triageByCode(recording);
  };
  await run({ triageByCode: watching, perturb: undefined });
  expect(ends).toEqual([ONSET + MINUTE]);
});

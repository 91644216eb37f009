import { diagnose } from '../../../analysis/diagnose.ts';
import { digestMetrics } from '../../../analysis/metrics/digest.ts';
import { sum } from '../../../analysis/statistics.ts';
import { Random } from '../../../domain/random.ts';
import { type Simulated, simulate } from '../../support/simulator.ts';

function diagnosisOf({ context, series }: Simulated) {
  return diagnose(context, { metrics: { status: 'found', data: digestMetrics(series, context), gaps: [] } });
}
const ranking = (system: Simulated) =>
  diagnosisOf(system).suspects.map(({ name, confidence, score }) => [name, confidence, score.toFixed(6)]);

const systems = Array.from({ length: 40 }, (_, seed) => simulate(seed));

test.each(systems.map((system, seed) => [seed, system] as const))(
  'system %d is accounted for once',
  (_, system) => {
    const { account, suspects, explanation } = diagnosisOf(system);
    if (account) expect(sum([...account.shares.values()])).toBeCloseTo(1);
    for (const [effect, links] of explanation.links) {
      expect(sum(links.map(({ part }) => part))).toBeLessThan(1 + 1e-9);
      const order = (trouble) => explanation.troubles.indexOf(trouble);
      expect(links.filter(({ cause }) => order(cause) <= order(effect))).toEqual([]);
    }
    const confident = suspects.filter(({ confidence }) => confidence === 'high');
    expect(
      confident.filter((suspect) => suspect !== suspects[0] || suspect.relatedness === 'unrelated'),
    ).toEqual([]);
  },
);

test('the order of series and calls does not matter', () => {
  const random = new Random(1);
  for (const system of systems.slice(0, 12)) {
    const context = { ...system.context, edges: random.shuffled(system.context.edges) };
    expect(ranking({ ...system, context, series: random.shuffled(system.series) })).toEqual(ranking(system));
  }
});

// A floor against regressions. It is not a measure of accuracy.
test('most culprits come first, among coincidences, surges and parts that are not measured', () => {
  const right = systems.filter((system) => diagnosisOf(system).suspects[0]?.name === system.culprit);
  expect(right.length).toBeGreaterThanOrEqual(33);
});

test.each([
  [81, 'a callee that is called twice for each request is no echo of its caller'],
  [28, 'nor is one that is slow beside a sibling'],
  [8, 'two slow tenants do not convict a machine that looks well'],
  [1245, 'machines that all follow a surge in traffic explain no single tenant'],
  [1297, 'nor do they when the surge is a large one'],
])('system %d: %s', (seed) => {
  const system = simulate(seed);
  expect(diagnosisOf(system).suspects[0]?.name).toBe(system.culprit);
});

test.each([
  [156, 'a second fault lies beneath the culprit, in a callee that serves others too'],
  [216, 'the culprit has too few requests to be judged'],
])('system %d is missed, but not confidently: %s', (seed) => {
  expect(diagnosisOf(simulate(seed)).suspects[0]?.confidence).not.toBe('high');
});

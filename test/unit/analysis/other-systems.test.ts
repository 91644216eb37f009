import { digestMetrics } from '../../../analysis/metrics/digest.ts';
import type { Edge } from '../../../domain/telemetry.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { briefOf, EDGES, type Fault, ONSET, simulate, type System, withSeries } from './system.ts';

const step = (before: number, after: number) => (time: number) => (time < ONSET ? before : after);
const faulty = (service: string, kind: Fault['kind'], options = {}) =>
  simulate({ faults: [{ service, kind }], ...options });
const clearShifts = ({ series, context }: System) =>
  digestMetrics(series, context).shifts.filter(({ strength }) => strength >= 0.3);
const withoutCallSeries = ({ series, context }: System): System => ({
  context,
  series: series.filter(({ metric }) => !metric.includes('_to_')),
});
const withoutCallTo = (callee: string, system: System): System => ({
  ...withoutCallSeries(system),
  context: { ...system.context, edges: EDGES.filter(([, to]) => to !== callee) },
});

describe('counters', () => {
  test('one error on a quiet counter is not a lasting fault', () => {
    const busy = withSeries(simulate(), 'search', 'errors_total', (_, index) => index);
    expect(clearShifts(withSeries(busy, 'stock', 'errors_total', step(0, 1)))).toEqual([]);
  });

  test('a few samples of a rate that rise by chance are not a counter', () => {
    const short = simulate({ before: MINUTE, after: 45 * SECOND });
    const wobbling = withSeries(short, 'search', 'requests_sum', (_, index) => 100 + (index % 2));
    const system = withSeries(
      wobbling,
      'stock',
      'requests_sum',
      (time, index) => step(100, 900)(time) + index,
    );
    expect(clearShifts(system)).toMatchObject([{ service: 'stock', normal: 101.5 }]);
  });

  test('an instance that leaves a summed counter is no burst', () => {
    const total = (time: number, index: number) => 600 * index - step(0, 20_000)(time);
    expect(clearShifts(withSeries(simulate(), 'stock', 'requests_total', total))).toEqual([]);
  });

  test('page faults are counted, though they are about memory', () => {
    const total = (time: number, index: number) => 15 * index + Math.max(0, time - ONSET) / 10;
    expect(clearShifts(withSeries(simulate(), 'stock', 'memory_failures_total', total))).toMatchObject([
      { normal: 1, observed: 101 },
    ]);
  });

  test.each([
    ['more requests', 100, 0.02, []],
    ['slower requests', 10, 0.5, [{ normal: 0.02, observed: 0.5 }]],
  ])("a histogram's sum is read per request: %s", (_, rate, latency, expected) => {
    const total = (before: number, after: number) => (time: number) =>
      ((Math.min(time, ONSET) - ONSET + 60 * MINUTE) * before + Math.max(0, time - ONSET) * after) / SECOND;
    const counted = withSeries(simulate(), 'stock', 'duration_seconds_count', total(10, rate));
    const system = withSeries(counted, 'stock', 'duration_seconds_sum', total(0.2, rate * latency));
    expect(clearShifts(system).filter(({ topic }) => topic === 'latency')).toMatchObject(expected);
  });
});

describe('series that come and go', () => {
  test('stray errors are not one long fault', () => {
    const stray = (_: number, index: number) => ([40, 97, 130, 171, 219, 224].includes(index) ? 1 : NaN);
    const first = (_: number, index: number) => (index === 222 ? 1 : NaN);
    for (const errors of [stray, first])
      expect(clearShifts(withSeries(simulate(), 'stock', 'errors_per_second', errors))).toEqual([]);
  });

  test('errors whose series ends are over', () => {
    const burst = (time: number) => (time >= ONSET && time < ONSET + MINUTE ? 20 : NaN);
    expect(clearShifts(withSeries(simulate(), 'stock', 'errors_per_second', burst))).toMatchObject([
      { since: ONSET, until: ONSET + MINUTE },
    ]);
  });

  test.each([
    ['is sampled less often', (time: number, index: number) => (index % 4 === 0 ? step(0.1, 20)(time) : NaN)],
    ['was always there and ends', (time: number) => (time < ONSET + MINUTE ? step(0.1, 20)(time) : NaN)],
  ])('no zeros are made up for a series that %s', (_, errors) => {
    expect(clearShifts(withSeries(simulate(), 'stock', 'errors_per_second', errors))).toMatchObject([
      { normal: 0.1, observed: 20, until: null },
    ]);
  });

  test('two missed samples of five minutes each are a silence', () => {
    const system = faulty('payments', 'crash', { step: 5 * MINUTE, after: 5 * MINUTE });
    expect(briefOf(withoutCallSeries(system)).suspects[0]?.reason).toContain('stopped reporting');
  });
});

describe('disks', () => {
  test.each([
    ['a flush', step(1e6, 4e6), 0],
    ['a hundredfold', step(1e6, 1e8), 1],
    ['traffic where there was no series', step(NaN, 1e8), 1],
  ])('%s', (_, written, shifts) => {
    const peers = ['ledger', 'search'].reduce(
      (all, service) => withSeries(all, service, 'disk_write_bytes', () => 1e6),
      simulate(),
    );
    expect(clearShifts(withSeries(peers, 'stock', 'disk_write_bytes', written))).toHaveLength(shifts);
  });

  test('a busy disk in a callee that answers as fast as ever does not excuse its caller', () => {
    const system = withSeries(faulty('payments', 'slow'), 'ledger', 'disk_used_percent', step(20, 95));
    expect(briefOf(system).suspects[0]).toMatchObject({ service: 'payments' });
  });
});

describe('an incomplete graph', () => {
  test.each([
    ['checkout', 'slow'],
    ['payments', 'crash'],
  ] as const)('the call to %s is assumed when its %s fault alone explains the rest', (service, kind) => {
    expect(briefOf(withoutCallTo(service, faulty(service, kind))).suspects[0]?.service).toBe(service);
  });

  test.each([
    ['the alert is explained without it', 'ledger', ONSET],
    ['it began at another time', 'web', ONSET - 4 * MINUTE],
  ])('no call is assumed to a service when %s', (_, culprit, from) => {
    const faults: Fault[] = [
      { service: culprit, kind: 'slow' },
      { service: 'warehouse', kind: 'slow', from },
    ];
    const { suspects } = briefOf(simulate({ faults }));
    expect(suspects[0]?.service).toBe(culprit);
    expect(suspects.find(({ service }) => service === 'warehouse')?.reason).toContain('no known call path');
  });
});

describe('a surge of requests', () => {
  const surging = (system: System) =>
    ['web', 'checkout', 'payments', 'stock'].reduce(
      (all, service) =>
        withSeries(
          withSeries(all, service, 'requests_per_second', step(40, 200)),
          service,
          'cpu_cores',
          step(0.2, service === 'web' ? 0.2 : 1),
        ),
      system,
    );

  test('is blamed before the services that only work harder', () => {
    expect(briefOf(surging(simulate())).suspects[0]).toMatchObject({
      service: 'web',
      reason: expect.stringContaining('its traffic jumped'),
    });
  });

  test('does not excuse a fault', () => {
    expect(briefOf(surging(faulty('ledger', 'slow'))).suspects[0]?.service).toBe('ledger');
  });
});

test.each([
  ['web', 'cause_unclear'],
  ['search', 'nothing_abnormal'],
])('a modest, lasting slowdown of %s gives %s', (service, verdict) => {
  const system = withSeries(simulate(), service, 'latency_p90_seconds', step(0.14, 0.22));
  expect(briefOf(system).verdict).toBe(verdict);
});

test("a modest slowdown of one of the subject's own calls is no all-clear", () => {
  const system = withSeries(simulate(), 'web', 'latency_p90_seconds_to_checkout', step(0.08, 0.13));
  expect(briefOf(system)).toMatchObject({ verdict: 'cause_unclear', suspects: [{ service: 'checkout' }] });
});

describe('averages and counts from a cloud monitor', () => {
  /** Each part takes `own` seconds, and 0.5 more from the onset if it is `slowed`. */
  function cloud(edges: Edge[], parts: Record<string, { own: number; slowed?: boolean }>): System {
    const blank = simulate({ step: 5 * MINUTE, before: 90 * MINUTE, after: 15 * MINUTE });
    const context = { ...blank.context, title: 'HighLatency', edges, services: Object.keys(parts) };
    const times = blank.series[0]!.times;
    const series = Object.entries(parts).flatMap(([service, { own, slowed }]) => [
      { service, metric: 'requests_sum', times, values: Array.from(times, () => 3000) },
      {
        service,
        metric: 'latency_average',
        times,
        values: Array.from(times, step(own, own + (slowed ? 0.5 : 0))),
      },
    ]);
    return { context, series };
  }
  const slowed = (own: number) => ({ own, slowed: true });

  test('one slow sample in a callee does not outweigh a lasting delay', () => {
    const edges: Edge[] = [
      ['web', 'table'],
      ['web', 'function'],
    ];
    const system = cloud(edges, { web: slowed(0.2), table: slowed(0.1), function: { own: 0.05 } });
    const coldStart = (time: number) => (time === ONSET + 5 * MINUTE ? 8 : 0.05);
    const [lead] = briefOf(withSeries(system, 'function', 'latency_average', coldStart)).suspects;
    expect(lead).toMatchObject({ service: 'table', share: 1 });
  });

  test("of two names for one leaf, the one that always takes longer is the caller's view", () => {
    const edges: Edge[] = [
      ['web', 'table'],
      ['web', 'a-remote'],
    ];
    const system = cloud(edges, { web: slowed(0.2), table: slowed(0.05), 'a-remote': slowed(0.052) });
    expect(briefOf(system).suspects.map(({ service }) => service)).toEqual(['table', 'web']);
  });

  test('a call is assumed even beside known ones, where the amounts come to the same', () => {
    const edges: Edge[] = [
      ['web', 'orders'],
      ['orders', 'cache'],
    ];
    const system = cloud(edges, {
      web: slowed(0.3),
      orders: slowed(0.2),
      cache: { own: 0.01 },
      table: slowed(0.05),
    });
    expect(briefOf(system).suspects[0]?.service).toBe('table');
  });
});

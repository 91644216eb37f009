import type { Series } from '../../../domain/telemetry.ts';
import { SECOND } from '../../../domain/time.ts';
import { briefOf, ONSET } from './system.ts';

// Incidents of a real stack that were once misjudged, in small. Only web measures its calls.

const TIMES = Array.from({ length: 130 }, (_, index) => ONSET + (index - 123) * 5 * SECOND);
const PROBE = 'https://shop.test/';
const KINDS = { up: 'success', blocking_locks: 'saturation', deadlocks_per_second: 'errors' } as const;

type Levels = Record<string, [before: number, after: number] | ((time: number) => number)>;

const CALM: Levels = {
  ...Object.fromEntries(
    Object.entries({ 'web *': 20, 'web *_to_orders': 4, 'orders *': 4, 'payments *': 4 }).flatMap(
      ([name, rate]) =>
        Object.entries({ requests_per_second: rate, error_ratio: 0, latency_mean_seconds: 0.02 }).map(
          ([metric, level]) => [name.replace('*', metric), [level, level]],
        ),
    ),
  ),
  'postgres deadlocks_per_second': [0, 0],
  'postgres blocking_locks': [0, 0],
};
const ORDERS_FAIL: Levels = {
  'web error_ratio': [0, 0.12],
  'web error_ratio_to_orders': [0, 0.6],
  'orders error_ratio': [0, 0.6],
};
const LOCK: Levels = { ...ORDERS_FAIL, 'postgres blocking_locks': [0, 1] };

function suspects(title: string, service: string, levels: Levels) {
  const series = Object.entries({ ...CALM, ...levels }).map(([name, level]): Series => {
    const [owner, metric] = name.split(' ');
    const values = TIMES.map(Array.isArray(level) ? (time) => level[Number(time >= ONSET)] : level);
    return {
      service: owner,
      metric,
      kind: KINDS[metric],
      times: TIMES,
      values,
      alerting: metric.startsWith('alerting'),
    };
  });
  const context = {
    ...{
      title,
      service,
      summary: null,
      environment: null,
      severity: 'critical' as const,
      alertTime: ONSET + 25 * SECOND,
    },
    range: { from: TIMES[0], to: TIMES.at(-1)! },
    services: [...new Set(series.map((one) => one.service))],
    edges: [['web', 'orders']] as [string, string][],
    entities: [
      { kind: 'database' as const, name: 'postgres' },
      { kind: 'external' as const, name: PROBE },
    ],
  };
  return briefOf({ series, context }).suspects;
}
const downFrom = (from: number, to: number) => (time: number) =>
  Number(time < ONSET + from * SECOND || time >= ONSET + to * SECOND);

it.each<[string, string, string, Levels, string]>([
  [
    'a lock, beside a caller that is a little less idle',
    'HighErrorRate',
    'web',
    { ...LOCK, 'orders cpu_cores': [0.013, 0.17] },
    'postgres',
  ],
  [
    'a lock, beside a probe that fails too',
    'HighErrorRate',
    'web',
    { ...LOCK, [`${PROBE} error_ratio`]: [0, 1] },
    'postgres',
  ],
  ['a lock, from the probe', 'ProbeFailed', PROBE, { ...LOCK, [`${PROBE} error_ratio`]: [0, 1] }, 'postgres'],
  [
    'a callee that no client measures',
    'HighErrorRate',
    'web',
    { ...ORDERS_FAIL, 'payments error_ratio': [0, 0.59] },
    'payments',
  ],
  ['what a probe cannot reach', 'ProbeFailed', PROBE, { [`${PROBE} up`]: [1, 0], 'web up': [1, 0] }, 'web'],
  [
    'what is down, and not its probe',
    'InstanceDown',
    'web',
    { [`${PROBE} up`]: [1, 0], 'web up': [1, 0] },
    'web',
  ],
  [
    'new errors, and not an outage that is over',
    'HighErrorRate',
    'web',
    { ...ORDERS_FAIL, 'payments up': downFrom(-70, -25) },
    'orders',
  ],
  [
    'the call that fails now, though the errors began earlier',
    'HighErrorRate',
    'web',
    { ...ORDERS_FAIL, 'web error_ratio': (time) => 0.12 * (1 - downFrom(-70, Infinity)(time)) },
    'orders',
  ],
  [
    'a disk that crept over its threshold',
    'DiskFull',
    'node/a',
    { 'node/a alerting_disk_free': [27, 26], 'payments up': downFrom(-70, -25) },
    'node/a',
  ],
])('blames %s', (_, title, service, levels, culprit) => {
  expect(suspects(title, service, levels)[0]?.service).toBe(culprit);
});

import { digestMetrics, summariseMetrics } from '../../../analysis/metrics/digest.ts';
import { meaningReader } from '../../../analysis/metrics/meaning.ts';
import { rankByZScore } from '../../../analysis/z-score.ts';
import { MINUTE } from '../../../domain/time.ts';
import { briefOf, ONSET, simulate, type System, withSeries } from './system.ts';

const read = (metric: string, stated = {}) =>
  meaningReader(new Set(['db']))({ service: 'a', metric, times: [], values: [], ...stated });
const clearShifts = ({ series, context }: System) =>
  digestMetrics(series, context).shifts.filter(({ strength }) => strength >= 0.3);
const shiftsWith = (metric: string, valueAt: (time: number, index: number) => number) =>
  clearShifts(withSeries(simulate(), 'stock', metric, valueAt));
const step = (before: number, after: number) => (time: number) => (time < ONSET ? before : after);

describe('names', () => {
  test.each([
    ['istio_request_duration_milliseconds', 'latency', 'milliseconds'],
    ['http.server.request.duration', 'latency', null],
    ['responseTimeP99Ms', 'latency', 'milliseconds'],
    ['latency-90', 'latency', null],
    ['TargetResponseTime', 'latency', null],
    ['http_request_duration_seconds_count', 'requests', null],
    ['trace.http.request.hits', 'requests', null],
    ['QPS', 'requests', 'per_second'],
    ['trace.http.request.errors', 'errors', null],
    ['HTTPCode_Target_5XX_Count', 'errors', null],
    ['http5xxRate', 'errors', null],
    ['availability_pct', 'errors', 'percent'],
    ['container_cpu_usage_seconds_total', 'cpu', 'cores'],
    ['CPUUtilization', 'cpu', null],
    ['container_cpu_cfs_throttled_seconds_total', 'throttling', null],
    ['container_memory_working_set_bytes', 'memory', 'bytes'],
    ['container_memory_failures_total', 'other', null],
    ['node_memory_Cached_bytes', 'other', 'bytes'],
    ['page_fault', 'other', null],
    ['container_spec_memory_limit_bytes', 'other', 'bytes'],
    ['diskio', 'disk', null],
    ['io.util', 'disk', null],
    ['tcp.established', 'backlog', null],
    ['ApproximateNumberOfMessagesVisible', 'backlog', null],
    ['db_pool_waiting', 'backlog', null],
    ['container_network_receive_packets_dropped_total', 'packet_loss', null],
    ['container_network_receive_bytes_total', 'other', 'bytes'],
    ['kube_pod_container_status_restarts_total', 'restarts', null],
    ['up', 'health', null],
    ['orders_placed', 'other', null],
  ])('%s is about %s', (metric, topic, unit) => {
    expect(read(metric)).toMatchObject({ topic, unit });
  });

  test('a callee is read from the name, but not from every "to"', () => {
    expect(read('latency_to_db').callee).toBe('db');
    expect(read('latency_p90_seconds_to_memory-store')).toMatchObject({
      callee: 'memory-store',
      topic: 'latency',
    });
    expect(read('time_to_first_byte').callee).toBeNull();
  });

  test('what a source states wins over the name', () => {
    expect(read('cpu_wait', { kind: 'latency', unit: 'seconds' })).toMatchObject({
      topic: 'latency',
      unit: 'seconds',
    });
  });
});

describe('shifts', () => {
  test.each([
    ['success_rate', 1, 0.9],
    ['success_rate', 100, 90],
    ['errorRate', 0.001, 0.08],
    ['disk_used_percent', 70, 100],
    ['FreeableMemory', 5e9, 1e7],
    ['disk_free_bytes', 5e10, 1e8],
    ['requests_per_second', 400, 0],
    ['restarts_total', 0, 1],
    ['up', 1, 0],
    ['packets_dropped', 0, 50],
  ])('%s going from %d to %d is one', (metric, normal, observed) => {
    expect(shiftsWith(metric, step(normal, observed))).toMatchObject([
      { metric, normal, observed, since: ONSET },
    ]);
  });

  test.each([
    ['an idle CPU that triples', 'cpu_cores', step(0.001, 0.003)],
    ['a flat series that moves by 2%', 'memory_bytes', step(3e8, 3.06e8)],
    ['latency that improves', 'latency_p90_seconds', step(2, 0.02)],
    ['one stray error', 'errors_per_second', step(0, 0.01)],
    [
      'spikes that were always there',
      'latency_p90_seconds',
      (_: number, index: number) => (index % 10 === 0 ? 3 : 0.02),
    ],
    [
      'a counter that is reset',
      'requests_total',
      (time: number, index: number) => 600 * (time < ONSET ? index : index - 219),
    ],
  ])('%s is none', (_, metric, valueAt) => {
    expect(shiftsWith(metric, valueAt)).toEqual([]);
  });

  test('a counter is read as its rate', () => {
    const total = (time: number) => 1000 + Math.max(0, time - ONSET) / 100;
    expect(shiftsWith('errors_total', total)).toMatchObject([{ normal: 0, observed: 10 }]);
  });

  test('errors that appear from nowhere were zero before', () => {
    expect(shiftsWith('error_ratio', step(NaN, 0.4))).toMatchObject([{ normal: 0, observed: 0.4 }]);
  });

  test('a series that vanishes is a shift, unless all of its kind do', () => {
    expect(shiftsWith('cpu_cores', step(0.2, NaN))).toMatchObject([{ observed: null, since: ONSET }]);
    const healthy = simulate();
    const uncollected = healthy.context.services.reduce(
      (system, service) => withSeries(system, service, 'cpu_cores', step(0.2, NaN)),
      healthy,
    );
    expect(clearShifts(uncollected)).toEqual([]);
  });

  test('holes do not hide a shift', () => {
    const holed = (time: number, index: number) =>
      index % 3 === 0 || (index > 50 && index < 150) ? NaN : step(0.02, 2)(time);
    expect(shiftsWith('latency_p90_seconds', holed)).toMatchObject([{ observed: 2 }]);
  });

  test('a twitchy idle series beats the culprit by z-score, and not here', () => {
    const faulty = simulate({ faults: [{ service: 'ledger', kind: 'slow' }], alertAfter: 0 });
    const system = withSeries(faulty, 'profile', 'cpu_cores', (time, index) =>
      step(1e-3 + (index % 2) * 1e-9, 3e-3)(time),
    );
    expect(rankByZScore(system.series, ONSET).slice(0, 2)).toEqual(['profile', 'ledger']);
    expect(briefOf(system).suspects[0]?.service).toBe('ledger');
  });
});

describe('the digest', () => {
  test('is summed up in a line', () => {
    const { series, context } = simulate({ faults: [{ service: 'search', kind: 'errors' }] });
    expect(summariseMetrics(digestMetrics(series, context))).toBe('52 series, 2 shifted');
  });

  test('stays within 200 kB and keeps the strongest shift', () => {
    const { series, context } = simulate({ before: 5 * MINUTE });
    const times = Array.from(series[0]!.times);
    const many = Array.from({ length: 1500 }, (_, index) => ({
      service: `サービス-${index}`,
      metric: 'latency_seconds',
      callee: `callee-${index}`,
      times,
      values: times.map(step(1, 10 + index)),
      origin: { source: 'prometheus', query: 'q'.repeat(5000), link: 'l'.repeat(3000) },
    }));
    const digest = digestMetrics(many, context);
    expect(Buffer.byteLength(JSON.stringify(digest))).toBeLessThan(200_000);
    expect(digest).toMatchObject({ seriesCount: 1500, shiftCount: 1500 });
    expect(digest.shifts[0]?.service).toBe('サービス-1499');
  });
});

import { judgeRecovery, citedSymptoms } from '../../../analysis/recovery.ts';
import type { Brief } from '../../../domain/brief.ts';
import { SECOND } from '../../../domain/time.ts';
import { briefOf, ONSET, simulate, withSeries } from './system.ts';

const errors = { metric: 'error_ratio', metricKind: 'errors', unit: 'ratio', normal: 0.002, observed: 0.4 };
const latency = {
  metric: 'latency_seconds',
  metricKind: 'latency',
  unit: 'seconds',
  normal: 0.08,
  observed: 2,
};

/** Each symptom with its samples, ten seconds apart, in the minute after the change. */
function judge(...cases: [symptom: { metric: string; [key: string]: unknown }, values: number[]][]) {
  const evidence = cases.map(([symptom]) => ({
    id: symptom.metric,
    kind: 'metric',
    service: 'payments',
    ...symptom,
  }));
  const brief = { headline: { evidence: evidence.map(({ id }) => id) }, suspects: [], evidence };
  const series = cases.map(([{ metric }, values]) => ({
    ...{ service: 'payments', metric, values },
    times: values.map((_, index) => (index + 1) * 10 * SECOND),
  }));
  return judgeRecovery(citedSymptoms(brief as unknown as Brief), series, 0, 60 * SECOND);
}
const mended = [0.4, 0.4, 0.3, 0.003, 0.003, 0.003];

it("judges by the latest samples, in the brief's units", () => {
  expect(judge([errors, mended])).toEqual({
    status: 'cleared',
    text: 'The symptom has cleared: payments error_ratio is 0.3% (was 40%, normally 0.2%)',
  });
  expect(judge([errors, mended], [latency, [2, 2, 2, 1.2, 1.2, 1.2]])).toEqual({
    status: 'not_cleared',
    text: 'The symptom has not cleared: payments latency_seconds is 1.2 s (was 2 s, normally 80 ms)',
  });
});

it('reads a counter as its rate', () => {
  const counter = {
    metric: 'errors_total',
    metricKind: 'errors',
    unit: 'per_second',
    counter: true,
    normal: 0.1,
    observed: 9,
  };
  expect(judge([counter, [900, 990, 991, 992, 993, 994]]).status).toBe('cleared');
  expect(judge([counter, [900, 990, 1080, 1170, 1260, 1350]]).status).toBe('not_cleared');
});

it('knows from the brief what is a counter, which a few samples cannot show', () => {
  const symptomOf = (metric: string, valueAt: (time: number) => number) =>
    citedSymptoms(briefOf(withSeries(simulate(), 'web', metric, valueAt)))[0]!;
  const total = symptomOf('errors_total', (time) => (9 * Math.max(0, time - ONSET)) / SECOND);
  const gauge = symptomOf('error_count', (time) => (time < ONSET ? 0 : 90));
  const after = (symptom, values: number[]) =>
    judge([{ ...symptom, id: symptom.metric, service: 'payments' }, values]).status;
  expect(after(total, [990, 990, 990, 990, 990, 990])).toBe('cleared');
  expect(after(gauge, [90, 91, 92, 93, 94, 95])).toBe('not_cleared');
});

it("does not take a histogram's sum for its mean", () => {
  const mean = { ...latency, metric: 'request_duration_seconds_sum' };
  // One request every ten seconds, as slow as before.
  expect(judge([mean, [2, 4, 6, 8, 10, 12]])).toEqual({
    status: 'unknown',
    text: 'Recovery could not be checked: request_duration_seconds_sum alone does not show latency',
  });
});

it('takes no silence for recovery', () => {
  const stopped = { ...latency, observed: null };
  expect(judge([latency, [2, 2, 0, 0, 0, 0]]).status).toBe('unknown');
  expect(judge([errors, mended], [stopped, []]).status).toBe('unknown');
  expect(judge([stopped, [NaN, NaN, NaN, 0.1, 0.1, 0.1]])).toMatchObject({
    status: 'cleared',
    text: expect.stringContaining('was not reporting'),
  });
});

import { composeBrief } from '../analysis/brief/compose.ts';
import { digestMetrics } from '../analysis/metrics/digest.ts';
import { rankByZScore } from '../analysis/z-score.ts';
import type { AlertContext } from '../domain/context.ts';
import type { Edge, Series } from '../domain/telemetry.ts';
import { SECOND } from '../domain/time.ts';
import type { Figure } from './figure.ts';

const POINTS = 240;
const STEP = 15 * SECOND;
const FAULT_AT = 225;
const CALLEES_EACH = 4;
const METRICS = [
  'latency_p50_seconds',
  'latency_p90_seconds',
  'latency_p99_seconds',
  'error_ratio',
  'requests_per_second',
  'cpu_cores',
  'memory_bytes',
  'network_receive_bytes',
  'network_transmit_bytes',
  'open_connections',
];

interface Incident {
  series: Series[];
  context: AlertContext;
  culprit: string;
}

/** A tree of services with noisy metrics. Its last leaf slows down, and with it every service above. */
function generateIncident(seriesCount: number): Incident {
  const services = Array.from({ length: seriesCount / METRICS.length }, (_, index) => `service-${index}`);
  const callerOf = (index: number): number => Math.floor((index - 1) / CALLEES_EACH);
  const slow = new Set([services.length - 1]);
  for (const index of slow) if (index > 0) slow.add(callerOf(index));
  const times = Float64Array.from({ length: POINTS }, (_, index) => Date.UTC(2026, 0, 1) + index * STEP);
  let state = 1;
  const series = services.flatMap((service, index) =>
    METRICS.map((metric): Series => {
      const delay = slow.has(index) && metric.startsWith('latency') ? 2 : 0;
      const values = times.map((_, point) => {
        state = (state * 48271) % 2147483647;
        return 0.01 * (0.8 + (0.4 * state) / 2147483647) + (point >= FAULT_AT ? delay : 0);
      });
      return { service, metric, times, values };
    }),
  );
  const range = { from: times[0] ?? 0, to: times[POINTS - 1] ?? 0 };
  const edges = services.slice(1).map((service, index): Edge => [`service-${callerOf(index + 1)}`, service]);
  const alert = {
    title: 'Slow',
    summary: null,
    service: 'service-0',
    environment: null,
    severity: 'critical',
  } as const;
  return {
    series,
    context: { ...alert, alertTime: range.to, range, services, edges },
    culprit: services.at(-1) ?? '',
  };
}

function rank({ series, context, culprit }: Incident): void {
  const metrics = { status: 'found' as const, data: digestMetrics(series, context), gaps: [] };
  const lead = composeBrief(context, { metrics }).suspects[0]?.service;
  if (lead !== culprit) throw new Error(`The ranking named ${lead} in place of ${culprit}`);
}

/** The least CPU time of a few runs, in milliseconds. */
function cpuTime(runs: number, work: () => unknown): number {
  const times = Array.from({ length: runs }, () => {
    const start = process.cpuUsage();
    work();
    const { user, system } = process.cpuUsage(start);
    return (user + system) / 1000;
  });
  return Math.min(...times);
}

/** The peak belongs to the whole process, input included, so the smaller size must run first. */
function peakMegabytes(): number {
  return process.resourceUsage().maxRSS / 1024;
}

export async function run(): Promise<Figure[]> {
  const idle = process.memoryUsage.rss() / 2 ** 20;
  const small = generateIncident(10_000);
  const smallTime = cpuTime(3, () => rank(small));
  const smallMemory = peakMegabytes() - idle;
  const zScoreTime = cpuTime(3, () => rankByZScore(small.series, small.context.alertTime));
  const large = generateIncident(100_000);
  const largeTime = cpuTime(2, () => rank(large));
  const ranking = { name: 'Ranking 10,000 series of 240 points', unit: 'ms of CPU', value: smallTime };
  return [
    { ...ranking, baseline: { name: 'one second', value: SECOND }, target: { atMost: 1 } },
    { ...ranking, baseline: { name: 'plain z-scores', value: zScoreTime } },
    {
      name: 'Ranking 100,000 series',
      unit: 'ms of CPU',
      value: largeTime,
      baseline: { name: '10,000 series', value: smallTime },
      target: { atMost: 12 },
    },
    {
      name: 'Peak memory for 100,000 series',
      unit: 'MB',
      value: peakMegabytes() - idle,
      baseline: { name: '10,000 series', value: smallMemory },
      target: { atMost: 12 },
    },
  ];
}

import { composeBrief } from '../../../analysis/brief/compose.ts';
import { createLogDigester } from '../../../analysis/logs/digest.ts';
import { digestMetrics } from '../../../analysis/metrics/digest.ts';
import type { AlertContext } from '../../../domain/context.ts';
import type { Deploy, Edge, LogLine, Series } from '../../../domain/telemetry.ts';
import { MINUTE, SECOND, toIso } from '../../../domain/time.ts';

export const ONSET = Date.UTC(2026, 2, 3, 14, 32);

export const EDGES: Edge[] = [
  ['web', 'checkout'],
  ['web', 'search'],
  ['web', 'profile'],
  ['checkout', 'payments'],
  ['checkout', 'stock'],
  ['payments', 'ledger'],
  ['reports', 'warehouse'],
];
const SERVICES = [...new Set(EDGES.flat())];

export interface Fault {
  service: string;
  kind: 'slow' | 'errors' | 'cpu' | 'network' | 'crash';
  from?: number;
  to?: number;
}

export interface Options {
  faults?: Fault[];
  step?: number;
  before?: number;
  after?: number;
  alertAfter?: number;
  seed?: number;
}

/** A small shop in which delay and errors travel up the call graph, with 10% noise on everything. */
export function simulate(options: Options = {}) {
  const { faults = [], step = 15 * SECOND, before = 55 * MINUTE, after = 3 * MINUTE } = options;
  let state = options.seed ?? 1;
  const noise = () => 0.9 + (0.2 * (state = (state * 48271) % 2147483647)) / 2147483647;
  const times = Array.from(
    { length: Math.floor((before + after) / step) + 1 },
    (_, i) => ONSET - before + i * step,
  );

  const has = (service: string, kind: Fault['kind'], time: number) =>
    Number(
      faults.some(
        (f) =>
          f.service === service && f.kind === kind && time >= (f.from ?? ONSET) && time < (f.to ?? Infinity),
      ),
    );
  const callees = (service: string) =>
    EDGES.filter(([caller]) => caller === service).map(([, callee]) => callee);
  const call = (service: string, time: number): number =>
    latency(service, time) + 0.8 * has(service, 'network', time);
  const latency = (service: string, time: number) =>
    callees(service).reduce(
      (sum, callee) => sum + call(callee, time),
      0.02 + 2 * has(service, 'slow', time) + 0.3 * has(service, 'cpu', time),
    );
  const errors = (service: string, time: number): number =>
    callees(service).reduce(
      (sum, callee) => sum + (errors(callee, time) - 0.002) / 2,
      0.002 + 0.3 * has(service, 'errors', time) + 0.9 * has(service, 'crash', time),
    );

  const series = SERVICES.flatMap((service): Series[] => {
    const metric = (name: string, valueAt: (time: number) => number) => ({
      service,
      metric: name,
      times,
      values: times.map((time) => (has(service, 'crash', time) ? NaN : valueAt(time) * noise())),
    });
    return [
      metric('latency_p90_seconds', (time) => latency(service, time)),
      metric('error_ratio', (time) => errors(service, time)),
      metric('requests_per_second', () => 40),
      metric('cpu_cores', (time) => 0.2 + 1.8 * has(service, 'cpu', time)),
      metric('memory_bytes', () => 3e8),
      ...callees(service).map((callee) =>
        metric(`latency_p90_seconds_to_${callee}`, (time) => call(callee, time)),
      ),
    ];
  });
  const context: AlertContext = {
    title: 'WebDegraded',
    summary: null,
    service: 'web',
    environment: 'prod',
    severity: 'critical',
    alertTime: ONSET + (options.alertAfter ?? after),
    range: { from: ONSET - before, to: ONSET + after },
    services: SERVICES,
    edges: EDGES,
  };
  return { series, context };
}

export type System = ReturnType<typeof simulate>;

/** Replaces the values of one series, or adds it. */
export function withSeries(
  system: System,
  service: string,
  metric: string,
  valueAt: (time: number, index: number) => number,
): System {
  const times = Array.from(system.series[0]!.times);
  const others = system.series.filter((one) => one.service !== service || one.metric !== metric);
  return { ...system, series: [...others, { service, metric, times, values: times.map(valueAt) }] };
}

export function withoutGraph({ series, context }: System): System {
  return {
    series: series.filter(({ metric }) => !metric.includes('_to_')),
    context: { ...context, edges: [] },
  };
}

export function deployOf(service: string, time: number, version = 'v2', previousVersion = 'v1'): Deploy {
  return { service, version, previousVersion, time: toIso(time) };
}

export function inputOf(
  { series, context }: System,
  { deploys = [], lines }: { deploys?: Deploy[]; lines?: LogLine[] } = {},
) {
  const digester = createLogDigester(context);
  for (const line of lines ?? []) digester.add(line);
  const origin = { source: 'webhook', query: 'recent deploys', link: null };
  const readings = {
    deploys: { status: deploys.length > 0 ? 'found' : 'empty', data: { deploys, origin }, gaps: [] },
    logs: lines
      ? { status: 'found', data: digester.finish(), gaps: [] }
      : { status: 'not_configured', data: null, gaps: [] },
    metrics: {
      status: series.length > 0 ? 'found' : 'empty',
      data: digestMetrics(series, context),
      gaps: [],
    },
  } as Parameters<typeof composeBrief>[1];
  return { context, readings };
}

export function briefOf(...args: Parameters<typeof inputOf>) {
  return briefWith(inputOf(...args));
}

/** With some readings replaced. */
export function briefWith({ context, readings }: ReturnType<typeof inputOf>, replaced = {}) {
  return composeBrief(context, { ...readings, ...replaced });
}

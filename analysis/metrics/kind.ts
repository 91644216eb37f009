import { z } from 'zod';
import { MetricsDigest } from '../../domain/metrics-digest.ts';
import { MetricKind, MetricUnit, type Series } from '../../domain/telemetry.ts';
import { ReadArguments } from '../../domain/tools.ts';
import type { EvidenceKind } from '../evidence-kind.ts';
import { digestMetrics, summariseMetrics } from './digest.ts';
import { observeMetrics } from './observe.ts';

export const MetricsArguments = ReadArguments.extend({
  metrics: z.array(z.string()).min(1).nullable().describe('Metric names. Null for all.'),
});

const SeriesJson = z.object({
  service: z.string(),
  metric: z.string(),
  kind: MetricKind.optional(),
  unit: MetricUnit.optional(),
  callee: z.string().optional(),
  alerting: z.boolean().optional(),
  times: z.array(z.number()),
  // JSON has no NaN. Whatever reads a series takes null for one.
  values: z.array(z.number().nullable()) as z.ZodType as z.ZodType<number[]>,
});

export const metricsKind: EvidenceKind<Series, MetricsDigest> = {
  name: 'metrics',
  expected: true,
  tool: {
    name: 'query_metrics',
    description: 'How named metrics of the given services moved in a time range.',
    label: 'Find shifted metrics',
    arguments: MetricsArguments,
  },
  method: 'readMetrics',
  listedAs: 'series',
  item: SeriesJson,
  toJson: ({ origin, times, values, ...rest }) => ({
    ...rest,
    times: Array.from(times),
    values: Array.from(values, (value) => (Number.isFinite(value) ? value : null)),
  }),
  rename: (series, rename) => ({
    ...series,
    service: rename(series.service),
    metric: renameCallee(series.metric, rename),
    ...(series.callee && { callee: rename(series.callee) }),
  }),
  prepare: (series, { metricKinds }) =>
    Object.hasOwn(metricKinds, series.metric) ? { ...series, kind: metricKinds[series.metric] } : series,
  digest: MetricsDigest,
  digester(context) {
    const series: Series[] = [];
    return { add: (one) => void series.push(one), finish: () => digestMetrics(series, context) };
  },
  summarise: (digest) => ({ found: digest.seriesCount > 0, summary: summariseMetrics(digest) }),
  onset: ({ onset }) => onset,
  beganEarlier: ({ beganEarlier = false }) => beganEarlier,
  observe: observeMetrics,
};

/** A metric of the calls to or from one service ends in that service's name. */
export function renameCallee(metric: string, rename: (name: string) => string): string {
  const [, name, peer] = /^(.+?_(?:to|from)_)(.+)$/s.exec(metric) ?? [];
  return name && peer ? name + rename(peer) : metric;
}

import { z } from 'zod';
import { MetricKind, MetricUnit } from '../../domain/telemetry.ts';
import { Duration, SECOND } from '../../domain/time.ts';
import { HttpSettings } from '../http/settings.ts';
import { Identifier, MatchValue, PublicUrl } from '../settings.ts';
import { usesScopeSafely } from './placeholders.ts';
import { Profile } from './profile.ts';

/** Prometheus refuses a query for more than 11,000. */
const MAX_POINTS = 10_000;

const OwnMetric = z.strictObject({
  query: z
    .string()
    .refine(
      usesScopeSafely,
      'expected $scope among the matchers and outside quotes, as in queue_depth{$scope}',
    ),
  kind: MetricKind,
  unit: MetricUnit.optional(),
  serviceLabel: Identifier.optional().describe("Default: the source's `serviceLabel`, or else `service`."),
  calleeLabel: Identifier.optional(),
});

export const PrometheusSettings = HttpSettings.extend({
  type: z.literal('prometheus'),
  publicUrl: PublicUrl,
  serviceLabel: Identifier.optional().describe(
    "The label that names the service on an application's own metrics. Default: discovered.",
  ),
  environmentLabel: Identifier.optional().describe(
    "With it, a read sees only the series whose label equals the alert's environment.",
  ),
  matchLabels: z.record(Identifier, MatchValue).default({}).describe('Added to every query.'),
  scrapeInterval: Duration.refine((ms) => ms >= SECOND, 'expected at least 1s')
    .optional()
    .describe('Default: measured for each metric.'),
  points: z.int().min(10).max(MAX_POINTS).default(240).describe('The most that one series holds.'),
  presets: z
    .boolean()
    .default(true)
    .describe('Whether to use the built-in profiles, and to guess at libraries that have none.'),
  profiles: z
    .record(z.string().min(1), Profile)
    .default({})
    .describe('These go before the built-in ones. One named like a built-in one replaces it.'),
  addresses: z
    .record(z.string().min(1), z.string().min(1))
    .default({})
    .describe('From `host` or `host:port`, as callers write it, to what listens there. Default: discovered.'),
  rules: z.boolean().default(true).describe('Whether to ask the server for its alerting rules.'),
  kubeState: z
    .boolean()
    .default(true)
    .describe(
      'Whether to read the states of Kubernetes objects from kube-state-metrics, where it is scraped.',
    ),
  metrics: z
    .record(Identifier, OwnMetric)
    .default({})
    .describe('One named like a metric of the profiles replaces it.'),
});
export type PrometheusSettings = z.output<typeof PrometheusSettings>;

import { z } from 'zod';
import { SecretSetting } from '../../domain/secret.ts';
import { MetricKind, MetricUnit } from '../../domain/telemetry.ts';
import { HttpSettings, WebUrl } from '../http/settings.ts';
import { logKeys } from '../logs/settings.ts';
import { Identifier } from '../settings.ts';

const Tag = z.string().regex(/^[a-z][\w./-]*$/i, 'expected the name of a tag');
const Facet = z.string().regex(/^@?[a-z][\w./-]*$/i, 'expected a tag, or an attribute that starts with @');
const Key = z
  .string()
  .trim()
  .regex(/^[\x21-\x7e]+$/, 'expected a key')
  .pipe(SecretSetting);

/** The names that Datadog's tracers give to the span of a request being served. */
const OPERATIONS = [
  ...['http.server.request', 'web.request', 'servlet.request', 'netty.request', 'express.request'],
  ...['fastify.request', 'flask.request', 'django.request', 'fastapi.request', 'rack.request'],
  ...['aspnet_core.request', 'grpc.server', 'grpc.server.request', 'http.request'],
];

const OwnMetric = z.strictObject({
  query: z
    .string()
    .refine(
      (query) => query.includes('{$scope'),
      'expected {$scope}, as in avg:queue.depth{$scope} by {service}',
    ),
  kind: MetricKind,
  unit: MetricUnit.optional(),
  calleeTag: Tag.optional().describe('The tag that names the service being called.'),
});

export const DatadogSettings = HttpSettings.extend({
  type: z.literal('datadog'),
  url: WebUrl.default('https://api.datadoghq.com').describe(
    "Your site's API, such as https://api.datadoghq.eu.",
  ),
  apiKey: Key,
  appKey: Key,
  publicUrl: WebUrl.optional().describe("Where a person's browser finds Datadog. Default: told from url."),
  fields: z
    .strictObject({
      service: Tag.default('service'),
      environment: z.union([Tag, z.literal(false)], 'expected a tag, or false').default('env'),
      level: Facet.default('status'),
      message: Facet.default('message'),
    })
    .prefault({}),
  // Datadog rations searches for the whole organisation.
  ...logKeys(Tag, { maxLines: 8000, maxRequests: 20 }),
  logs: z.boolean().default(true).describe('false reads metrics only.'),
  presets: z.boolean().default(true).describe('APM and container metrics.'),
  operations: z
    .array(Tag)
    .default(OPERATIONS)
    .describe('APM operations. Each service uses the first that it has.'),
  metrics: z.record(Identifier, OwnMetric).default({}).describe('One named like a preset replaces it.'),
});
export type DatadogSettings = z.output<typeof DatadogSettings>;

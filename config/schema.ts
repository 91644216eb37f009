import { z } from 'zod';
import { ActionSettings } from '../connectors/actions/registry.ts';
import { LabelRules } from '../connectors/alerts/labels.ts';
import { WebhookSettings } from '../connectors/alerts/registry.ts';
import { WebUrl } from '../connectors/http/settings.ts';
import { McpSettings } from '../connectors/mcp/settings.ts';
import { NoteSettings } from '../connectors/notes/registry.ts';
import { SourceSettings } from '../connectors/registry.ts';
import { RunbookSettings } from '../connectors/settings.ts';
import { SecretSetting } from '../domain/secret.ts';
import { MetricKind } from '../domain/telemetry.ts';
import { Duration } from '../domain/time.ts';
import { AuthSettings } from './auth.ts';
import { ModelSettings } from './model.ts';

const BaseUrl = WebUrl.transform((url) => url.replace(/\/$/, ''));
const Port = z.int().min(0).max(65535);

const Pattern = z.string().transform((source, context) => {
  try {
    return new RegExp(source, 'g');
  } catch {
    context.addIssue('expected a regular expression');
    return z.NEVER;
  }
});

const Server = z.strictObject({
  host: z.string().default('127.0.0.1'),
  port: Port.optional().describe('Default 7400.'),
  publicUrl: BaseUrl.optional().describe('Where people reach Sitrep. Links start with it.'),
  workerPort: Port.optional().describe('When set, a worker serves /healthz and /metrics on it.'),
});

const Database = z.strictObject({
  url: z
    .string()
    .regex(/^postgres(?:ql)?:\/\//, 'expected a URL that starts with postgres://')
    .pipe(SecretSetting)
    .optional(),
  poolSize: z.int().positive().default(10).describe('Connections in each process.'),
});

const TemporalTls = z.strictObject({
  caFile: z.string().optional(),
  certFile: z.string().optional(),
  keyFile: z.string().optional(),
  serverName: z.string().optional(),
});

const Temporal = z.strictObject({
  address: z
    .string()
    .regex(/^[^\s/]+$/, 'expected host:port, without a scheme')
    .optional(),
  namespace: z.string().default('default'),
  taskQueue: z.string().default('sitrep'),
  apiKey: SecretSetting.optional().describe('Turns TLS on, unless tls is false.'),
  tls: z
    .union([z.boolean(), TemporalTls])
    .optional()
    .describe('True, false, or caFile, certFile, keyFile and serverName.'),
  uiUrl: BaseUrl.optional().describe('Temporal UI, for the link from each incident to its run.'),
});

const Triage = z.strictObject({
  lookback: Duration.prefault('1h').describe('How far before the alert the first pass reads.'),
  maxLookback: Duration.prefault('24h').describe('How far before the alert any tool may read.'),
  maxServices: z.int().positive().default(200).describe('The first pass reads this many, nearest first.'),
  maxReads: z
    .int()
    .min(3)
    .default(100)
    .describe('Reads per incident. Asking for a look, or reopening, starts it anew.'),
  lookAgainAfter: z
    .array(Duration)
    .max(10)
    .prefault(['1m', '3m', '10m'])
    .describe('The pauses between looks at an open incident.'),
  idleAfter: Duration.prefault('24h').describe(
    'An incident with no news of its alerts for this long closes.',
  ),
  reopenWithin: Duration.prefault('15m').describe(
    'An alert that fires again this soon reopens its incident.',
  ),
  metricKinds: z.record(z.string(), MetricKind).default({}).describe('For metrics whose names do not tell.'),
});

const Storms = z.strictObject({
  onsetWindow: Duration.prefault('2m').describe(
    'Incidents with one cause and onsets this close share a lead.',
  ),
  readsPerSource: z.int().positive().default(4).describe('Reads of one source that a process makes at once.'),
  maxBacklog: z
    .int()
    .positive()
    .default(20_000)
    .describe('With this many incidents unbriefed, new alerts get 503.'),
});

const Approvals = z.strictObject({
  expireAfter: Duration.prefault('30m').describe('How long a proposed change waits for a decision.'),
  reviewTimeout: Duration.prefault('15m').describe('How long a flagged run waits for a person.'),
  checkRecoveryAfter: Duration.prefault('2m').describe(
    'The wait before each of three checks after a change.',
  ),
  dryRun: z.boolean().optional().describe('Approved changes are not sent. Default: true in local only.'),
});

export const Settings = z.strictObject({
  environment: z.enum(['local', 'staging', 'production']).default('local'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error']).optional(),
  server: Server.prefault({}),
  auth: AuthSettings.prefault({}),
  database: Database.prefault({}),
  temporal: Temporal.prefault({}),
  alerts: LabelRules.prefault({}),
  webhooks: WebhookSettings.prefault({}).describe('By sender, how its signature is checked.'),
  sources: z.array(SourceSettings).default([]),
  topology: z
    .record(z.string(), z.array(z.string()))
    .default({})
    .describe('For each service, those it calls.'),
  triage: Triage.prefault({}),
  model: ModelSettings.prefault({}),
  mcp: McpSettings.prefault({}),
  actions: z
    .array(ActionSettings)
    .refine(
      (all) => new Set(all.map(({ name }) => name)).size === all.length,
      'two actions have the same name',
    )
    .default([]),
  approvals: Approvals.prefault({}),
  notes: NoteSettings.default([]),
  runbooks: RunbookSettings.optional(),
  storms: Storms.prefault({}),
  retention: Duration.prefault('90d').describe('How long a closed incident is kept.'),
  redact: z
    .strictObject({ patterns: z.array(Pattern).default([]).describe('More regular expressions to mask.') })
    .prefault({}),
});
export type Settings = z.infer<typeof Settings>;

/** Settings that work with no file. A variable that is set wins over the file. */
export const VARIABLES: Record<string, string[]> = {
  SITREP_ENV: ['environment'],
  SITREP_LOG_LEVEL: ['logLevel'],
  SITREP_HOST: ['server', 'host'],
  SITREP_PORT: ['server', 'port'],
  SITREP_PUBLIC_URL: ['server', 'publicUrl'],
  SITREP_WORKER_PORT: ['server', 'workerPort'],
  SITREP_TOKEN: ['auth', 'token'],
  SITREP_MODEL: ['model', 'name'],
  OPENAI_BASE_URL: ['model', 'baseUrl'],
  OPENAI_API_KEY: ['model', 'apiKey'],
  DATABASE_URL: ['database', 'url'],
  TEMPORAL_ADDRESS: ['temporal', 'address'],
  TEMPORAL_NAMESPACE: ['temporal', 'namespace'],
  TEMPORAL_TASK_QUEUE: ['temporal', 'taskQueue'],
  TEMPORAL_API_KEY: ['temporal', 'apiKey'],
  TEMPORAL_TLS: ['temporal', 'tls'],
  TEMPORAL_UI_URL: ['temporal', 'uiUrl'],
};

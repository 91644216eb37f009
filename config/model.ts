import { z } from 'zod';
import { WebUrl } from '../connectors/http/settings.ts';
import { SecretSetting } from '../domain/secret.ts';
import { Duration, MINUTE } from '../domain/time.ts';
import type { Endpoint, Routes } from '../model/routing.ts';

const OPENAI_URL = 'https://api.openai.com/v1';
const DEFAULT_MODEL = 'gpt-5.4-mini';

/** Node's fetch gives up on a silent server after five minutes, whatever it is told. */
const MAX_TIMEOUT = 5 * MINUTE;
/** One call in the background may take all of the time, and its activity lasts an hour at most. */
const MAX_TIME = 50 * MINUTE;

const upTo = (max: number): typeof Duration =>
  Duration.refine((ms) => ms > 0 && ms <= max, `expected more than 0s and at most ${max / MINUTE}m`);

const Name = z.string().trim().min(1).max(200);

/** What differs from one server to the next. */
const Provider = z.strictObject({
  name: Name.optional().describe('The model, or on Azure the deployment. Setting it turns the model on.'),
  baseUrl: WebUrl.optional().describe(
    "Any server with either of OpenAI's APIs. Setting it turns the model on.",
  ),
  apiKey: z.string().trim().pipe(SecretSetting).optional(),
  api: z
    .enum(['auto', 'responses', 'chat'])
    .default('auto')
    .describe(
      'With auto, Chat Completions is used where the Responses API is missing or ignores the schema.',
    ),
  state: z
    .enum(['local', 'previous_response_id', 'conversation'])
    .default('local')
    .describe('Who keeps the conversation. With local, the provider stores nothing.'),
  background: z.boolean().default(false).describe('Start each response, then poll for it.'),
  compaction: z.enum(['sitrep', 'provider']).default('sitrep').describe('Who shortens a long thread.'),
  reasoningEffort: z.enum(['none', 'minimal', 'low', 'medium', 'high', 'xhigh']).optional(),
  timeout: upTo(MAX_TIMEOUT).prefault('60s').describe('For one request.'),
});

const Budget = z.strictObject({
  rounds: z.int().positive().default(20).describe('Model calls per incident.'),
  toolCalls: z.int().min(0).default(24).describe("The model's follow-up calls per incident."),
  tokens: z.int().positive().default(150_000).describe('Per incident, in and out.'),
  usd: z.number().min(0).default(0.5).describe('Per incident.'),
  time: upTo(MAX_TIME).prefault('10m').describe('Spent waiting for models, per incident.'),
  usdPerDay: z.number().min(0).default(10).describe('For all incidents, in any 24 hours.'),
});

const Price = z.strictObject({
  input: z.number().min(0),
  cached: z.number().min(0).optional(),
  output: z.number().min(0),
});

export const ModelSettings = Provider.extend({
  enabled: z.boolean().default(true).describe('False leaves a configured model unused.'),
  larger: Name.optional().describe('At the same provider, for unclear cases and after failed checks.'),
  fallback: Provider.required({ name: true }).optional().describe('For when the provider is down.'),
  compact: z.boolean().default(false).describe('One call with no tools, within a 4,000-token context.'),
  compactAfterTokens: z.int().min(1000).default(16_000).describe('A longer thread is shortened.'),
  maxOutputTokens: z.int().min(16).default(4000).describe('For one call, reasoning included.'),
  codeInterpreter: z.boolean().default(false).describe("Let the model run code on an incident's series."),
  budget: Budget.prefault({}),
  prices: z.record(z.string(), Price).default({}).describe('By model name, in USD per million tokens.'),
});
export type ModelSettings = z.infer<typeof ModelSettings>;

/** Null when there is no model. A key alone turns nothing on: it may be in the environment for another tool. */
export function resolveRoutes(settings: ModelSettings): Routes | null {
  const { enabled, name, baseUrl, larger, fallback } = settings;
  if (!enabled || (name === undefined && baseUrl === undefined)) return null;
  return {
    usual: resolveEndpoint(settings),
    larger: larger === undefined ? null : resolveEndpoint({ ...settings, name: larger }),
    fallback: fallback ? resolveEndpoint(fallback) : null,
  };
}

function resolveEndpoint(provider: z.infer<typeof Provider>): Endpoint {
  const { name = DEFAULT_MODEL, baseUrl = OPENAI_URL, apiKey, reasoningEffort } = provider;
  const { api, state, background, compaction, timeout } = provider;
  const lacksKey = provider.baseUrl === undefined && apiKey === undefined;
  return { name, baseUrl, apiKey, lacksKey, api, state, background, compaction, reasoningEffort, timeout };
}

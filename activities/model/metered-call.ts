import type { Attributes } from '@opentelemetry/api';
import type { AuditEntry } from '../../domain/step.ts';
import { clip } from '../../domain/text.ts';
import { DAY, MINUTE, SECOND, toIso } from '../../domain/time.ts';
import { MODEL_CALL, NO_USAGE, totalUsage, type Usage } from '../../domain/usage.ts';
import { budgetLeft, shortfall } from '../../model/budget.ts';
import { computeCost, type Price, findPrice } from '../../model/prices.ts';
import type { ProviderResponse } from '../../model/reply.ts';
import type { Endpoint } from '../../model/routing.ts';
import { type CallStatus, ModelCall } from '../../model/thread.ts';
import { countTokens } from '../../model/tokens.ts';
import { addTo, inSpan, secondsHistogram } from '../instruments.ts';
import type { CaseFile, ModelDependencies } from './case-file.ts';
import { type Occasion, ProviderFault } from './provider.ts';
import { forgetRunning } from './state.ts';

/** With a longer wait than this, the other provider or the brief from code serves people better. */
const MAX_RETRY_AFTER_MS = MINUTE;
const MAX_SUMMARY = 300;

export interface Call {
  key: string;
  endpoint: Endpoint;
  input: ModelCall['input'];
  /** What it may take: the input as Sitrep counts it, and the most output allowed. */
  size: { inputTokens: number; outputTokens: number };
}

export interface Outcome {
  status: CallStatus;
  summary: string;
  responses: ProviderResponse[];
  output?: Partial<Omit<ModelCall['output'], 'usage'>>;
}

/**
 * The only way to call a model. It checks the budget, stores the outcome under its key with a line in the audit
 * log, and emits the span, the log line and the metrics. A passing fault is thrown, for Temporal to retry.
 */
export function meteredCall(
  { key, endpoint, input, size }: Call,
  file: CaseFile,
  dependencies: ModelDependencies,
  work: (occasion: Occasion, toolCallsLeft: number) => Promise<Outcome>,
): Promise<ModelCall> {
  const { config, store, modelStore, log, now } = dependencies;
  const { incidentId } = file.task;
  const model = endpoint.name;
  const price = findPrice(model, config.model.prices);

  return inSpan(`chat ${model}`, requestAttributes(endpoint, incidentId, size.outputTokens), async (span) => {
    const startedAt = now();
    const report = (
      status: string,
      told: string,
      usage: Usage,
    ): { entry: AuditEntry; summary: string; durationMs: number } => {
      const summary = clip(config.redactor(told), MAX_SUMMARY);
      const durationMs = Math.round(now() - startedAt);
      span.setAttributes({ 'sitrep.model.status': status, ...usageAttributes(usage) });
      if (status !== 'completed') span.setAttribute('error.type', status);
      log[status === 'completed' ? 'info' : 'warn'](
        { incidentId, model, status, summary, usage, durationMs },
        'model called',
      );
      measure({ model, status }, usage, durationMs);
      const detail = { key, summary, durationMs, ...usage };
      return {
        entry: { kind: 'model_call', actor: 'sitrep', name: model, outcome: status, detail },
        summary,
        durationMs,
      };
    };

    const left = budgetLeft(config.model.budget, file.steps, await modelStore.spentSince(now() - DAY));
    const need = {
      tokens: size.inputTokens + size.outputTokens,
      usd: computeCost({ ...size, cachedTokens: 0 }, price) ?? 0,
    };
    const short = shortfall(config.model.budget, left, need);
    const occasion = { incidentId, key, endpoint, timeLeftMs: Math.min(left.time, config.model.budget.time) };
    const outcome: Outcome = short
      ? { status: 'over_budget', summary: short, responses: [] }
      : await work(occasion, left.toolCalls).catch(async (error: unknown) => {
          if (!(error instanceof ProviderFault)) throw error;
          const isSoon = (error.retryAfterMs ?? 0) <= Math.min(MAX_RETRY_AFTER_MS, left.time);
          if (!error.transient || !isSoon || dependencies.attempt().isLast) {
            return { status: error.status, summary: error.message, responses: [] };
          }
          await store.audit(incidentId, report('retried', error.message, NO_USAGE).entry);
          throw error;
        });

    const { status, responses } = outcome;
    const paid = totalUsage(responses.map((response) => measureUsage(response, size, price)));
    const usage = { ...paid, calls: short ? 0 : Math.max(1, paid.calls) };
    span.setAttribute('gen_ai.response.id', responses.at(-1)?.id ?? '');
    const { entry, summary, durationMs } = report(status, outcome.summary, usage);
    const output = {
      items: null,
      plan: [],
      answer: null,
      handle: null,
      forgotten: false,
      ...outcome.output,
      usage,
    };
    const step = {
      key,
      name: MODEL_CALL,
      input,
      status,
      summary,
      output,
      startedAt: toIso(startedAt),
      durationMs,
    };
    const saved = ModelCall.parse(await store.saveStep(incidentId, step, entry));
    if (responses.length > 0) await forgetRunning(occasion, dependencies);
    return saved;
  });
}

/** A reply without usage is charged what Sitrep counts, and never more than the budget had room for. */
function measureUsage(response: ProviderResponse, size: Call['size'], price: Price | undefined): Usage {
  // Some servers send zeros in place of leaving it out.
  const usage = response.usage?.input_tokens ? response.usage : null;
  const inputTokens = usage?.input_tokens ?? size.inputTokens;
  // Reasoning is billed and not shown.
  const hasReasoned = response.output.some(({ type }) => type === 'reasoning');
  const tokens = {
    inputTokens,
    cachedTokens: Math.min(inputTokens, usage?.input_tokens_details?.cached_tokens ?? 0),
    outputTokens:
      usage?.output_tokens ??
      (hasReasoned ? size.outputTokens : countTokens(response.output, size.outputTokens)),
    reasoningTokens: usage?.output_tokens_details?.reasoning_tokens ?? 0,
  };
  return { calls: 1, ...tokens, usd: computeCost(tokens, price) };
}

function requestAttributes({ name, baseUrl }: Endpoint, incidentId: string, maxTokens: number): Attributes {
  return {
    'gen_ai.operation.name': 'chat',
    'gen_ai.provider.name': 'openai',
    'gen_ai.request.model': name,
    'gen_ai.request.max_tokens': maxTokens,
    'server.address': new URL(baseUrl).hostname,
    'sitrep.incident.id': incidentId,
  };
}

function usageAttributes(usage: Usage): Attributes {
  return {
    'gen_ai.usage.input_tokens': usage.inputTokens,
    'gen_ai.usage.cache_read.input_tokens': usage.cachedTokens,
    'gen_ai.usage.output_tokens': usage.outputTokens,
    'gen_ai.usage.reasoning.output_tokens': usage.reasoningTokens,
    'sitrep.cost.usd': usage.usd ?? undefined,
  };
}

function measure(
  { model, status }: { model: string; status: string },
  usage: Usage,
  durationMs: number,
): void {
  secondsHistogram('sitrep_model_seconds', 'Model calls').record(durationMs / SECOND, { model, status });
  const {
    inputTokens: input,
    cachedTokens: cached,
    outputTokens: output,
    reasoningTokens: reasoning,
  } = usage;
  for (const [type, tokens] of Object.entries({ input, cached, output, reasoning })) {
    addTo('sitrep_model_tokens', 'Tokens; cached are part of input, reasoning of output', tokens, {
      model,
      type,
    });
  }
  addTo('sitrep_model_spend_usd', 'Spend on models whose price is known', usage.usd ?? 0, { model });
}

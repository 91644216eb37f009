import { createHash } from 'node:crypto';
import { toFile } from 'openai';
import { z } from 'zod';
import { MetricsArguments } from '../../analysis/metrics/kind.ts';
import { resolveRoutes } from '../../config/model.ts';
import { SourceError } from '../../domain/errors.ts';
import { clip, count } from '../../domain/text.ts';
import { explainIssues } from '../../domain/validation.ts';
import type { Request } from '../../model/chat.ts';
import {
  Analysis,
  ANALYST_INSTRUCTIONS,
  citedFiles,
  isPng,
  printedIn,
  seriesCsv,
} from '../../model/code-interpreter.ts';
import { toStrictSchema } from '../../model/draft.ts';
import { userMessage } from '../../model/prompt.ts';
import { type ProviderResponse, replyFault } from '../../model/reply.ts';
import { countTokens } from '../../model/tokens.ts';
import { askSources } from '../tools/ask-sources.ts';
import type { NamedCall } from '../tools/run-tool.ts';
import { checkScope, toReadRequest } from '../tools/scope.ts';
import { type CaseFile, loadCaseFile, type ModelDependencies, textTool } from './case-file.ts';
import { meteredCall, type Outcome } from './metered-call.ts';
import { knownDialect } from './negotiate.ts';
import { atProvider, type Occasion, ProviderFault, respond } from './provider.ts';
import { releaseRemotes } from './remotes.ts';

/** More than evidence shows of it. */
const MAX_PRINTED = 4000;
const MAX_CHARTS = 3;
const MAX_CHART_BYTES = 512 * 1024;

const Arguments = MetricsArguments.extend({
  question: z.string().min(1).max(500).describe('What to compute or plot.'),
});

export const codeInterpreter = textTool({
  name: 'analyse_series',
  description:
    'Runs Python on raw series, for what query_metrics cannot tell: lags, correlations, periods, trends. Slow and costly.',
  parameters: toStrictSchema(Arguments),
  strict: true,
  isModelMade: true,
  refusal(args, bounds) {
    const { data, error } = Arguments.safeParse(args);
    return error ? explainIssues(error.issues) : checkScope(data, bounds);
  },
  async call(call, dependencies) {
    const file = await loadCaseFile({ ...call, id: call.key }, dependencies);
    const key = `${call.key}/analysis`;
    if (!file.steps.some((step) => step.key === key)) await analyse(call, key, file, dependencies);

    const step = (await dependencies.store.findSteps(call.incidentId, [key])).get(key);
    const analysis = Analysis.safeParse(step?.output).data;
    if (!analysis) throw new SourceError(step?.summary ?? 'The analysis was lost', { transient: false });
    const origin = {
      source: 'Code Interpreter',
      query: 'what code written by the model printed',
      link: null,
    };
    return { text: analysis.printed, origin, charts: analysis.charts.map(({ id }) => id) };
  },
});

async function analyse(
  call: NamedCall,
  key: string,
  file: CaseFile,
  dependencies: ModelDependencies,
): Promise<void> {
  const { config, modelStore } = dependencies;
  const { question, ...read } = Arguments.parse(call.arguments);
  const wanted = { ...toReadRequest(read, file.bounds.context), metrics: read.metrics ?? undefined };
  const { answers, gaps } = await askSources(dependencies, (source, signal) =>
    source.readMetrics?.({ ...wanted, signal }),
  );
  const series = answers.flatMap((answer) => answer.series);
  const endpoint = resolveRoutes(config.model)?.usual;
  if (!endpoint || series.length === 0)
    throw new SourceError(gaps[0] ?? 'There are no such series', { transient: false });
  if (knownDialect(endpoint).api === 'chat')
    throw new SourceError('Code Interpreter needs the Responses API, which this server lacks', {
      transient: false,
    });

  const items = [userMessage(question)];
  const input = {
    thread: null,
    task: call.key,
    route: 'usual' as const,
    model: endpoint.name,
    instructions: ANALYST_INSTRUCTIONS,
    opens: true,
    items,
    evidence: [],
  };
  const size = { inputTokens: countTokens(input), outputTokens: config.model.maxOutputTokens };
  const name = `sitrep-${summariseOutput(`${call.incidentId}/${key}`)}`;
  const container = {
    incidentId: call.incidentId,
    key,
    kind: 'container' as const,
    id: name,
    baseUrl: endpoint.baseUrl,
  };
  const job = { name, question, csv: seriesCsv(series, config.redactor) };

  await meteredCall({ key, endpoint, input, size }, file, dependencies, async (occasion) => {
    // On record before it exists, so that no crash can leave one that nobody knows of.
    await modelStore.addRemote(container);
    try {
      return await inContainer(job, occasion, dependencies).catch((error: unknown) => {
        if (error instanceof ProviderFault && /container.{0,80}expired/i.test(error.message))
          return inContainer(job, occasion, dependencies);
        throw error;
      });
    } finally {
      await releaseRemotes([container], dependencies);
    }
  });
}

async function inContainer(
  { name, question, csv }: { name: string; question: string; csv: string },
  occasion: Occasion,
  dependencies: ModelDependencies,
): Promise<Outcome & { output?: Analysis }> {
  const { config } = dependencies;
  // A response that outlived a crash would have lost its container, so there is nothing to gain from the background.
  const endpoint = { ...occasion.endpoint, background: false };
  const { signal } = dependencies.attempt();
  const container = await atProvider(endpoint, signal, async (client, options) => {
    const expiry = { anchor: 'last_active_at', minutes: 20 } as const;
    const { id } = await client.containers.create(
      { name, expires_after: expiry, network_policy: { type: 'disabled' } },
      options,
    );
    await client.containers.files.create(id, { file: await toFile(Buffer.from(csv), 'series.csv') }, options);
    return id;
  });

  const request: Request = {
    model: endpoint.name,
    instructions: ANALYST_INSTRUCTIONS,
    input: question,
    tools: [{ type: 'code_interpreter', container }],
    tool_choice: 'required',
    include: ['code_interpreter_call.outputs'],
    max_output_tokens: config.model.maxOutputTokens,
    store: false,
  };
  const response = await respond(request, { ...occasion, endpoint }, dependencies);
  const fault = replyFault(response, config.redactor);
  if (fault) return { status: fault.status, summary: fault.why, responses: [response] };

  const printed = clip(config.redactor(printedIn(response)), MAX_PRINTED);
  const charts = await collectCharts(response, container, occasion, signal);
  const summary = `its code printed ${count(printed.length, 'character')} and drew ${count(charts.length, 'chart')}`;
  return {
    status: 'completed',
    summary,
    responses: [response],
    output: { items: [], printed, charts },
  };
}

/** A chart that cannot be fetched is no reason to pay for the analysis again. */
async function collectCharts(
  response: ProviderResponse,
  container: string,
  { endpoint }: Occasion,
  signal: AbortSignal,
): Promise<Analysis['charts']> {
  const fetched = await Promise.allSettled(
    citedFiles(response)
      .slice(0, MAX_CHARTS)
      .map((id) =>
        atProvider(endpoint, signal, async (client, options) => {
          const content = await client.containers.files.content.retrieve(
            id,
            { container_id: container },
            options,
          );
          return Buffer.from(await content.arrayBuffer());
        }),
      ),
  );
  return fetched
    .flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []))
    .filter((bytes) => bytes.length <= MAX_CHART_BYTES && isPng(bytes))
    .map((bytes) => ({ id: `chart-${summariseOutput(bytes)}`, png: bytes.toString('base64') }));
}

function summariseOutput(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 24);
}

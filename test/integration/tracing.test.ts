import { bodyOf, firing } from '../support/alerts.ts';
import { folderWith } from '../support/folder-with.ts';
import { createInstallation } from '../support/installation.ts';
import { useScriptedModels } from '../support/scripted-model.ts';
import { useStandIns } from '../support/stand-in.ts';
import { badDeploy, SECRET_IN_LOGS } from '../support/telemetry.ts';
import { until } from '../support/until.ts';

const [serve, startModel] = [useStandIns(), useScriptedModels()];

test('one connected trace runs from the webhook to the model, with a flag on the span of a looping run', async () => {
  const collector = await serve({ 'POST /v1/traces': () => ({ json: {} }) });
  const sameCall: [string, unknown] = ['query_logs', { services: ['nowhere'], from: null, to: null }];
  const model = await startModel(() => ({ calls: [sameCall, sameCall, sameCall] }));
  const installation = await createInstallation(
    { sources: [await badDeploy(folderWith())], triage: { lookAgainAfter: [] } },
    {
      env: {
        ...{ OPENAI_BASE_URL: model.baseUrl, SITREP_MODEL: 'gpt-6-luna' },
        ...{
          OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
          OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
          OTEL_BSP_SCHEDULE_DELAY: '50',
        },
      },
    },
  );
  const spans = () =>
    collector.requests
      .flatMap(({ body }) => JSON.parse(body).resourceSpans)
      .flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans));

  try {
    const [api] = await Promise.all([installation.startApi(), installation.startWorker()]);
    const id = await api.alert(bodyOf(firing('checkout')));
    await until('the review', async () => (await api.incident(id)).reviews[0]);
    await api.post(`/api/incidents/${id}/resolve`);
    const root = await until('every span to find its parent', () => {
      const ids = new Set(spans().map(({ spanId }) => spanId));
      const isWhole = spans().every(({ parentSpanId }) => !parentSpanId || ids.has(parentSpanId));
      return (
        isWhole &&
        spans().some(({ name }) => name.startsWith('RunWorkflow')) &&
        spans().find(({ name }) => name.startsWith('POST'))
      );
    });

    const trace = spans().filter(({ traceId }) => traceId === root.traceId);
    const named = (pattern: RegExp) => trace.find(({ name }) => pattern.test(name));
    const keysOf = (span) => span.attributes.map(({ key }) => key);
    expect(trace.filter(({ parentSpanId }) => !parentSpanId)).toEqual([root]);
    expect(trace.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['RunWorkflow:incident', 'RunActivity:query_logs', 'execute_tool query_logs']),
    );
    expect(keysOf(named(/gpt-6-luna/))).toEqual(
      expect.arrayContaining(['gen_ai.usage.input_tokens', expect.stringContaining('cost')]),
    );
    expect(keysOf(named(/🚩$/u))).toContain('signals.quality_score');
    expect(named(/🚩$/u).events.map(({ name }) => name)).toContain('signal.execution.loops.retry');
    expect(JSON.stringify(spans())).not.toContain(SECRET_IN_LOGS);

    const lines = installation
      .logs()
      .trim()
      .split('\n')
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(
      expect.objectContaining({ tool: 'query_logs', incidentId: id, traceId: root.traceId }),
    );
  } finally {
    await installation.close();
  }
});

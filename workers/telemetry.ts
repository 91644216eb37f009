import { trace } from '@opentelemetry/api';
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { NodeSDK, resources, tracing } from '@opentelemetry/sdk-node';
import { OpenTelemetryPlugin } from '@temporalio/interceptors-opentelemetry-v2';
import { type Logger, pino } from 'pino';
import { errorMessage } from '../domain/errors.ts';
import { type Redact, redactDeep } from '../domain/redact.ts';

export interface Telemetry {
  /** Carries one trace from the client through the workflow to its activities. */
  plugin: OpenTelemetryPlugin;
  /** In Prometheus's text format. */
  readMetrics(): Promise<string>;
  stop(): Promise<void>;
}

/** Once per process. Spans leave it only when the standard `OTEL_*` variables say where to. */
export async function startTelemetry(version: string): Promise<Telemetry> {
  const resource = resources
    .resourceFromAttributes({ 'service.name': 'sitrep', 'service.version': version })
    .merge(resources.detectResources({ detectors: [resources.envDetector] }));
  const exporter = await spanExporter(process.env);
  const spanProcessor = exporter ? new tracing.BatchSpanProcessor(exporter) : new tracing.NoopSpanProcessor();
  const reader = new PrometheusExporter({ preventServerStart: true });
  const sdk = new NodeSDK({
    resource,
    autoDetectResources: false,
    spanProcessors: [spanProcessor],
    // With nowhere to go, spans need only their ids, for the logs.
    sampler: exporter ? undefined : new tracing.AlwaysOffSampler(),
    metricReaders: [reader],
    logRecordProcessors: [],
  });
  sdk.start();

  return {
    plugin: new OpenTelemetryPlugin({ resource, spanProcessor }),
    async readMetrics() {
      if (process.env.OTEL_SDK_DISABLED?.toLowerCase() === 'true') return '';
      return new PrometheusSerializer().serialize((await reader.collect()).resourceMetrics);
    },
    // A collector that is down must not turn a clean stop into a failure.
    stop: () => sdk.shutdown().catch(() => {}),
  };
}

async function spanExporter(variables: NodeJS.ProcessEnv): Promise<tracing.SpanExporter | undefined> {
  const hasEndpoint = variables.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || variables.OTEL_EXPORTER_OTLP_ENDPOINT;
  if ((variables.OTEL_TRACES_EXPORTER || (hasEndpoint ? 'otlp' : 'none')) !== 'otlp') return undefined;
  switch (variables.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL || variables.OTEL_EXPORTER_OTLP_PROTOCOL) {
    case 'grpc':
      return new (await import('@opentelemetry/exporter-trace-otlp-grpc')).OTLPTraceExporter();
    case 'http/json':
      return new (await import('@opentelemetry/exporter-trace-otlp-http')).OTLPTraceExporter();
    default:
      return new (await import('@opentelemetry/exporter-trace-otlp-proto')).OTLPTraceExporter();
  }
}

/** JSON lines on standard error, redacted, each with the ids of its trace. */
export function createLogger(level: string, redact: Redact): Logger {
  const plain = (value: unknown): unknown =>
    value instanceof Error ? (value.stack ?? errorMessage(value)) : value;
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: {
        level: (label) => ({ level: label }),
        log: (fields) =>
          redactDeep(
            Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, plain(value)])),
            redact,
          ),
      },
      mixin() {
        const span = trace.getActiveSpan()?.spanContext();
        return span ? { traceId: span.traceId, spanId: span.spanId } : {};
      },
    },
    pino.destination({ dest: 2, sync: true }),
  );
}

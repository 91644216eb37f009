import type { IncomingHttpHeaders } from 'node:http';
import { context, propagation, type Span, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { ENVIRONMENT } from './catalog.ts';

const tracer = trace.getTracer('shop');

/** Spans go where the standard `OTEL_*` variables say. Without an exporter the SDK is not even loaded. */
export async function startTracing(service: string): Promise<void> {
  if (!process.env.OTEL_TRACES_EXPORTER) return;
  const { NodeSDK, resources } = await import('@opentelemetry/sdk-node');
  const resource = resources.resourceFromAttributes({
    'service.name': service,
    'deployment.environment.name': ENVIRONMENT,
  });
  new NodeSDK({ resource, autoDetectResources: false, metricReaders: [], logRecordProcessors: [] }).start();
}

/** Handles a request within a server span. `handle` gets the trace's id, if there is one, and gives the status. */
export function serving(
  headers: IncomingHttpHeaders,
  handle: (traceId?: string) => Promise<number>,
): Promise<number> {
  const attributes = { 'http.request.method': 'POST', 'http.route': '/orders' };
  const parent = propagation.extract(context.active(), headers);
  return tracer.startActiveSpan('POST /orders', { kind: SpanKind.SERVER, attributes }, parent, async (span) =>
    ended(span, await handle(span.isRecording() ? span.spanContext().traceId : undefined)),
  );
}

/** Makes a call within a client span. `send` gets the headers that carry the trace, and gives the status. */
export function calling(
  url: string,
  send: (headers: Record<string, string>) => Promise<number>,
): Promise<number> {
  const attributes = { 'http.request.method': 'POST', 'url.full': url };
  return tracer.startActiveSpan('POST', { kind: SpanKind.CLIENT, attributes }, async (span) => {
    const headers = {};
    propagation.inject(context.active(), headers);
    return ended(span, await send(headers));
  });
}

function ended(span: Span, status: number): number {
  span.setAttribute('http.response.status_code', status);
  if (status >= 500) span.setStatus({ code: SpanStatusCode.ERROR });
  span.end();
  return status;
}

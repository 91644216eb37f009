import { groupBy } from '../../../domain/group-by.ts';
import type { Span } from '../../../domain/span.ts';

// A trace as each store writes it, by its documentation.

const micro = (ms: number) => Math.round(ms * 1000);
const KINDS = ['internal', 'server', 'client', 'producer', 'consumer'];
const resource = ({ environment }: Span) =>
  environment ? { 'deployment.environment.name': environment } : {};

export function asJaeger(trace: Span[]) {
  const services = [...new Set(trace.map(({ service }) => service))];
  const tag = ([key, value]: [string, unknown]) => ({
    key,
    type: typeof value === 'string' ? 'string' : 'bool',
    value,
  });
  const traceID = trace[0]!.traceId;
  return {
    traceID,
    spans: trace.map(({ id, parentId, service, name, start, duration, kind, error, attributes }) => ({
      ...{ traceID, spanID: id, operationName: name, startTime: micro(start), duration: micro(duration) },
      references: parentId ? [{ refType: 'CHILD_OF', traceID, spanID: parentId }] : [],
      tags: Object.entries({
        ...attributes,
        ...(kind && { 'span.kind': kind }),
        ...(error !== undefined && { error: true, 'otel.status_description': error }),
      }).map(tag),
      logs: [],
      processID: `p${services.indexOf(service) + 1}`,
      warnings: null,
    })),
    processes: Object.fromEntries(
      services.map((serviceName, at) => [
        `p${at + 1}`,
        { serviceName, tags: Object.entries(resource(trace[0]!)).map(tag) },
      ]),
    ),
    warnings: null,
  };
}

export function asZipkin(trace: Span[]) {
  return trace.map(({ traceId, id, parentId, service, name, start, duration, kind, error, attributes }) => ({
    ...{ traceId, id, parentId, name, kind: kind?.toUpperCase() },
    ...{ timestamp: micro(start), duration: micro(duration), localEndpoint: { serviceName: service } },
    tags: { ...resource(trace[0]!), ...attributes, ...(error !== undefined && { error: error || 'true' }) },
  }));
}

/** `ResourceSpans`. With `proto`, as Tempo gives them: ids in base64, and enums by name. */
export function asOtlp(trace: Span[], proto = false) {
  const id = (hex?: string) => (proto && hex ? Buffer.from(hex, 'hex').toString('base64') : hex);
  const pairs = (values: object) =>
    Object.entries(values).flatMap(([key, stringValue]) =>
      stringValue ? [{ key, value: { stringValue } }] : [],
    );
  return [...groupBy(trace, ({ service }) => service)].map(([service, spans]) => ({
    resource: { attributes: pairs({ 'service.name': service, ...resource(spans[0]!) }) },
    scopeSpans: [
      {
        spans: spans.map(
          ({ traceId, id: spanId, parentId, name, start, duration, kind, error, attributes = {} }) => ({
            ...{ traceId: id(traceId), spanId: id(spanId), parentSpanId: id(parentId), name },
            kind: kind && (proto ? `SPAN_KIND_${kind.toUpperCase()}` : KINDS.indexOf(kind) + 1),
            startTimeUnixNano: `${micro(start)}000`,
            endTimeUnixNano: `${micro(start) + micro(duration)}000`,
            attributes: pairs(attributes),
            status: error === undefined ? {} : { code: proto ? 'STATUS_CODE_ERROR' : 2, message: error },
          }),
        ),
      },
    ],
  }));
}

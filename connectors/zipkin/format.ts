import { z } from 'zod';
import type { Span } from '../../domain/span.ts';
import { explainIssues } from '../../domain/validation.ts';
import {
  bounded,
  deliver,
  ENVIRONMENT_ATTRIBUTES,
  keepAttribute,
  kindNamed,
  MICROSECONDS,
  Microseconds,
  paddedId,
  type SpanSink,
  UNKNOWN_SERVICE,
} from '../traces/fields.ts';

const Id = z.string().regex(/^[\da-f]{1,32}$/i, 'expected an id in hexadecimal');
const Endpoint = z
  .object({ serviceName: z.string(), ipv4: z.string(), ipv6: z.string(), port: z.number() })
  .partial()
  .nullish();
const ZipkinSpan = z.object({
  traceId: Id.transform((id) => paddedId(id, 32)),
  id: Id.transform((id) => paddedId(id, 16)),
  parentId: Id.transform((id) => paddedId(id, 16)).nullish(),
  name: z.string().nullish(),
  kind: z.string().nullish(),
  timestamp: Microseconds.nullish(),
  duration: Microseconds.nullish(),
  shared: z.boolean().nullish(),
  localEndpoint: Endpoint,
  remoteEndpoint: Endpoint,
  tags: z.record(z.string(), z.unknown()).nullish(),
});
type ZipkinSpan = z.output<typeof ZipkinSpan>;

/** Reads a list of spans, as the UI saves one, or a list of such lists, as the API gives. */
export function readZipkin(list: unknown[], sink: SpanSink): void {
  const spans = list.flat().flatMap((json) => {
    const { data, error } = ZipkinSpan.safeParse(json);
    if (error) sink.reject(explainIssues(error.issues.slice(0, 1)));
    // A span without times was reported in parts, or never finished. It is valid, and tells nothing.
    return data?.timestamp && typeof data.duration === 'number' ? [data] : [];
  });

  // A server may share its client's id. It gets one of its own, and so do the references from its children.
  const key = (traceId: string, id: string): string => traceId + id;
  const clients = new Set(
    spans.filter(({ kind }) => kind === 'CLIENT').map(({ traceId, id }) => key(traceId, id)),
  );
  const isShared = ({ kind, traceId, id }: ZipkinSpan): boolean =>
    kind === 'SERVER' && clients.has(key(traceId, id));
  const servers = new Map(spans.filter(isShared).map((one) => [key(one.traceId, one.id), serviceIn(one)]));

  for (const fields of spans) {
    const span = toSpan(fields);
    if (isShared(fields)) [span.id, span.parentId] = [serverId(span.id), span.id];
    else if (span.parentId && servers.get(key(span.traceId, span.parentId)) === span.service) {
      span.parentId = serverId(span.parentId);
    }
    deliver(span, sink);
  }
}

function serverId(clientId: string): string {
  return paddedId(BigInt.asUintN(64, ~BigInt(`0x${clientId}`)).toString(16), 16);
}

function serviceIn({ localEndpoint }: ZipkinSpan): string {
  return bounded(localEndpoint?.serviceName || UNKNOWN_SERVICE);
}

function toSpan(fields: ZipkinSpan): Span {
  const tags = new Map(Object.entries(fields.tags ?? {}));
  const environment = ENVIRONMENT_ATTRIBUTES.map((name) => tags.get(name)).find(
    (one) => typeof one === 'string',
  );
  const span: Span = {
    traceId: fields.traceId,
    id: fields.id,
    parentId: fields.parentId ?? undefined,
    service: serviceIn(fields),
    name: bounded(fields.name ?? ''),
    start: (fields.timestamp ?? 0) / MICROSECONDS,
    duration: (fields.duration ?? 0) / MICROSECONDS,
    kind: kindNamed(fields.kind) ?? 'internal',
    environment: environment && bounded(environment),
  };
  for (const [name, value] of tags) keepAttribute(span, name, value);

  // A server span's remote end is its caller. Exporters put a host's name where the service's should be.
  const remote = span.kind === 'client' || span.kind === 'producer' ? fields.remoteEndpoint : undefined;
  if (remote?.serviceName !== span.attributes?.['server.address'])
    keepAttribute(span, 'peer.service', remote?.serviceName);
  keepAttribute(span, 'net.peer.ip', remote?.ipv4 ?? remote?.ipv6);
  keepAttribute(span, 'net.peer.port', remote?.port);

  const error = tags.get('error');
  if (error !== undefined && error !== 'false')
    span.error = typeof error === 'string' && error !== 'true' ? bounded(error) : '';
  return span;
}

import { z } from 'zod';

/** In the order of OTLP's numbers, which start at 1. */
export const SpanKind = z.enum(['internal', 'server', 'client', 'producer', 'consumer']);
export type SpanKind = z.infer<typeof SpanKind>;

/** One span, in whatever format it came. Old instrumentation gives no kind, status or attributes. */
export const Span = z.object({
  traceId: z.string(),
  id: z.string(),
  parentId: z.string().optional(),
  service: z.string(),
  name: z.string(),
  /** Epoch milliseconds, by the clock of the span's own host. */
  start: z.number(),
  /** Milliseconds. */
  duration: z.number().nonnegative(),
  kind: SpanKind.optional(),
  /** Present when it failed: what it says of the failure, which may be nothing. */
  error: z.string().optional(),
  /** Those that Sitrep uses, under their names in today's semantic conventions. */
  attributes: z.record(z.string(), z.string()).optional(),
  environment: z.string().optional(),
  /** Opens the trace in the user's own tool. */
  link: z.string().optional(),
});
export type Span = z.infer<typeof Span>;

const FORMER_NAMES = {
  'service.peer.name': ['peer.service'],
  'server.address': ['net.peer.name', 'peer.hostname'],
  'server.port': ['net.peer.port', 'peer.port'],
  'network.peer.address': ['net.sock.peer.addr', 'net.peer.ip'],
  'db.system.name': ['db.system', 'db.type'],
  'db.namespace': ['db.name', 'db.instance'],
  'db.query.text': ['db.statement'],
  'messaging.system': [],
  'messaging.destination.name': ['messaging.destination', 'message_bus.destination'],
  'messaging.operation.type': ['messaging.operation'],
  'http.request.method': ['http.method'],
  'http.response.status_code': ['http.status_code'],
  'http.route': [],
  'url.full': ['http.url'],
  'url.path': ['http.target', 'http.path'],
  'rpc.grpc.status_code': [],
  'error.type': [],
} as const satisfies Record<string, string[]>;
export type AttributeName = keyof typeof FORMER_NAMES;

/** From each attribute that is kept to its current name. The rest, headers and user ids among them, are never held. */
export const KEPT_ATTRIBUTES: ReadonlyMap<string, string> = new Map(
  Object.entries(FORMER_NAMES).flatMap(([name, former]) => [name, ...former].map((key) => [key, name])),
);

export function attribute(span: Span, name: AttributeName): string | undefined {
  return span.attributes?.[name];
}

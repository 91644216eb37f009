import { z } from 'zod';
import type { Span } from '../../domain/span.ts';
import type { Edge } from '../../domain/telemetry.ts';
import type { TimeRange } from '../../domain/time.ts';
import type { HttpClient, HttpRequest } from '../http/client.ts';
import { ENVIRONMENT_ATTRIBUTES, type SpanSink } from './fields.ts';

export interface TraceSettings {
  environmentAttribute?: (typeof ENVIRONMENT_ATTRIBUTES)[number];
  maxTraces: number;
  maxReadMiB: number;
}

/** The keys that every trace store's settings have. */
export function traceKeys(maxTraces: number): {
  [Key in keyof TraceSettings]-?: z.ZodType<TraceSettings[Key]>;
} {
  return {
    environmentAttribute: z
      .enum(ENVIRONMENT_ATTRIBUTES)
      .optional()
      .describe("It must equal the alert's environment."),
    maxTraces: z.int().min(50).max(5000).default(maxTraces).describe('The most traces that one read takes.'),
    maxReadMiB: z.number().positive().max(512).default(64).describe('Past this, a read asks for no more.'),
  };
}

/** Traces with a span of one service in one stretch of time. */
export interface Search {
  service: string;
  range: TimeRange;
  limit: number;
  /** Only those in which a span of that service failed. */
  failed: boolean;
  /** Attributes and the values that they must have. */
  attributes: Record<string, string>;
}

/** One read's way to its server, which counts the bytes. */
export interface Fetcher {
  json<Schema extends z.ZodType>(
    request: Omit<HttpRequest, 'signal'>,
    schema: Schema,
  ): Promise<z.output<Schema>>;
  text(request: Omit<HttpRequest, 'signal'>): Promise<string>;
  /** Whether the read has had its bytes or its time. */
  isSpent(): boolean;
}

/** What differs between Jaeger, Tempo and Zipkin. */
export interface TraceStore {
  http: HttpClient;
  services(range: TimeRange, fetcher: Fetcher): Promise<string[]>;
  /** The call graph, where the store keeps one. */
  calls?(range: TimeRange, fetcher: Fetcher): Promise<Edge[]>;
  search(search: Search, fetcher: Fetcher, sink: SpanSink): Promise<void>;
  /** Opens one trace in the store's UI. */
  link(trace: Pick<Span, 'traceId' | 'start'>): string | undefined;
}

/** Jaeger and Zipkin list calls alike. */
export const Dependencies = z
  .array(z.object({ parent: z.string(), child: z.string() }))
  .transform((links) => links.map(({ parent, child }): Edge => [parent, child]));

import { z } from 'zod';
import { attribute, KEPT_ATTRIBUTES, type Span, SpanKind } from '../../domain/span.ts';
import { clip } from '../../domain/text.ts';

// What the formats of traces have in common.

/** Long enough that a secret which begins in the part that is shown still looks like one to the redactor. */
const MAX_VALUE_LENGTH = 2000;
export const UNKNOWN_SERVICE = 'unknown_service';
export const ENVIRONMENT_ATTRIBUTES = ['deployment.environment.name', 'deployment.environment'] as const;

/** Takes a document's spans one by one. A span that cannot be read is left out, and its problem is told. */
export interface SpanSink {
  take(span: Span): void;
  reject(problem: string): void;
}

/** Keeps an attribute if Sitrep uses it. Where a span has both of its names, the current one wins. */
export function keepAttribute(span: Span, key: string, value: unknown): void {
  const name = KEPT_ATTRIBUTES.get(key);
  if (name === undefined || (typeof value !== 'string' && typeof value !== 'number') || value === '') return;
  span.attributes ??= {};
  if (name === key || !(name in span.attributes)) span.attributes[name] = bounded(String(value));
}

export function bounded(text: string): string {
  return clip(text, MAX_VALUE_LENGTH);
}

/** `server`, `SERVER` or `SPAN_KIND_SERVER`. */
export function kindNamed(name: unknown): SpanKind | undefined {
  const word = typeof name === 'string' ? name.toLowerCase().replace('span_kind_', '') : '';
  return SpanKind.options.find((kind) => kind === word);
}

/** Stores drop an id's leading zeros, and old tracers have ids of half the length. */
export function paddedId(hex: string, length: 16 | 32): string {
  return hex.toLowerCase().padStart(length, '0');
}

/** The problem with a span's times, if they have one. */
function timingProblem({ start, duration }: Span): string | undefined {
  if (!(start > 0 && start < 8.64e15)) return 'a span has no valid start time';
  return duration >= 0 && duration < Infinity ? undefined : 'a span has no valid end time';
}

/** Hands the span over, unless its times rule it out. */
export function deliver(span: Span, sink: SpanSink): void {
  const problem = timingProblem(span);
  if (problem) return sink.reject(problem);
  // Some instrumentation records the answer and sets no status.
  if (span.error === undefined && Number(attribute(span, 'http.response.status_code')) >= 500)
    span.error = '';
  sink.take(span);
}

/** Some tools write large numbers as text. */
export const Microseconds = z.union(
  [z.number(), z.string().regex(/^\d+$/).transform(Number)],
  'expected microseconds',
);

/** In a millisecond. */
export const MICROSECONDS = 1000;

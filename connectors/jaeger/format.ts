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

const Id = z.string().min(1).max(64);
const Tags = z
  .array(z.object({ key: z.string(), value: z.unknown() }))
  .nullish()
  .transform((tags) => new Map(tags?.map(({ key, value }) => [key, value])));
const Process = z.object({ serviceName: z.string(), tags: Tags });
const JaegerSpan = z.object({
  traceID: Id,
  spanID: Id,
  operationName: z.string().default(''),
  references: z.array(z.object({ refType: z.string(), traceID: Id, spanID: Id })).nullish(),
  startTime: Microseconds,
  duration: Microseconds,
  tags: Tags,
  logs: z.array(z.object({ fields: Tags })).nullish(),
  processID: z.string().optional(),
  process: Process.nullish(),
});
const Trace = z.object({ spans: z.array(z.unknown()), processes: z.record(z.string(), Process).nullish() });

/** Reads traces as the v1 API gives them under `data`, and as the UI saves them. */
export function readJaeger(traces: unknown[], sink: SpanSink): void {
  for (const json of traces) {
    const trace = Trace.safeParse(json);
    if (trace.error) sink.reject(explainIssues(trace.error.issues.slice(0, 1)));
    const processes = new Map(Object.entries(trace.data?.processes ?? {}));
    for (const fields of trace.data?.spans ?? []) {
      const { data, error } = JaegerSpan.safeParse(fields);
      if (error) sink.reject(explainIssues(error.issues.slice(0, 1)));
      else deliver(toSpan(data, data.process ?? processes.get(data.processID ?? '')), sink);
    }
  }
}

function toSpan(fields: z.output<typeof JaegerSpan>, process?: z.output<typeof Process>): Span {
  const { tags } = fields;
  const traceId = paddedId(fields.traceID, 32);
  const references = (fields.references ?? []).filter(({ traceID }) => paddedId(traceID, 32) === traceId);
  const parent = references.find(({ refType }) => refType === 'CHILD_OF') ?? references[0];
  const span: Span = {
    traceId,
    id: paddedId(fields.spanID, 16),
    parentId: parent && paddedId(parent.spanID, 16),
    service: bounded(process?.serviceName || UNKNOWN_SERVICE),
    name: bounded(fields.operationName),
    start: fields.startTime / MICROSECONDS,
    duration: fields.duration / MICROSECONDS,
    // Nobody waits for a span that merely follows from its parent.
    kind: parent?.refType === 'FOLLOWS_FROM' ? 'consumer' : kindNamed(tags.get('span.kind')),
    environment: firstText(ENVIRONMENT_ATTRIBUTES.map((key) => process?.tags.get(key) ?? tags.get(key))),
  };
  for (const [key, value] of tags) keepAttribute(span, key, value);

  const flag = tags.get('error');
  if (flag === true || flag === 'true' || tags.get('otel.status_code') === 'ERROR') {
    const logged = (fields.logs ?? []).flatMap((log) =>
      ['exception.message', 'message'].map((key) => log.fields.get(key)),
    );
    span.error = firstText([tags.get('otel.status_description'), tags.get('error.message'), ...logged]) ?? '';
  }
  return span;
}

function firstText(values: unknown[]): string | undefined {
  const text = values.find((value): value is string => typeof value === 'string' && value !== '');
  return text && bounded(text);
}

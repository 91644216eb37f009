import { groupBy } from '../../domain/group-by.ts';
import { type Span, SpanKind } from '../../domain/span.ts';
import { isRecord } from '../../domain/validation.ts';
import {
  bounded,
  deliver,
  ENVIRONMENT_ATTRIBUTES,
  keepAttribute,
  kindNamed,
  paddedId,
  type SpanSink,
  UNKNOWN_SERVICE,
} from './fields.ts';

// OTLP/JSON, and the plain protobuf JSON that Tempo sends, with ids in base64 and enums by name. It is checked by
// hand: a schema would take longer over a large file than all the analysis does.

type Fields = Record<string, unknown>;

const NANOSECONDS = 1e6;
const STATUS_ERROR = 2;
const ERROR_CODES = new Set<unknown>([STATUS_ERROR, '2', 'STATUS_CODE_ERROR', 'ERROR', 'Error']);
const NO_PARENT = /^0*$/;

/** Reads a list of `ResourceSpans`. */
export function readOtlp(resourceSpans: unknown[], sink: SpanSink): void {
  for (const batch of resourceSpans) {
    if (!isRecord(batch)) {
      sink.reject('"resourceSpans" holds something that is no object');
      continue;
    }
    const attributes = isRecord(batch.resource) ? batch.resource.attributes : undefined;
    const service = textIn(attributes, 'service.name') ?? UNKNOWN_SERVICE;
    const environment =
      textIn(attributes, ENVIRONMENT_ATTRIBUTES[0]) ?? textIn(attributes, ENVIRONMENT_ATTRIBUTES[1]);
    for (const scope of list(batch.scopeSpans ?? batch.instrumentationLibrarySpans)) {
      for (const fields of list(isRecord(scope) && scope.spans)) {
        const span = isRecord(fields) ? toSpan(fields, service, environment) : undefined;
        if (span) deliver(span, sink);
        else sink.reject('a span has no "traceId" or "spanId"');
      }
    }
  }
}

function toSpan(fields: Fields, service: string, environment: string | undefined): Span | undefined {
  const [traceId, id] = [readId(fields.traceId, 32), readId(fields.spanId, 16)];
  if (traceId === undefined || id === undefined) return undefined;
  const parentId = readId(fields.parentSpanId, 16);
  const start = milliseconds(fields.startTimeUnixNano);
  const { name, kind, status } = fields;
  const span: Span = {
    traceId,
    id,
    parentId:
      parentId === undefined || (parentId[0] === '0' && NO_PARENT.test(parentId)) ? undefined : parentId,
    service,
    name: typeof name === 'string' ? bounded(name) : '',
    start,
    duration: milliseconds(fields.endTimeUnixNano) - start,
    kind: typeof kind === 'number' ? SpanKind.options[kind - 1] : kind ? kindNamed(kind) : undefined,
    // Spans of one shape are read faster.
    error: undefined,
    attributes: undefined,
    environment,
  };
  for (const pair of list(fields.attributes)) {
    if (isRecord(pair) && typeof pair.key === 'string') keepAttribute(span, pair.key, plain(pair.value));
  }
  if (isRecord(status) && ERROR_CODES.has(status.code)) {
    span.error = bounded(
      (typeof status.message === 'string' && status.message) || exceptionIn(fields.events),
    );
  }
  return span;
}

function readId(value: unknown, length: 16 | 32): string | undefined {
  if (typeof value !== 'string' || value === '' || value.length > 64) return undefined;
  if (value.endsWith('=')) return paddedId(Buffer.from(value, 'base64').toString('hex'), length);
  return value.length === length ? value.toLowerCase() : paddedId(value, length);
}

/** From nanoseconds, to the microsecond. `Number` is slow on more digits than a double holds. */
function milliseconds(value: unknown): number {
  if (typeof value === 'number') return value / NANOSECONDS;
  if (typeof value !== 'string') return NaN;
  let microseconds = 0;
  for (let at = 0; at < value.length; at++) {
    const digit = value.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return Number(value) / NANOSECONDS;
    if (at < value.length - 3) microseconds = microseconds * 10 + digit;
  }
  return microseconds / 1000;
}

function exceptionIn(events: unknown): string {
  const event = list(events).findLast((one) => isRecord(one) && one.name === 'exception');
  const attributes = isRecord(event) ? event.attributes : undefined;
  return ['exception.type', 'exception.message'].flatMap((key) => textIn(attributes, key) ?? []).join(': ');
}

const NONE: unknown[] = [];

function list(value: unknown): unknown[] {
  return Array.isArray(value) ? value : NONE;
}

function plain(value: unknown): unknown {
  return isRecord(value) ? (value.stringValue ?? value.intValue ?? value.doubleValue) : undefined;
}

function textIn(attributes: unknown, key: string): string | undefined {
  for (const pair of list(attributes)) {
    const value = isRecord(pair) && pair.key === key && plain(pair.value);
    if (typeof value === 'string' && value.trim() !== '') return bounded(value.trim());
  }
  return undefined;
}

/** The spans as one export request. */
export function toOtlp(spans: Span[]): unknown {
  const pairs = (values: Record<string, string | undefined>): unknown[] =>
    Object.entries(values).flatMap(([key, stringValue]) =>
      stringValue ? [{ key, value: { stringValue } }] : [],
    );
  const inNanoseconds = (time: number): bigint => BigInt(Math.round(time * 1000)) * 1000n;
  return {
    resourceSpans: [...groupBy(spans, ({ service }) => service)].map(([service, own]) => ({
      resource: {
        attributes: pairs({ 'service.name': service, [ENVIRONMENT_ATTRIBUTES[0]]: own[0]?.environment }),
      },
      scopeSpans: [
        {
          spans: own.map(({ traceId, id, parentId, name, start, duration, kind, attributes, error }) => ({
            ...{ traceId, spanId: id, parentSpanId: parentId, name },
            kind: kind && SpanKind.options.indexOf(kind) + 1,
            startTimeUnixNano: String(inNanoseconds(start)),
            endTimeUnixNano: String(inNanoseconds(start) + inNanoseconds(duration)),
            attributes: attributes && pairs(attributes),
            status: error === undefined ? undefined : { code: STATUS_ERROR, message: error || undefined },
          })),
        },
      ],
    })),
  };
}

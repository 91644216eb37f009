import { z } from 'zod';
import { levelNamed } from '../../analysis/logs/level.ts';
import { type Fields, findFields } from '../../analysis/logs/reading/fields.ts';
import type { Envelope } from '../../analysis/logs/reading/transports.ts';
import { parseTime } from '../../domain/timestamp.ts';
import { isRecord } from '../../domain/validation.ts';

const Scalar = z.union([z.string(), z.number()]);
const Attributes = z.array(z.object({ key: z.string(), value: z.unknown().optional() })).default([]);
const LogRecord = z.object({
  timeUnixNano: Scalar.default(0),
  observedTimeUnixNano: Scalar.default(0),
  severityText: z.string().default(''),
  severityNumber: Scalar.default(0),
  traceId: z.string().optional(),
  body: z.unknown().optional(),
  attributes: Attributes,
});
const Batch = z.object({
  resourceLogs: z.array(
    z.object({
      resource: z.object({ attributes: Attributes }).optional(),
      scopeLogs: z.array(z.object({ logRecords: z.array(LogRecord).default([]) })).default([]),
    }),
  ),
});

/** The records in one line of the OpenTelemetry Collector's file exporter, or null for any other line. */
export function otlpRecords(fields: Fields): { text: string; envelope: Envelope }[] | null {
  const batch = 'resourceLogs' in fields ? Batch.safeParse(fields).data : undefined;
  if (!batch) return null;
  return batch.resourceLogs.flatMap(({ resource, scopeLogs }) => {
    const service = z.string().safeParse(plainPairs(resource?.attributes)['service.name']).data;
    return scopeLogs
      .flatMap(({ logRecords }) => logRecords)
      .map((record) => ({
        text: valueText(plain(record.body), plainPairs(record.attributes)),
        envelope: {
          transports: ['OTLP'],
          stream: service ?? '',
          time: parseTime(record.timeUnixNano) ?? parseTime(record.observedTimeUnixNano) ?? undefined,
          service,
          level:
            levelNamed(record.severityText) ??
            levelNamed(String(record.severityNumber), 'openTelemetry') ??
            undefined,
          traceId: record.traceId || undefined,
        },
      }));
  });
}

/** The attributes go along only where they say what went wrong. */
function valueText(body: unknown, attributes: Fields): string {
  if (isRecord(body)) return JSON.stringify({ ...body, ...attributes });
  const { error, stack, status } = findFields(attributes);
  return typeof body === 'string' && !error && !stack && !status
    ? body
    : JSON.stringify({ body, ...attributes });
}

/** OTLP wraps each value in an object that names its type. */
function plain(value: unknown): unknown {
  if (!isRecord(value)) return value;
  const [inner] = Object.values(value);
  if (!isRecord(inner)) return inner;
  return 'kvlistValue' in value
    ? plainPairs(Attributes.safeParse(inner.values).data)
    : [inner.values].flat().map(plain);
}

function plainPairs(pairs: z.infer<typeof Attributes> = []): Fields {
  return Object.fromEntries(pairs.map(({ key, value }) => [key, plain(value)]));
}

import { isRecord } from '../../domain/is-record.ts';
import { jsonExcess } from '../../domain/json-size.ts';
import { parseTime, type ToUtc } from '../../domain/timestamp.ts';

export type Fields = Record<string, unknown>;

/** What a structured line says about itself. */
export interface KnownFields {
  time?: number;
  message?: string;
  service?: string;
  level?: string;
  traceId?: string;
}

/**
 * Best first. Names are compared in lower case without `_`, `-`, `.` and `@`, and nested keys are joined, so
 * `servicename` stands for `service_name`, `serviceName`, `service.name` and `{"service": {"name": …}}`.
 */
const NAMES: Record<keyof KnownFields, string> = {
  time: 'time timestamp ts t datetime date asctime timeunixnano timemillis realtimetimestamp tdate observedtimestamp',
  message: 'message msg body bodystringvalue m mt renderedmessage textpayload event text log',
  service:
    'service servicename resourceservicename resourceattributesservicename app appname application kuberneteslabelsapp kubernetescontainername',
  level: 'level loglevel severity severitytext levelname lvl l',
  traceId: 'traceid oteltraceid ddtraceid tr',
};
const MEANINGS = new Map(
  Object.entries(NAMES).flatMap(([field, names]) =>
    names.split(' ').map((name, rank) => [name, { field: field as keyof KnownFields, rank }] as const),
  ),
);
const MAX_DEPTH = 3;
/** A longer name leads to none that we know, and would be copied once for each key below it. */
const MAX_NAME = 64;
/** pino and Bunyan count in tens. */
const NUMBERED_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];

/** The line as a JSON object, or null when it is not one. Lines cut from a JSON array end in a comma. */
export function parseFields(line: string): Fields | null {
  if (jsonExcess(line)) return null;
  try {
    const value: unknown = JSON.parse(line.endsWith(',') ? line.slice(0, -1) : line);
    return isRecord(value) ? value : null;
  } catch {
    return null;
  }
}

/** Finds the time, message, service, level and trace id under the names that common loggers give them. */
export function knownFields(fields: Fields, toUtc?: ToUtc): KnownFields {
  const known: KnownFields = {};
  const ranks: Partial<Record<keyof KnownFields, number>> = {};

  function visit(object: Fields, prefix: string, depth: number): void {
    for (const key in object) {
      const value = object[key];
      const name = prefix + (MEANINGS.has(key) ? key : key.toLowerCase().replace(/[\s_.@$-]/g, ''));
      if (name.length > MAX_NAME) continue;
      if (isRecord(value) && depth < MAX_DEPTH) visit(value, name, depth + 1);
      const meaning = MEANINGS.get(name);
      if (!meaning || meaning.rank >= (ranks[meaning.field] ?? Infinity)) continue;
      if (typeof value !== 'string' && typeof value !== 'number') continue;
      if (assign(known, meaning.field, value, toUtc)) ranks[meaning.field] = meaning.rank;
    }
  }
  visit(fields, '', 1);
  return known;
}

/** Returns whether the value was of use. */
function assign(
  known: KnownFields,
  field: keyof KnownFields,
  value: string | number,
  toUtc?: ToUtc,
): boolean {
  if (field === 'time') {
    const time = parseTime(value, toUtc);
    if (time !== null) known.time = time;
    return time !== null;
  }
  const text =
    field === 'level' && typeof value === 'number' ? NUMBERED_LEVELS[value / 10 - 1] : String(value);
  if (text === undefined || (field !== 'message' && text.trim() === '')) return false;
  known[field] = field === 'message' ? text : text.trim();
  return true;
}

import type { LogLevel } from '../../../domain/logs-digest.ts';
import { isRecord } from '../../../domain/validation.ts';
import { serviceOfContainer } from '../../../domain/workload.ts';
import { isLevelWord, levelNamed } from '../level.ts';
import { type Fields, findFields, isAtTop, levelIn, parseFields } from './fields.ts';
import { CLOCK, ISO, MONTH } from './time-shapes.ts';

/** What the carriers of a line say about it. */
export interface Envelope {
  /** Their names, outermost first. */
  transports: string[];
  /** Tells apart the writers whose lines are mixed. */
  stream: string;
  /** As written, or epoch milliseconds. */
  time?: string | number;
  level?: LogLevel;
  traceId?: string;
  service?: string;
  /** Syslog's name for the program, which is often not the service's. */
  tag?: string;
}

export interface Layer extends Omit<Envelope, 'transports'> {
  name: string;
  text: string;
  /** Whether the line goes on in the next piece, for the transports that split lines. */
  partial?: boolean;
}

/** Around one line. */
export const MAX_TRANSPORTS = 4;
/** Docker splits longer lines into pieces of 16 KiB, which are fewer characters when those are not ASCII. */
const DOCKER_PIECE = (16 * 1024) / 3;

const { raw } = String;
const SYSLOG_TIME = raw`(?:${MONTH}) {1,2}\d\d? ${CLOCK}`;
const TAG = raw`(?<tag>[\w./@-]{1,80})`;

const PREFIXES = Object.entries({
  CRI: raw`(?<time>${ISO}) (?<stream>std(?:out|err)) (?<piece>[FP])(?: |$)`,
  'kubectl --prefix': raw`\[pod/(?<pod>[^/\s]+)/(?<container>[^\]\s]+)\](?: |$)`,
  Heroku: raw`(?<time>${ISO}) (?<stream>(?:app|heroku)\[[\w.-]+\]):(?: |$)`,
  'syslog (RFC 5424)': raw`(?:\d+ )?<(?<priority>\d{1,3})>1 (?:-|(?<time>\S+)) (?<stream>\S+) (?:-|${TAG}) (?<pid>\S+) \S+ (?:-|(?:\[(?:[^\]\\]|\\.)*\])+)(?: \ufeff?|$)`,
  // Without a priority or a process id, an ISO time and two words could be any program's own line.
  syslog: raw`(?:<(?<priority>\d{1,3})>|(?=[A-Z]|\S+ \S+ (?:\S+\[\d+\]|kernel):))(?<time>${SYSLOG_TIME}|${ISO}) (?:(?<stream>[\w.:-]*\w) )?${TAG}(?:\[(?<pid>\d+)\])?:(?: |$)`,
  'syslog priority': raw`<(?<priority>\d{1,3})>`,
  '--timestamps': raw`(?<time>\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{7,9}(?:Z|[+-]\d\d:\d\d))(?: |$)`,
  'Docker Compose': raw`(?<stream>(?<service>[a-z][\w.-]{0,80}?)[-_]\d{1,3}) +\|(?: |$)`,
  'PHP-FPM': raw`\[(?<time>[^\]]{20,30})\] WARNING: \[pool \S+\] child (?<pid>\d+) said into (?<stream>std(?:out|err)): (?<quote>")(?:NOTICE: PHP message: )?`,
  PM2: raw`(?<stream>\d{1,3}\|(?<tag>[\w.-]+)) *\|(?: |$)`,
  stern: raw`(?<pod>[a-z][a-z\d-]{0,80}-[a-z\d]{8,10}-[b-z\d]{5}) (?<container>[a-z][a-z\d-]{0,62}) `,
}).map(([name, prefix]) => ({ name, prefix: new RegExp(`^${prefix}`) }));

/** JSON around a line: the fields that may hold the line, and those of which one marks this shipper. */
const ENVELOPES = Object.entries({
  Docker: ['log', 'stream'],
  'Fluent Bit or Fluentd': ['log', 'kubernetes container_name container_id date'],
  journald: ['MESSAGE', '__REALTIME_TIMESTAMP __CURSOR _SYSTEMD_UNIT SYSLOG_IDENTIFIER'],
  'Vector or Filebeat': ['message', 'source_type kubernetes agent input'],
  'Google Cloud Logging': ['textPayload jsonPayload', 'logName insertId resource'],
  'CloudWatch Logs': ['message @message', 'logStreamName logStream @logStream ingestionTime'],
  'Azure Monitor': ['LogMessage LogEntry', 'TimeGenerated'],
  Splunk: ['event _raw', 'sourcetype'],
  Loki: ['line', 'labels'],
  Elasticsearch: ['_source', '_index'],
}).map(([name, [holders = '', marks = '']]) => ({
  name,
  holders: holders.split(' '),
  marks: marks.split(' '),
}));

/** Where envelopes name the writer. */
const PLACES = {
  service:
    'kubernetes.labels.app kubernetes.pod_labels.app labels.service_name labels.app resource.labels.service_name',
  pod: 'kubernetes.pod_name kubernetes.pod.name resource.labels.pod_name labels.pod PodName',
  container:
    'kubernetes.container_name kubernetes.container.name resource.labels.container_name labels.container ContainerName CONTAINER_NAME container_name container.name',
  stream: 'stream source logStreamName logStream @logStream LogSource _PID logName',
};
/** Says what runs the program, not which it is. */
const INTERPRETER =
  /^(?:python[\d.]*|node|java|ruby|php|dotnet|(?:ba)?sh|npm|yarn|bundle|gunicorn|uvicorn|docker|env|start\.sh)$/;

/** Takes off a line's outermost transport. Null when it has none. */
export function unwrap(line: string): Layer | null {
  if (line.startsWith('{')) {
    const fields = parseFields(line);
    return fields && openEnvelope(fields);
  }
  for (const { name, prefix } of PREFIXES) {
    const match = prefix.exec(line);
    if (!match) continue;
    const { time, stream, pid, piece, priority, pod, container, service, tag, quote } =
      match.groups as Partial<Record<string, string>>;
    if (name === 'syslog' && [stream, tag].some((word) => word && isLevelWord(word))) continue;
    const text = line.slice(match[0].length, quote && line.endsWith(quote) ? -1 : undefined);
    return {
      name,
      // rsyslog keeps a message on one line by numbering its line feeds and tabs.
      text: tag ? text.replaceAll('#012', '\n').replaceAll('#011', '\t') : text,
      stream: [stream, pod, container, tag, pid].filter(Boolean).join(' '),
      level: priority === undefined ? undefined : (levelNamed(String(Number(priority) % 8)) ?? undefined),
      service: service ?? serviceOfContainer(pod, container),
      partial: piece === undefined ? undefined : piece === 'P',
      ...{ time, tag },
    };
  }
  return null;
}

/** The same for a line or a stored document that has been parsed. */
export function openEnvelope(fields: Fields): Layer | null {
  for (const { name, holders, marks } of ENVELOPES) {
    const holder = holders.find((key) => key in fields);
    if (holder === undefined || !marks.some((key) => key in fields)) continue;
    const { [holder]: held, ...rest } = fields;
    const text = heldText(held, holder);
    const found = findFields(rest);
    // A shipper that has parsed the line leaves its parts beside it, and then the whole is the line.
    if (text === undefined || [found.error, found.stack, found.status].some((part) => part && isAtTop(part)))
      continue;
    const [service, pod, container, stream] = Object.values(PLACES).map((paths) => firstAt(fields, paths));
    const unit = firstAt(fields, '_SYSTEMD_UNIT')?.replace(/(?:@.*)?\.service$/, '');
    const program = firstAt(fields, 'SYSLOG_IDENTIFIER _COMM');
    const own = found.service?.key.startsWith('kubernetes') ? undefined : found.service?.value;
    return {
      name,
      text: text.replace(/\r?\n$/, ''),
      stream: [pod, container, program, stream].filter(Boolean).join(' '),
      time: found.time?.value,
      level: levelIn(found) ?? undefined,
      traceId: found.traceId?.value,
      service:
        own ??
        service ??
        serviceOfContainer(pod, container?.replace(/^\//, '')) ??
        (INTERPRETER.test(program ?? 'sh') ? (unit ?? program) : program),
      tag: unit,
      partial: isPartial(name, text, fields),
    };
  }
  return null;
}

function heldText(held: unknown, holder: string): string | undefined {
  if (typeof held === 'string') return held;
  // journald writes a message with control characters, such as colours, as its bytes.
  if (Array.isArray(held))
    return new TextDecoder().decode(
      Uint8Array.from(held, (byte) => (typeof byte === 'number' ? byte : 0x20)),
    );
  return isRecord(held) && holder !== 'log' ? JSON.stringify(held) : undefined;
}

function isPartial(name: string, text: string, fields: Fields): boolean {
  const marked = [fields.logtag, fields._p].includes('P') || fields.CONTAINER_PARTIAL_MESSAGE === 'true';
  if (marked || name !== 'Docker' || text.endsWith('\n')) return marked;
  // Shippers that add fields of their own also drop the line feed.
  const bare = Object.keys(fields).every((key) => ['log', 'stream', 'time', 'attrs'].includes(key));
  return bare && (text.length >= DOCKER_PIECE || (text.startsWith('{"') && !text.endsWith('}')));
}

function firstAt(fields: Fields, paths: string): string | undefined {
  for (const path of paths.split(' ')) {
    const value =
      fields[path] ??
      (path.includes('.')
        ? path
            .split('.')
            .reduce<unknown>((object, key) => (isRecord(object) ? object[key] : undefined), fields)
        : undefined);
    if (typeof value === 'string' && value !== '') return value;
  }
  return undefined;
}

/** The outer carrier's time has a zone, which an inner one's may lack. For the rest, the inner knows better. */
export function enclose(outer: Envelope, inner: Layer): Envelope {
  return {
    transports: [...outer.transports, inner.name],
    stream: `${outer.stream}/${inner.stream}`,
    time: outer.time ?? inner.time,
    level: inner.level ?? outer.level,
    traceId: inner.traceId ?? outer.traceId,
    service: inner.service ?? outer.service,
    tag: inner.tag ?? outer.tag,
  };
}

import type { LogLevel } from '../../../domain/logs-digest.ts';
import type { Scale } from '../level.ts';
import { CLOCK } from './time-shapes.ts';

// Where the common loggers, proxies and databases put things. To teach Sitrep another, add a row.

export const ROLES = [
  'time',
  'level',
  'message',
  'error',
  'errorType',
  'stack',
  'status',
  'method',
  'route',
  'detail',
  'traceId',
  'service',
] as const;
export type Role = (typeof ROLES)[number];

/**
 * The fields of JSON and logfmt lines, by who writes them. A row lists only what no row above has, and an earlier name
 * wins. Letter case and `_ - . @ $` are ignored and nested keys are joined, so `log.level` is also `{"Log": {"Level"}}`.
 */
export const FIELD_FORMATS: Record<string, Partial<Record<Role, string>> & { scale?: Scale }> = {
  'most loggers': {
    time: 'time timestamp ts t datetime date',
    level: 'level log.level severity lvl',
    message: 'message msg',
    error: 'error.message err.message exception.message error err exception',
    errorType: 'error.type err.type exception.type error.kind error.name err.name',
    stack: 'stack stack_trace error.stack_trace error.stack err.stack exception.stacktrace',
    status: 'status status_code http.status http.status_code response.status response.status_code',
    method: 'method http.method request.method',
    route: 'route http.route path uri url request.path request.uri request.url http.path http.url',
    traceId: 'trace_id',
    service: 'service service.name resource.service.name app app_name application',
  },
  OpenTelemetry: {
    time: 'time_unix_nano observed_timestamp',
    level: 'severity_text severity_number',
    scale: 'openTelemetry',
    message: 'body body.string_value',
    status: 'http.response.status_code',
    method: 'http.request.method',
    route: 'url.path http.target url.full',
    traceId: 'otel.trace_id',
    service: 'resource.attributes.service.name',
  },
  Datadog: { traceId: 'dd.trace_id', service: 'dd.service' },
  'Google Cloud': {
    status: 'http_request.status',
    method: 'http_request.request_method request_method',
    route: 'http_request.request_url request_url',
    detail: 'json_payload.status_details',
    traceId: 'logging.googleapis.com/trace',
  },
  'Application Insights': { level: 'severity_level', scale: 'applicationInsights' },
  // Go
  'zap, zerolog': { level: 'l', message: 'm', stack: 'error_verbose' },
  // Java
  Log4j: {
    time: 'time_millis instant.epoch_second',
    error: 'thrown',
    errorType: 'exception.exception_class',
    stack: 'throwable',
  },
  'Logback, Quarkus': { message: 'formatted_message', error: 'exception.exception_message' },
  // Python
  logging: {
    time: 'asctime created',
    level: 'levelname levelno',
    scale: 'python',
    stack: 'exc_info exc_text traceback',
  },
  Loguru: {
    time: 'record.time.timestamp record.time.repr',
    level: 'record.level.name',
    message: 'record.message',
    error: 'record.exception',
  },
  // Node
  'pino-http, Bunyan': { status: 'res.status_code', method: 'req.method', route: 'req.url' },
  log4js: { level: 'level.level_str' },
  // Ruby
  'Lograge, Semantic Logger': { error: 'exception_object', stack: 'backtrace' },
  // PHP
  Monolog: { time: 'datetime.date', error: 'context.exception' },
  // .NET
  Serilog: {
    message: 'rendered_message mt message_template',
    stack: 'x',
    route: 'request_path',
    traceId: 'tr',
  },
  // Rust
  tracing: { message: 'fields.message' },
  // Proxies
  nginx: {
    time: 'time_iso8601 time_local msec',
    route: 'request_uri request',
  },
  'Envoy, Istio': { time: 'start_time', status: 'response_code', detail: 'response_flags' },
  Traefik: { time: 'start_utc', status: 'downstream_status' },
  Kong: { time: 'started_at' },
  'AWS load balancers': { status: 'elb_status_code' },
  Heroku: { level: 'at', detail: 'desc' },
  // Databases
  MongoDB: { time: 't.date', level: 's', error: 'attr.error attr.errmsg' },
  PostgreSQL: { level: 'error_severity' },
  // Shippers
  journald: { time: '__realtime_timestamp', level: 'priority' },
  GELF: { message: 'short_message', stack: 'full_message' },
  Kubernetes: { service: 'kubernetes.labels.app kubernetes.container_name' },
  'structlog and others': { message: 'text_payload event text log' },
};

/** Traefik's and Kong's lines have one of these, and there `service` is where the request went, not who logged it. */
export const PROXY_FIELDS = ['DownstreamStatus', 'latencies'];

export interface TextFormat {
  name: string;
  /** Matches a line's header, with groups named after roles. The rest of the line is the message. */
  header: RegExp;
  /** Where this format's names are not the usual ones. */
  levels?: Record<string, LogLevel>;
  /** The message is on the next line. */
  continued?: true;
  /** Not worth trying on a line without one. */
  needsDate?: boolean;
}

/** Stands in a header for its first date and time. Spelt out in every row, they would take a second to compile. */
export const TIME_MARK = '\x01';
const TIME = `(?<time>${TIME_MARK})`;
const REQUEST = String.raw`(?<method>[A-Z]{3,9}) (?<route>[^\s"]+)[^"]*`;
const STATUS = String.raw`(?<status>\d{3})`;

const format = (name: string, header: string, more?: Partial<TextFormat>): TextFormat => ({
  name,
  header: new RegExp(`^${header}`),
  needsDate: header.includes(TIME),
  ...more,
});
const { raw } = String;

/** Plain-text formats that cannot be read by the shape of their header alone. The first that matches wins. */
export const TEXT_FORMATS: TextFormat[] = [
  format('klog', raw`(?<level>[IWEF])(?<time>${TIME_MARK}|\d{4} ${CLOCK}) +(?:\d+ \S+:\d+\] )?`),
  format(
    'CockroachDB',
    raw`(?<level>[IWEF])(?<time>\d{6} ${CLOCK}) \d+ \S+ (?:⋮ )?(?:\[[^\]]*\] )?(?:\d+ +)?`,
  ),
  format('logrus', raw`(?<level>[A-Z]{4})\[(?:\d{4}|${TIME})\] `, { needsDate: false }),
  format(
    'Gin',
    raw`\[GIN\] ${TIME} \| *${STATUS} *\|[^|]*\|[^|]*\| *(?<method>[A-Z]+) +"?(?<route>[^\s"]+)"?`,
  ),
  format(
    'Fiber',
    raw`\[?(?<time>${TIME_MARK}|${CLOCK})\]? \| *${STATUS} *\|[^|]*\|[^|]*\| *(?<method>[A-Z]+) *\| (?<route>\S+)[ |-]*`,
  ),
  format('java.util.logging', raw`${TIME} [a-z][\w$]*(?:\.[\w$]+)+ [\w$<>]+$`, { continued: true }),
  format('Python logging', raw`(?<level>DEBUG|INFO|WARNING|ERROR|CRITICAL):(?:[\w.-]+:| +)`),
  format('Celery', raw`\[${TIME}: (?<level>[A-Z]+)/[\w-]+\] `),
  format('NestJS', raw`\[Nest\] \d+ +- ${TIME} +(?<level>[A-Z]+) `),
  format('Ruby Logger', raw`[DIWEFA], \[${TIME} #\d+\] +(?<level>[A-Z]+) -- [^:]{0,60}:`),
  format('Semantic Logger', raw`${TIME} (?<level>[TDIWEF]) \[\d+:[^\]]*\] (?:.{0,200}? -- )?`),
  format('Monolog', raw`\[${TIME}\] [\w-]+\.(?<level>[A-Z]+): `),
  format('PHP', raw`(?:\[${TIME}\] )?(?=PHP (?<level>Fatal|Warning|Notice)\b)`, { needsDate: false }),
  format(
    '.NET console',
    raw`(?:\[?(?<time>${TIME_MARK}|${CLOCK})\]? ?)?(?<level>trce|dbug|info|warn|fail|crit): \S+\[\d+\](?: |$)`,
    { continued: true },
  ),
  format('Android', raw`${TIME} +\d+ +\d+ (?<level>[VDIWEF]) `),
  format('Telegraf, etcd', raw`${TIME} (?<level>[DIWEC])(?:!| \|) `),
  format(
    'common or combined access log',
    raw`(?:\S+ ){1,6}?\[${TIME}\] (?:\S+ )?"${REQUEST}" ${STATUS} (?:\d+|-)(?: |$).*`,
  ),
  format('Envoy access log', raw`\[${TIME}\] "${REQUEST}" ${STATUS} (?<detail>[A-Z,]+|-) .*`),
  format('HAProxy', raw`\S+:\d+ \[${TIME}\] \S+ (?<detail>\S+) [-+\d/]+ ${STATUS} [^"]*"${REQUEST}"?`),
  format(
    'AWS load balancer',
    raw`(?:[a-z2]+ )?${TIME} \S+ \S+ \S+ (?:[-\d.]+ ){3}${STATUS} \S+ \d+ \d+ "${REQUEST}".*`,
  ),
  format('IIS', raw`${TIME} \S+ (?<method>[A-Z]{3,9}) (?<route>/\S*) (?:\S+ ){5,6}${STATUS} \d+ \d+ \d+$`),
  format(
    'Squid',
    raw`(?<time>\d{10}\.\d{3}) +\d+ \S+ (?<detail>[A-Z_]+)/${STATUS} \d+ (?<method>[A-Z]+) (?<route>\S+).*`,
  ),
  format('CloudFront', raw`${TIME}\t\S+\t\d+\t\S+\t(?<method>[A-Z]+)\t\S+\t(?<route>\S+)\t${STATUS}\t.*`),
  format(
    'uWSGI',
    raw`\[pid: [^\]]*\] \S+ \S+ \{[^}]*\} \[${TIME}\] (?<method>[A-Z]+) (?<route>\S+) => [^(]*\(\S+ ${STATUS}\).*`,
  ),
  format(
    'nginx error log',
    raw`${TIME} \[(?<level>[a-z]+)\] \S+ \S+ FastCGI sent in stderr: "(?:PHP message: )?(?<message>.*?)(?:" while .*|$)`,
  ),
  format('nginx error log', raw`${TIME} \[(?<level>[a-z]+)\] \d+#\d+: (?:\*\d+ )?`),
  format(
    'PostgreSQL',
    raw`${TIME}[ :](?:.{0,160}?[ :\]])?(?<level>LOG|INFO|NOTICE|WARNING|ERROR|FATAL|PANIC|DEBUG\d?):  `,
    // FATAL ends one session, as a wrong password does.
    { levels: { FATAL: 'error' } },
  ),
  format('PostgreSQL', raw`${TIME}[ :](?:.{0,160}?[ :\]])?(?=(?:STATEMENT|DETAIL|HINT|CONTEXT):  )`, {
    levels: { '': 'info' },
  }),
  format(
    'PostgreSQL csvlog',
    raw`${TIME},.{0,400}?,(?<level>LOG|INFO|NOTICE|WARNING|ERROR|FATAL|PANIC|DEBUG),\w{5},"(?<message>(?:[^"]|"")*).*`,
    { levels: { FATAL: 'error' } },
  ),
  format('SQL Server', raw`${TIME} \w+ +(?<level>Error): \d+, Severity: \d+, State: \d+\.$`, {
    continued: true,
  }),
  format('SQL Server', raw`${TIME} (?:spid\d+s?|Server|Logon|Backup) {2,}`),
  format('MySQL', raw`${TIME} +\d+ \[(?<level>System|Note|Warning|ERROR)\] (?:\[MY-\d+\] )?`),
  format('MongoDB before 4.4', raw`${TIME} (?<level>[IWEF]|D\d?) +(?:[A-Z_]+|-) +\[[^\]]*\] `),
  format('Redis', raw`\d+:[MSCX] ${TIME} (?<level>[-.*#]) `, {
    levels: { '.': 'debug', '-': 'debug', '*': 'info', '#': 'warn' },
  }),
];

const METHOD = 'GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS';
/** Not a duration, a size or a count. */
const BARE_STATUS = raw`(?<![\w./:=-])([1-5]\d\d)(?![\w/:%-]|\.\d| (?:[a-z]*s|[kKM]?B)\b)`;

/** Where a message in any format has an HTTP status. The first that matches wins. */
export const STATUS_IN_TEXT = [
  /\b(?:status(?:[_ ]?code)?|response[_ ]?code|http[_.]?(?:status|code))"?(?:[=:] ?"?| )([1-5]\d\d)\b/i,
  /HTTP\/[\d.]+(?:\\?")? ([1-5]\d\d)\b/,
  /\b(?:Completed|Sent|responded(?: with)?) ([1-5]\d\d) (?:[A-Z]|in\b)/, // Rails, Phoenix, Serilog
  new RegExp(raw`\b(?:${METHOD})[ |:]+"?(?:/|https?:)\S*\s.{0,80}?${BARE_STATUS}`),
  new RegExp(raw`${BARE_STATUS}[\s|\]].{0,60}?\b(?:${METHOD})[ |]+"?/`),
];

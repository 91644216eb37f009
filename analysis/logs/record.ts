import type { LogLevel } from '../../domain/logs-digest.ts';
import { announcesCrash, exceptionsIn, looksUncaught, opensTrace } from '../../domain/stack-trace.ts';
import type { LogLine } from '../../domain/telemetry.ts';
import { withoutColours } from '../../domain/text.ts';
import { isError, isProblem, levelNamed } from './level.ts';
import { STATUS_IN_TEXT } from './reading/formats.ts';
import { type Line, readLine, withoutTags } from './reading/line.ts';
import { MAX_TRANSPORTS, unwrap } from './reading/transports.ts';

export interface LogRecord {
  /** What an engineer would quote, on one line: no time, level or trace id, and the innermost exception first. */
  text: string;
  level: LogLevel | null;
  /** An HTTP status of 500 or more. */
  serverError: number | undefined;
  traceId: string | undefined;
  /** Such as `Cart.java:42`, where the line names it. Otherwise empty. */
  callSite: string;
}

/** Nothing that decides a line's pattern lies further in. */
const MAX_TEXT = 4000;
const STATUS_REACH = 600;
const EARLY_IN_A_QUOTE = 80;
const REQUEST = /\b(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)[ |:]+"?((?:\/|https?:)[^\s"?]*)/;
/** With no level to go by: an exception with its message, or systemd's or HAProxy's word that a process died. */
const STATES_AN_ERROR =
  /\b[A-Z]\w{0,60}(?:Error|Exception): \S|: (?:Failed with result|Main process exited, code=(?:killed|dumped))| is DOWN, reason/;

/** A labelled id, a W3C `traceparent`, or Spring's `[service,trace,span]` and `[trace-span]`. */
const TRACE_ID =
  /trace[_.-]?id"?[=:] ?"?([\w-]{8,64})|(?:\b00-|\[)([\da-f]{32})-[\da-f]{16}[-\]]|,([\da-f]{16,32}),[\da-f]{16}[,\]]/i;
/** What tracing libraries print outside any request. */
const NO_TRACE = /^(?:[0-]+|undefined)$/;
const ID_FIELDS = /\b(?:trace|span)[_.-]?id[=:] ?[\w-]{8,64} ?/gi;
const CALL_SITE =
  /\b(?:[A-Z]\w{1,80}#|\w{1,80}\.(?:go|java|kt|scala|py|rb|[jt]s|cc|cpp|rs|cs|php):)\d{1,5}(?=[\s\])"]|: )/;
const CALL_SITE_REACH = 200;
/** The first lines of traces that say nothing themselves. */
const ONLY_A_HEADING =
  /^\s*(?:(?:\+ Exception Group )?Traceback \(most|<---|\S+:\d+$|\S+:\d+:in |Exception in thread "|Unhandled [Ee]xception[.:])/;

/** Reads a record from any source. One that is still in a transport reads as it would bare. */
export function readRecord({
  message,
  level,
  traceId,
}: Pick<LogLine, 'message' | 'level' | 'traceId'>): LogRecord {
  let text = message.trim();
  let outerLevel: LogLevel | undefined;
  for (let depth = 0; ; depth++) {
    if (!text.startsWith('{')) text = withoutColours(text);
    const layer = depth < MAX_TRANSPORTS ? unwrap(text) : null;
    if (!layer?.text.trim()) break;
    text = layer.text.trim();
    outerLevel = layer.level ?? outerLevel;
    traceId ??= layer.traceId;
  }
  const lines = text.split(/\r?\n/);
  const first = readLine(lines[0] ?? '');
  return toRecord(lines, first, levelNamed(level ?? '') ?? first.level ?? outerLevel ?? null, traceId);
}

/** The same, for lines of which the first has been read. `stated` is the source's own level. */
export function toRecord(lines: string[], first: Line, stated: LogLevel | null, traceId?: string): LogRecord {
  const [opening = ''] = lines;
  const below = lines
    .slice(1)
    .map((line) => (first.text === '' && line.startsWith('[') ? withoutTags(line) : line));
  const said = [...first.text.split('\n'), ...below].filter((line) => line.trim() !== '');
  let level = stated ?? first.level;
  if (first.text === '' && said.length > 0) {
    // .NET puts its scopes between the header and the message, and Spring a banner.
    while (said.length > 1 && /^\s*(?:=> |[*=#-]+$)/.test(said[0] ?? '')) said.shift();
    const next = readLine(said[0]?.trim() ?? '');
    said[0] = next.text;
    level ??= next.level;
  }

  const [headline = ''] = said;
  const status = first.status ?? statusIn(headline);
  const serverError = status >= 500 && status < 600 ? status : undefined;
  const quoted = serverError && !first.status ? requestFirst(quote(said), serverError) : quote(said);
  const text = quoted.slice(0, MAX_TEXT).replace(ID_FIELDS, '').trim() || opening.slice(0, MAX_TEXT);
  // Behind a logger's own level, these words are that logger's message.
  const ownLevel = first.format === null ? null : first.level;
  if (
    (announcesCrash(headline) && (ownLevel === null || isError(ownLevel))) ||
    (looksUncaught(said) && ownLevel === null && !(stated === 'error' && first.fields))
  )
    level = 'fatal';
  else if (serverError && !isError(level)) level = 'error';
  else if (ownLevel === null && !isProblem(level) && hasTrace(said, level)) level = 'error';

  return {
    text,
    level,
    serverError,
    callSite: CALL_SITE.exec(opening.slice(0, CALL_SITE_REACH))?.[0] ?? '',
    traceId: [traceId ?? first.traceId ?? findTraceId(opening)].find((id) => id && !NO_TRACE.test(id)),
  };
}

/** "UnknownHostException: rates.internal (Request failed)". The exception leads, so that no cut loses it. */
function quote(lines: string[]): string {
  const [headline = ''] = lines;
  if (lines.length === 1 && !headline.includes('xception')) return headline;
  const [exception, ...outer] = exceptionsIn(lines);
  if (exception === undefined) {
    // A line that ends in a colon has left the point to the next.
    const colon = lines.slice(0, 3).findIndex((line) => line.endsWith(':'));
    const point = colon < 0 ? '' : readLine(lines[colon + 1]?.trim() ?? '').text;
    return point ? `${headline.replace(/:$/, '')}: ${point}` : headline;
  }
  const around = ONLY_A_HEADING.test(headline)
    ? ''
    : withoutEnding(headline.trim().replace(/ ---> .*|:$/, ''), exception);
  const context = [...outer, around].filter((part) => part && !exception.includes(part)).join('; ');
  return context ? `${exception} (${context})` : exception;
}

/** In an access log of an unknown format, the status may lie beyond where a quote is cut. */
function requestFirst(text: string, status: number): string {
  const [, method, route] = REQUEST.exec(text.slice(0, STATUS_REACH)) ?? [];
  const isFar = text.search(new RegExp(`\\b${status}\\b`)) > EARLY_IN_A_QUOTE;
  return route && isFar ? `${method} ${route} ${status} (${text})` : text;
}

/** A message often ends with the exception, or with the exception's own message. */
function withoutEnding(message: string, exception: string): string {
  const said = exception.slice(exception.indexOf(': ') + 1).trim();
  const at = message.indexOf(said);
  if (at < 0) return message;
  const type = exception.split(':', 1)[0] ?? '';
  const before = message.slice(0, at).trimEnd().replace(/:$/, '');
  return before.endsWith(type)
    ? before
        .slice(0, before.lastIndexOf(' ') + 1)
        .trimEnd()
        .replace(/:$/, '')
    : before;
}

function hasTrace(lines: string[], level: LogLevel | null): boolean {
  const [first = '', ...rest] = lines;
  if (opensTrace(first)) return true;
  return (
    level === null &&
    (/\bpanic\b/.test(first) ||
      STATES_AN_ERROR.test(first.slice(0, STATUS_REACH)) ||
      rest.some((line) => /^\s{1,8}at \S/.test(line) || opensTrace(line)))
  );
}

function statusIn(text: string): number {
  const head = text.slice(0, STATUS_REACH);
  if (!/5\d\d/.test(head)) return NaN;
  for (const place of STATUS_IN_TEXT) {
    const status = place.exec(head)?.[1];
    if (status) return Number(status);
  }
  return NaN;
}

function findTraceId(message: string): string | undefined {
  const match = TRACE_ID.exec(message.slice(0, MAX_TEXT));
  return match?.[1] ?? match?.[2] ?? match?.[3];
}

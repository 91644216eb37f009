import type { LogLevel } from '../../../domain/logs-digest.ts';
import { opensTrace } from '../../../domain/stack-trace.ts';
import { isRecord } from '../../../domain/validation.ts';
import { LEVEL_WORDS, levelNamed } from '../level.ts';
import {
  type FieldNames,
  type Fields,
  findFields,
  type Found,
  isGuess,
  levelIn,
  parseFields,
  parsePairs,
} from './fields.ts';
import { PROXY_FIELDS, TEXT_FORMATS, type TextFormat, TIME_MARK } from './formats.ts';
import { CLOCK, DATED, EPOCH } from './time-shapes.ts';

/** What one line says, once its transport is off. */
export interface Line {
  /** Such as "JSON" or "klog". Null for text with no header at all. */
  format: string | null;
  /** The message, with the request or error that it reports. A stack trace from a field follows on further lines. */
  text: string;
  level: LogLevel | null;
  /** As written. */
  time?: string;
  status?: number;
  traceId?: string;
  service?: string;
  /** For JSON and logfmt, which field gave what. */
  fields?: Found;
  /** The message is on the next line. */
  continued?: boolean;
}

/** What a user may say about their own format. */
export interface OwnFormat {
  fields?: FieldNames;
  pattern?: RegExp;
}

/** A longer line is read as plain text, which looks only at its start. */
const MAX_STRUCTURED = 65_536;
/** A line's time and level come early. Further on, they are something that it talks about. */
const HEADER_LENGTH = 120;
/** An access log's date comes after its hosts and its user. */
const DATE_REACH = 300;
const MAX_FORMAT_LENGTH = 2000;

export function readLine(line: string, own: OwnFormat = {}): Line {
  return readStructured(line, own) ?? readText(line, own);
}

function readStructured(line: string, { fields: names }: OwnFormat): Line | null {
  if (line.length > MAX_STRUCTURED) return null;
  const json = line.startsWith('{') ? parseFields(line) : null;
  if (json) return fromFields(json, names);
  const pairs = parsePairs(line);
  const read = pairs && fromFields(pairs, names);
  const { time, level, message, status } = read?.fields ?? {};
  // Plenty of ordinary messages are a list of values.
  const named = [time, level, message, status].filter((field) => field && !isGuess(field));
  return read && (named.length > 1 || (message && !isGuess(message))) ? { ...read, format: 'logfmt' } : null;
}

/** Reads a JSON object: a line's, or a document from a log server. */
export function fromFields(fields: Fields, names?: FieldNames): Line {
  const found = findFields(fields, names);
  if (!names?.service && PROXY_FIELDS.some((key) => key in fields)) delete found.service;
  const said = found.message && filledIn(found.message, fields);
  // An unknown shipper's field may hold a whole line of the program's.
  const inner = said === undefined ? undefined : readInner(said);
  const text = compose(found, inner?.text) || spellOut(fields, found);
  return {
    format: 'JSON',
    text,
    level: levelIn(found) ?? inner?.level ?? null,
    time: found.time?.value ?? inner?.time,
    status: found.status ? Number(found.status.value) : inner?.status,
    traceId: found.traceId?.value ?? inner?.traceId,
    service: found.service?.value ?? inner?.service,
    fields: found,
  };
}

function readInner(message: string): Line {
  const [first = '', ...rest] = message.split('\n');
  const line = readLine(first);
  return { ...line, text: [line.text, ...rest].join('\n') };
}

/** Serilog keeps a message's values apart from its template. */
function filledIn({ key, value }: { key: string; value: string }, fields: Fields): string {
  if (!/mt$|template$/i.test(key)) return value;
  const properties = isRecord(fields.Properties) ? fields.Properties : fields;
  return value.replace(/\{[@$]?(\w+)(?:[:,][^{}]{0,20})?\}/g, (hole, name: string) => {
    const property = properties[name];
    return typeof property === 'string' || typeof property === 'number' ? String(property) : hole;
  });
}

type Parts = Partial<Record<keyof Found, { value: string }>>;

/** "GET /cart 502 request failed: connection reset", and below it any trace. */
function compose({ method, route, status, detail, error, errorType, stack }: Parts, message = ''): string {
  const [said = '', ...below] = message.split('\n');
  const [problem = '', ...trace] = error?.value.split('\n') ?? [];
  const path = route?.value.replace(/\?.*/, '') ?? '';
  const isRequest = status && path && (method !== undefined || path.includes(' ') || !said);
  const request =
    isRequest && !said.includes(path) ? [path.includes(' ') ? '' : method?.value, path, status.value] : [];
  const statusNote =
    status && request.length === 0 && !said.includes(status.value) && `status=${status.value}`;
  const typed =
    errorType && !problem.includes(errorType.value)
      ? [errorType.value, problem].filter(Boolean).join(': ')
      : problem;
  const opening = [...request, detail?.value, said].filter(Boolean).join(' ');
  const headline = [opening, said.includes(problem) && problem ? '' : typed].filter(Boolean).join(': ');
  // An error that is a whole trace is one only with its first line.
  const lines = [...below, trace.length > 0 && opensTrace(problem) && problem, ...trace, stack?.value];
  const first = headline || stack ? [headline, statusNote].filter(Boolean).join(' ') : '';
  return [first, ...lines].filter(Boolean).join('\n');
}

function spellOut(fields: Fields, { time, level }: Found): string {
  const rest = Object.entries(fields).filter(([key]) => key !== time?.key && key !== level?.key);
  return rest.map(([key, value]) => `${key}=${JSON.stringify(value)}`).join(' ');
}

function readText(line: string, own: OwnFormat): Line {
  const head = line.slice(0, MAX_FORMAT_LENGTH);
  const ownMatch = own.pattern && {
    name: 'your pattern',
    header: own.pattern,
    match: own.pattern.exec(head),
  };
  if (ownMatch?.match) return withFields(fromFormat(ownMatch, ownMatch.match, line), own);

  const dated = findDate(head);
  const marked = dated
    ? line.slice(0, dated.index) + TIME_MARK + line.slice(dated.index + dated[0].length)
    : line;
  const markedHead = marked.slice(0, MAX_FORMAT_LENGTH);
  for (const format of dated ? TEXT_FORMATS : UNDATED_FORMATS) {
    const match = format.header.exec(markedHead);
    if (!match) continue;
    const read = fromFormat(format, match, marked);
    const restored = (text: string): string => (dated ? text.replace(TIME_MARK, dated[0]) : text);
    return withFields({ ...read, text: restored(read.text), time: read.time && restored(read.time) }, own);
  }
  return withFields(byShape(line, dated), own);
}

const DATE = new RegExp(String.raw`(?<![\d:])(?:${DATED})`);
const UNDATED_FORMATS = TEXT_FORMATS.filter(({ needsDate }) => !needsDate);

function findDate(head: string): RegExpExecArray | null {
  const start = head.slice(0, DATE_REACH);
  return /\d:\d\d:\d\d/.test(start) ? DATE.exec(start.replace(/[\t\xa0\u202f]/g, ' ')) : null;
}

function fromFormat({ name, levels, continued }: TextFormat, match: RegExpExecArray, line: string): Line {
  const {
    time,
    level = '',
    message,
    traceId,
    service,
    ...groups
  } = (match.groups ?? {}) as Partial<Record<string, string>>;
  const parts = Object.fromEntries(
    Object.entries(groups).flatMap(([role, value]) => (value && value !== '-' ? [[role, { value }]] : [])),
  );
  const end = match.index + match[0].length;
  const said = message ?? (end === MAX_FORMAT_LENGTH ? '' : withoutTags(line.slice(end)));
  return {
    format: name,
    text: compose(parts, said),
    level: levels?.[level] ?? levelNamed(level),
    status: Number(groups.status) || undefined,
    continued: continued && said === '',
    ...{ time, traceId, service },
  };
}

const UNDATED_TIME = new RegExp(String.raw`(?<=^\[?)(?:${EPOCH}|${CLOCK})`);
const LEVEL_SPELLINGS = [
  new RegExp(`(?<![\\w=/.-])(${LEVEL_WORDS.toUpperCase()})(?![\\w=/.-])`),
  // level=warn, [error], [core:error], <Error>, a column between tabs or bars
  new RegExp(
    `\\b(?:level|lvl|severity)"?[=:] ?"?([a-z]+)"?|[[<|\\t] ?(?:\\w+:)?(${LEVEL_WORDS}) {0,5}[\\]>|\\t]`,
    'i',
  ),
  // "error: …", "<time> error …", "<time> [E] …", "<time> app.ERROR: …"
  new RegExp(`^(${LEVEL_WORDS}|fail):|(?<=:\\d\\d:\\d\\d[\\d:.,Z+\\]-]{0,18}) {1,3}(${LEVEL_WORDS})\\b`, 'i'),
  new RegExp(`(?<=\\d\\]? )\\[([DIWEFC])\\]|(?<= [\\w-]{1,40}\\.)(${LEVEL_WORDS.toUpperCase()}):`),
];
/** Between the time and the level: threads, process ids and a logger's name or two, but no sentence. */
const BRACKETED = /\[[^\]]*\]|\([^)]*\)/g;
const MAX_WORDS_IN_HEADER = 2;

/** For a format that is not in the table: a time, a level, and what usually stands around them. */
function byShape(line: string, dated: RegExpExecArray | null): Line {
  const head = line.slice(0, HEADER_LENGTH).replace(/[\xa0\u202f]/g, ' ');
  const undated = /^\[?\d/.test(head) ? UNDATED_TIME.exec(head) : null;
  const time = dated && dated.index < (undated ? undated.index + 1 : HEADER_LENGTH) ? dated : undated;
  const found = findLevel(head);
  const beforeTime = time && head.slice(found?.start === 0 ? Math.min(found.end, time.index) : 0, time.index);
  const timeEnd = time && wordsIn(beforeTime ?? '') === 0 ? time.index + time[0].length : 0;
  const allowed = timeEnd > 0 ? MAX_WORDS_IN_HEADER : 0;
  // One within JSON is a field, which is read with the others.
  const inHeader =
    found &&
    !head.slice(0, found.start).includes('{"') &&
    wordsIn(head.slice(Math.min(timeEnd, found.start), found.start)) <= allowed;
  // "Error: …" is the name of an exception.
  const end = Math.max(timeEnd, inHeader && !line.startsWith('Error:') ? found.end : 0);
  return {
    format: end > 0 ? 'text' : null,
    text: end > 0 ? withoutTags(line.slice(end)) : line,
    level: found?.level ?? null,
    time: time?.[0],
  };
}

function wordsIn(text: string): number {
  return text
    .replace(BRACKETED, '')
    .split(/[\s|]+/)
    .filter((word) => /^[^\d]*\p{L}{2}/u.test(word) && !word.includes('=')).length;
}

function findLevel(head: string): { level: LogLevel; start: number; end: number } | null {
  let first: RegExpExecArray | undefined;
  for (const spelling of LEVEL_SPELLINGS) {
    const match = spelling.exec(head);
    if (match && (!first || match.index < first.index)) first = match;
  }
  const level = levelNamed(first?.[1] ?? first?.[2] ?? '');
  return first && level ? { level, start: first.index, end: first.index + first[0].length } : null;
}

/** What loggers put between the level and the message. */
const TAG = new RegExp(
  [
    /(?:(?!--- \[)[\s\]:|>-])+/,
    /(?:\d+ )?--- (?:\[[^\]]*\] )+\S+ +:(?: |$)/, // Spring
    /<0\.\d+\.\d+> /, // an Erlang process
    /\w+\{[^{}]{0,300}\}(?=:)/, // a span of Rust's tracing
    /\[(?=[^\]]*[\d.,]|main\]|\s*\])[^\][]{0,200}\](?=[\s[:]|$)/, // a thread, a request's id, a class
    /\((?=[^)]*\d)[\w /-]{1,60}\)(?=:| )/,
    /\S{1,120}(?:#|\.[a-z]{2,5}:|:\w{1,60}:)\d{1,5}(?=[\s\]:|-])/, // a call site
    /\w+(?:(?:\.|::)[\w$]+)+(?<!Exception|Error)(?= +[-:] |\t)|[a-z_\d]+(?:::\w+)+(?=[:\]] )/, // a logger
  ]
    .map(({ source }) => source)
    .join('|'),
  'y',
);

export function withoutTags(text: string): string {
  let end = (TAG.lastIndex = 0);
  while (end < MAX_FORMAT_LENGTH && TAG.test(text)) end = TAG.lastIndex;
  return text.slice(end);
}

/** A header may be followed by a whole structured line, and a message by its fields as JSON. */
function withFields(line: Line, own: OwnFormat): Line {
  if (line.format === null || line.text.length > MAX_STRUCTURED) return line;
  const whole = readStructured(line.text, own);
  if (whole) return { ...whole, level: whole.level ?? line.level, time: line.time ?? whole.time };

  const at = line.text.search(/\s\{\s*"/);
  const fields = at < 0 ? null : parseFields(line.text.slice(at).replace(/ (?:\[\]|\{\})$/, ''));
  const found = fields ? findFields(fields, own.fields) : {};
  if (!found.error && !found.stack && !found.status) return line;
  return {
    ...line,
    text: compose(found, line.text.slice(0, at).trim()),
    status: Number(found.status?.value) || undefined,
    traceId: found.traceId?.value,
  };
}

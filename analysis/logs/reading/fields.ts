import { jsonExcess } from '../../../domain/json-size.ts';
import type { LogLevel } from '../../../domain/logs-digest.ts';
import { withoutColours } from '../../../domain/text.ts';
import { isRecord } from '../../../domain/validation.ts';
import { isLevelWord, levelNamed, type Scale } from '../level.ts';
import { FIELD_FORMATS, type Role, ROLES } from './formats.ts';
import { DATED } from './time-shapes.ts';

export type Fields = Record<string, unknown>;
/** The user's own names, which come before all others. */
export type FieldNames = Partial<Record<Role, string>>;

/** For each role, the field that plays it. */
export type Found = Partial<Record<Role, { key: string; value: string; rank: number; numbered: boolean }>>;

interface Meaning {
  role: Role;
  rank: number;
  scale?: Scale;
}

const MAX_DEPTH = 4;
/** A longer name leads to none that we know, and would be copied once for each key below it. */
const MAX_NAME = 80;
const MAX_FOLDED = 5000;
const MAX_CAUSES = 8;

// Ranks after those of the table: a known name further down, such as `data.msg`, and then a value's shape.
const NESTED = 1000;
const BY_SHAPE = 10_000;
/** A level's name is surer than its number, whose scale differs from logger to logger. */
const NUMBERED = 500;
/** Further down, a time, level or service is as likely that of something which the line talks about. */
const NOT_NESTED = new Set<Role>(['time', 'level', 'service']);

const folded = new Map<string, string>();
function fold(key: string): string {
  let name = folded.get(key);
  if (name === undefined) {
    name = key.toLowerCase().replace(/[\s_.@$-]/g, '');
    if (folded.size < MAX_FOLDED && key.length <= MAX_NAME) folded.set(key, name);
  }
  return name;
}

const MEANINGS = new Map<string, Meaning>();
for (const { scale, ...names } of Object.values(FIELD_FORMATS)) {
  for (const role of ROLES) {
    for (const name of names[role]?.split(' ') ?? [])
      MEANINGS.set(fold(name), { role, rank: MEANINGS.size, scale });
  }
}

const TIME = new RegExp(String.raw`^\[?(?:${DATED})|^1\d{9}(?:\d{3}){0,3}(?:\.\d+)?$`);
const STATUS = /^[1-5]\d\d(?= |$)/;
const METHOD = /^(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)(?= \S|$)/;
const HAS_FRAMES = /\n\s+(?:at |File "|from )|\n#0 /;
const NOTHING = /^(?:|-|null|None|<nil>|NoneType: None|undefined|true|false)$/;

let last: { text: string; fields: Fields | null } = { text: '', fields: null };

/** The line as a JSON object, or null. Lines cut from an array end in a comma. Each layer asks, so the last is kept. */
export function parseFields(line: string): Fields | null {
  if (line === last.text) return last.fields;
  const text = line.trim().replace(/,$/, '');
  let fields: Fields | null = null;
  // A failed parse costs a hundred times more than this look.
  if (/^\{\s*["}]/.test(text) && text.endsWith('}') && !jsonExcess(text)) {
    try {
      fields = JSON.parse(text) as Fields;
    } catch {
      // It is plain text, then.
    }
  }
  last = { text: line, fields };
  return fields;
}

const PAIR = / *([\w.@/-]{1,60})=(?:"((?:[^"\\]|\\.)*)"?|'([^']*)'(?= |$)|(\S*))/y;
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', '"': '"', '\\': '\\' };

/** A line that is all `key=value` pairs, or tab-separated `key:value` ones. Otherwise null. */
export function parsePairs(line: string): Fields | null {
  const fields = Object.create(null) as Fields;
  if (/^\w{1,40}:[^\t]*\t\w{1,40}:/.test(line)) {
    for (const pair of line.split('\t'))
      fields[pair.split(':', 1)[0] ?? ''] = pair.slice(pair.indexOf(':') + 1);
    return fields;
  }
  let end = (PAIR.lastIndex = 0);
  for (let match = PAIR.exec(line); match; match = PAIR.exec(line)) {
    const [, key = '', quoted, single, bare] = match;
    fields[key] ??= quoted?.replace(/\\(.)/g, (all, code: string) => ESCAPES[code] ?? all) ?? single ?? bare;
    end = PAIR.lastIndex;
  }
  return end > 0 && line.slice(end).trim() === '' ? fields : null;
}

/** Finds the field for each role: by the user's name, then by the table's, then by what its value looks like. */
export function findFields(fields: Fields, names: FieldNames = {}): Found {
  const found: Found = {};
  const own = Object.entries(names).map(([role, name]) => [fold(name), role as Role] as const);
  const others: [key: string, value: string][] = [];

  function offer(key: string, given: unknown, { role, rank, scale }: Meaning): boolean {
    const value = valueAs(role, given, scale);
    if (value === undefined) return false;
    const numbered = role === 'level' && /\d/.test(String(given));
    if (numbered && rank >= 0) rank += NUMBERED;
    if (rank < (found[role]?.rank ?? Infinity)) found[role] = { key, value, rank, numbered };
    return true;
  }

  function visit(object: Fields, path: string, prefix: string, depth: number): void {
    for (const key in object) {
      const value = object[key];
      const name = prefix + fold(key);
      if (name.length > MAX_NAME) continue;
      const ownRole = own.find(([ownName]) => ownName === name)?.[1];
      const meaning = ownRole ? { role: ownRole, rank: -1 } : (MEANINGS.get(name) ?? nested(key, depth));
      const used = meaning && offer(path + key, value, meaning);
      // What lies within an error belongs to it: its `message` is not the line's.
      const whole = used && isRecord(value) && meaning.role === 'error';
      if (isRecord(value) && depth < MAX_DEPTH && !whole) visit(value, `${path}${key}.`, name, depth + 1);
      else if (!used && (typeof value === 'string' || typeof value === 'number'))
        others.push([path + key, String(value)]);
    }
  }

  visit(fields, '', '', 1);
  for (const [key, value] of others) {
    const role = roleByShape(key, value, found);
    // Of several sentences, the longest is most likely the message. Of anything else, the least nested.
    const rank = BY_SHAPE + (role === 'message' ? 1 / value.length : key.split('.').length);
    if (role) offer(key, value, { role, rank });
  }
  return found;
}

/** Whether the field was found by the shape of its value alone. */
export function isGuess({ rank }: { rank: number }): boolean {
  return rank >= BY_SHAPE;
}

/** Whether the field has one of the table's names, in the table's place. */
export function isAtTop({ rank }: { rank: number }): boolean {
  return rank < NESTED;
}

function nested(key: string, depth: number): Meaning | undefined {
  const meaning = depth > 1 && key.length > 2 ? MEANINGS.get(fold(key)) : undefined;
  return meaning && !NOT_NESTED.has(meaning.role)
    ? { ...meaning, rank: NESTED * depth + meaning.rank }
    : undefined;
}

function roleByShape(key: string, value: string, found: Found): Role | undefined {
  if (value.length <= 50 && TIME.test(value)) {
    // A long number may as well be an id.
    return /\D/.test(value) || /time|ts$|date|epoch|at$|when|stamp/i.test(key) ? 'time' : undefined;
  }
  if (value.length <= 15 && isLevelWord(value))
    return /lev|lvl|sev|prio|^[^.]*$/i.test(key) ? 'level' : undefined;
  if (/^[A-Z]$/i.test(value)) return /lev|lvl|sev/i.test(key) ? 'level' : undefined;
  if (value.length === 3 && STATUS.test(value)) {
    return /stat|^sc$|^rc$/i.test(key) ||
      (/code|resp|result/i.test(key) && !/time|size|len|byte|ms$/i.test(key) && (found.route ?? found.method))
      ? 'status'
      : undefined;
  }
  if (METHOD.test(value))
    return value.includes(' ') ? (/^\w+ \S+(?: HTTP\S+)?$/.test(value) ? 'route' : 'message') : 'method';
  if (/^\/\S*$/.test(value)) return /file|dir|caller|source/i.test(key) ? undefined : 'route';
  if (/^[\da-f]{32}$/.test(value)) return /trace/i.test(key) ? 'traceId' : undefined;
  if (HAS_FRAMES.test(value)) return 'stack';
  if (!/\p{L} +\S|[\u2e80-\uffff]{2}/u.test(value) || /agent|^ua$|thread|referr?er/i.test(key))
    return undefined;
  return /(?:^|[._])(?:err|exc|fail|cause|reason)|[a-z](?:Err|Exc)/.test(key) && !/count/i.test(key)
    ? 'error'
    : 'message';
}

/** The value as text, if it is fit for the role. */
function valueAs(role: Role, value: unknown, scale: Scale | undefined): string | undefined {
  if (role === 'error' || role === 'stack') return errorText(value, MAX_CAUSES);
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const text = withoutColours(String(value)).trim();
  if (text === '') return undefined;
  if (role === 'time') return TIME.test(text) || /^\d{4}-?\d\d/.test(text) ? text : undefined;
  if (role === 'level') return levelNamed(text, scale) ?? undefined;
  if (role === 'status') return STATUS.exec(text)?.[0];
  if (role === 'method') return METHOD.test(text) ? text : undefined;
  if (role === 'route')
    return /^(?:[A-Z]+ )?(?:\/|https?:)/.test(text) ? text.replace(/ HTTP\/\S+$/, '') : undefined;
  if (role === 'traceId') return text.slice(text.lastIndexOf('/') + 1);
  return role === 'detail' && NOTHING.test(text) ? undefined : text;
}

const ERROR_PARTS = {
  type: /^(?:type|name|class|kind|exctype|exceptiontype|exceptionclass|classname|codename)$/,
  message: /^(?:message|msg|value|excvalue|exceptionmessage|errmsg|reason|detail|description)$/,
  stack: /^(?:stack|stacktrace|stacktracestring|traceback)$/,
  cause: /^(?:cause|causedby|previous|inner|innerexception|source|exception)$/,
};

/** An error, however it was serialised, as a trace would print it. */
function errorText(error: unknown, causesLeft: number): string | undefined {
  if (typeof error === 'string')
    return NOTHING.test(error.trim()) ? undefined : withoutColours(error).trimEnd();
  if (causesLeft === 0) return undefined;
  if (Array.isArray(error)) {
    const lines = error.filter((item) => typeof item === 'string');
    return errorText(lines.length > 0 ? lines.join('\n') : error[0], causesLeft - 1);
  }
  if (!isRecord(error)) return undefined;
  const part = (names: RegExp): unknown => Object.entries(error).find(([key]) => names.test(fold(key)))?.[1];
  const text = (names: RegExp): string => [part(names)].find((value) => typeof value === 'string') ?? '';
  const [type, message, stack] = [text(ERROR_PARTS.type), text(ERROR_PARTS.message), text(ERROR_PARTS.stack)];
  const cause = isRecord(part(ERROR_PARTS.cause))
    ? errorText(part(ERROR_PARTS.cause), causesLeft - 1)
    : undefined;
  const headline = [type, message].filter(Boolean).join(': ');
  return [headline, stack, cause && `Caused by: ${cause}`].filter(Boolean).join('\n') || undefined;
}

export function levelIn(found: Found): LogLevel | null {
  return levelNamed(found.level?.value ?? '');
}

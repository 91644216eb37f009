import { isRecord } from '../domain/validation.ts';
import { type JsonObject, parseStructure } from './json.ts';
import { shorten } from './text.ts';

/** What a tool's result says of itself, before any wording is searched. */
export type Outcome =
  | { kind: 'ok' | 'empty' }
  /** `unsure` is a short text with no status, where only the wording can tell. */
  | { kind: 'failed' | 'unsure'; text: string; status?: number; side?: 'agent' | 'environment' };

/** How Sitrep's tools begin a gap that is the caller's fault. */
export const REFUSAL = 'refused: ';

const OK: Outcome = { kind: 'ok' };
const EMPTY: Outcome = { kind: 'empty' };
/** An error message is brief. Longer text that does not open as one is a document or a log. */
const MESSAGE = { maxLength: 400, maxLines: 3 };
/** Envelopes within envelopes are followed this far. */
const MAX_WRAPPING = 3;

const STATUS_KEYS = ['status', 'status_code', 'statusCode', 'http_status', 'httpStatus', 'code'];
const EXIT_KEYS = ['exit_code', 'exitCode', 'returncode'];
const TEXT_KEYS = ['error', 'errors', 'message', 'msg', 'detail', 'reason', 'stderr', 'exception'];
const WRAPPER_KEYS = new Set([
  ...TEXT_KEYS,
  'result',
  'output',
  'response',
  'text',
  'content',
  'code',
  'type',
]);
const GOOD_STATUS = /^(?:ok|success|successful|succeeded|found|partial|completed?|done)$/i;
const EMPTY_STATUS = /^(?:empty|not_configured|no_results?|no_data)$/i;
const BAD_STATUS =
  /^(?:error|errored|fail|failed|failure|fatal|timeout|timed_out|denied|forbidden|unauthori[sz]ed|rate_limited|invalid|not_found)$/i;

const OPENS_AS_ERROR =
  /^\W{0,3}(?:(?:tool[ _]?(?:use[ _]|call |execution )?)?(?:error|err|fatal|failed|failure|exception|panic)(?:\s?[:\]>!(-]| \d{3}\b| (?:to|while|in|with|executing|calling|code|occurred)\b|\.?$)|traceback \(|[\w.]{1,80}(?:Error|Exception)(?::|\(|$)|an? (?:\w{1,20} )?error (?:has )?occurred|(?:unable to|could not|couldn't|cannot) |(?:\w{1,20} ){1,2}failed(?::| with\b))/i;
const OPENS_AS_DATA =
  /^\W{0,3}(?:\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d|[A-Z][a-z]{2} [ \d]\d \d\d:|(?:ok|success|successfully|found|showing|returned|title|info|debug|warn)\b|(?:results?|rows?|logs?|matches)(?: \d{1,9})?:|(?:level|ts|time)=|\d{1,9} (?:\w{1,20} )?(?:rows?|results?|lines?|match|matches|records?|entries)\b|(?:HTTP\S{0,4} )?20\d\b)/i;
const SAYS_NOTHING_FOUND =
  /^(?:null|none|(?:found )?(?:no|0|zero) (?:\w{1,20} )?(?:results?|match(?:es)?|rows?|records?|data|hits|items?)\b.{0,80}|no(?:thing| .{1,40}) found.{0,80}|not found\.?)$/i;
const LABELLED_STATUS =
  /\b(?:http(?:\/[\d.]{1,3})?|status(?:[ _]?code)?|code|error|answered|returned|responded with)["']?[:= ]{1,3}([45]\d\d)\b(?![.,]\d)/i;
const LEADING_STATUS =
  /^([45]\d\d)[ :-]{1,3}(?:bad|unauthori|forbidden|not |method|request|conflict|gone|pre|payload|unproc|too |internal|service|gateway|client|server)/i;
const OPENS_WITH_STATUS = /^(?:http|status)\b/i;

export function classifyOutcome(result: string, depth = 0): Outcome {
  const text = result.trim();
  const value = parseStructure(text) ?? parseStructure(fromPython(text));
  if (value !== undefined) return outcomeOfValue(value, depth);
  return outcomeOfText(text);
}

/** Many agents print a Python dict where JSON was meant. */
function fromPython(text: string): string {
  if (!/^\[?\{'/.test(text)) return '';
  return text
    .replaceAll("'", '"')
    .replace(/\b(?:True|False|None)\b/g, (word) => (word === 'None' ? 'null' : word.toLowerCase()));
}

function outcomeOfText(whole: string): Outcome {
  const text = shorten(whole);
  if (text === '' || SAYS_NOTHING_FOUND.test(text)) return EMPTY;
  const status = statusIn(text);
  const opensWithStatus = LEADING_STATUS.test(text) || (status !== undefined && OPENS_WITH_STATUS.test(text));
  if (opensWithStatus || OPENS_AS_ERROR.test(text) || /^\{\s*["']error["']:\s*["'{]/.test(text)) {
    return { kind: 'failed', text, status };
  }
  const isBrief = text.length <= MESSAGE.maxLength && text.split('\n').length <= MESSAGE.maxLines;
  return isBrief && !OPENS_AS_DATA.test(text) && !/^(?:\{|\[[{["])/.test(text)
    ? { kind: 'unsure', text, status }
    : OK;
}

function statusIn(text: string): number | undefined {
  const digits = (LEADING_STATUS.exec(text) ?? LABELLED_STATUS.exec(text))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function outcomeOfValue(value: unknown, depth: number): Outcome {
  if (!isRecord(value)) return holdsNothing(value) ? EMPTY : OK;
  const word = typeof value.status === 'string' ? value.status : '';
  const status = statusField(value);
  if (EMPTY_STATUS.test(word)) return EMPTY;

  const verdict = [value.ok, value.success, negated(value.isError ?? value.is_error)].find(
    (field) => typeof field === 'boolean',
  );
  const exit = EXIT_KEYS.map((key) => value[key]).find((field) => typeof field === 'number');
  const saysOk = verdict ?? (exit === undefined ? undefined : exit === 0);
  if (saysOk === false) return failure(value, status);
  if (saysOk === undefined && !GOOD_STATUS.test(word)) {
    const hasError =
      isSet(value.error) || isSet(value.exception) || (isSet(value.errors) && !isSet(value.data));
    const hasBadStatus = BAD_STATUS.test(word) || (status ?? 0) >= 400;
    if ((hasError && (status ?? 400) >= 400) || (hasBadStatus && !isFetchedRecord(value)))
      return failure(value, status);

    const fields = Object.entries(value);
    const inner =
      fields.every(([key]) => WRAPPER_KEYS.has(key)) && fields.find(([, field]) => isSet(field))?.[1];
    if (depth < MAX_WRAPPING && typeof inner === 'string') return classifyOutcome(inner, depth + 1);
    if (depth < MAX_WRAPPING && isRecord(inner)) return outcomeOfValue(inner, depth + 1);
  }
  return holdsNothing(value) ? EMPTY : OK;
}

function failure(value: JsonObject, status: number | undefined): Outcome {
  if (Array.isArray(value.gaps) && value.gaps.length > 0) {
    const text = shorten(textsIn(value.gaps).join('; '));
    const side = text.startsWith(REFUSAL) ? 'agent' : 'environment';
    return { kind: 'failed', text, status: statusIn(text), side };
  }
  const told = textsIn([...TEXT_KEYS, 'code', 'content'].map((key) => value[key]));
  const text = shorten((told.length > 0 ? told : textsIn(value)).join('; '));
  const nested = isRecord(value.error) ? statusField(value.error) : undefined;
  return { kind: 'failed', text, status: status ?? nested ?? statusIn(text) };
}

function statusField(value: JsonObject): number | undefined {
  for (const key of STATUS_KEYS) {
    const field = value[key];
    if (typeof field !== 'number' && typeof field !== 'string') continue;
    const digits = /^[1-5]\d\d(?= |$)/.exec(String(field));
    if (digits) return Number(digits[0]);
  }
  return undefined;
}

/** The status of a fetched job, payment or log row is that thing's, and not the call's. */
function isFetchedRecord(value: JsonObject): boolean {
  const keys = Object.keys(value);
  const explains = keys.some((key) => key === 'gaps' || TEXT_KEYS.includes(key));
  return (
    !explains && keys.some((key) => /^(?:id|name|timestamp)$|(?<!request|trace|call)(?:_id|Id)$/.test(key))
  );
}

function negated(field: unknown): boolean | undefined {
  return typeof field === 'boolean' ? !field : undefined;
}

/** A number is not: `"errors": 12` is a measurement. */
function isSet(field: unknown): boolean {
  if (typeof field === 'object' && field !== null) return Object.keys(field).length > 0;
  return field === true || (typeof field === 'string' && field !== '');
}

/** An empty list, or an envelope whose lists are all empty and that holds no record. */
function holdsNothing(value: unknown): boolean {
  if (!isRecord(value)) return !isSet(value);
  const parts = Object.values(value).filter((field) => typeof field === 'object' && field !== null);
  if (parts.length === 0) return !isSet(value);
  return !parts.some(isSet) && !isFetchedRecord(value);
}

function textsIn(value: unknown, depth = 0): string[] {
  if (typeof value === 'string') return value === '' ? [] : [value];
  if (typeof value !== 'object' || value === null || depth > MAX_WRAPPING) return [];
  return Object.values(value).flatMap((field) => textsIn(field, depth + 1));
}

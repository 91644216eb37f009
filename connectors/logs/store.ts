import type { LogLine } from '../../domain/telemetry.ts';
import type { TimeRange } from '../../domain/time.ts';
import type { Read } from '../source.ts';

/** Problems are warnings and worse. Every line is of one kind, as far as the server can tell. */
export const KINDS = ['problems', 'ordinary'] as const;
export type Kind = (typeof KINDS)[number];

export interface Selection {
  /** Default: all. */
  services?: string[];
  /** Default: both. */
  kind?: Kind;
  environment: string | null;
  range: TimeRange;
  signal: AbortSignal;
}

/** The lines of one kind that one service logged in the step that begins at `time`. */
export interface Count {
  service: string;
  kind: Kind;
  time: number;
  lines: number;
}

/** What a log server must do for `logSource` to sample it. It speaks the query language, and decides nothing. */
export interface LogStore {
  /** What messages call it. */
  system: string;
  /** The most lines to ask for at once. */
  pageSize: number;
  /** The values that a field takes, commonest first where the server says. */
  values(field: string, selection: Selection): Promise<Read & { values: string[] }>;
  /** Steps begin at whole multiples of `stepMs`. */
  count(selection: Selection & { services: string[] }, stepMs: number): Promise<Read & { counts: Count[] }>;
  /** The newest `limit` lines, in any order. A server that rations its searches is waited for until `deadline`. */
  newest(selection: Selection, limit: number, deadline: number): Promise<Read & { lines: LogLine[] }>;
  /** The selection as a person would type it, and the page that shows it. */
  explain(selection: Selection): { query: string; link: string | null };
}

/** More names than this are no list of services. */
export const MAX_VALUES = 1000;

/** Levels by name, and by pino's numbers. */
export const PROBLEM_LEVELS =
  'warn error fatal critical warning err panic severe crit alert emergency emerg 40 50 60'.split(' ');
/** What gives a problem away in a line with no level. A false match only means that it is sampled with them. */
export const PROBLEM_WORDS = 'error warn fatal panic exception critical traceback severe'.split(' ');

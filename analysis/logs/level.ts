import type { LogLevel } from '../../domain/logs-digest.ts';

/** With the short forms of loggers that pad or cut them, and the translations that Java and Postgres print. */
const NAMES: [LogLevel, string][] = [
  ['debug', 'trace debug verbose fine finer finest silly dbg dbug debu trc trce trac vrb'],
  ['info', 'info information informational notice note success inf'],
  ['warn', 'warn warning wrn warnung avertissement advertencia'],
  ['error', 'error severe err eror erro fehler erreur schwerwiegend grave'],
  ['fatal', 'fatal panic dpanic crit critical emerg emergency ftl fata pani crt'],
];
/** Too common as words or letters to be a level anywhere but in its own field. */
const NAMES_IN_A_FIELD: [LogLevel, string][] = [
  ['debug', 'd d1 d2 d3 d4 d5 t v debug1 debug2 debug3 debug4 debug5'],
  ['info', 'i log system config http'],
  ['warn', 'w 警告'],
  ['error', 'e fail exception 严重 错误'],
  ['fatal', 'f c alert'],
];

const byName = (table: [LogLevel, string][]): Map<string, LogLevel> =>
  new Map(table.flatMap(([level, names]) => names.split(' ').map((name) => [name, level] as const)));
const WORDS = byName(NAMES);
const LEVELS = byName([...NAMES, ...NAMES_IN_A_FIELD]);

/** The least number of each level, from debug to fatal. */
const SCALES = {
  pino: [10, 30, 40, 50, 60],
  python: [0, 20, 30, 40, 50],
  monolog: [100, 200, 300, 400, 500],
  openTelemetry: [1, 9, 13, 17, 21],
  applicationInsights: [0, 1, 2, 3, 4],
};
export type Scale = keyof typeof SCALES;
const ASCENDING: LogLevel[] = ['debug', 'info', 'warn', 'error', 'fatal'];
const SYSLOG: LogLevel[] = ['fatal', 'fatal', 'fatal', 'error', 'warn', 'info', 'info', 'debug'];

/** Every word that is a level wherever a header has it, as alternatives for an expression. */
export const LEVEL_WORDS = [...WORDS.keys()].join('|');

export function isLevelWord(word: string): boolean {
  return WORDS.has(word.toLowerCase());
}

/** Reads a level's name or number. Without a scale, a number's size tells syslog's from pino's and Monolog's. */
export function levelNamed(name: string, scale?: Scale): LogLevel | null {
  const text = name.trim().toLowerCase();
  if (!/^\d{1,3}$/.test(text)) {
    // slog writes ERROR+2, and OpenTelemetry ERROR2, SEVERITY_NUMBER_ERROR or <SeverityNumber.ERROR: 17>.
    return (
      LEVELS.get(text) ??
      WORDS.get(text.replace(/^<?(?:severity_?number|(?:log)?level)[_.]|(?:[+-]?\d|: \d+>)$/g, '')) ??
      null
    );
  }
  const number = Number(text);
  if (!scale && number < SYSLOG.length) return SYSLOG[number] ?? null;
  const floors = SCALES[scale ?? (number < 100 ? 'pino' : 'monolog')];
  return ASCENDING[floors.findLastIndex((floor) => number >= floor)] ?? null;
}

export function isError(level: LogLevel | null): boolean {
  return level === 'error' || level === 'fatal';
}

export function isProblem(level: LogLevel | null): boolean {
  return level === 'warn' || isError(level);
}

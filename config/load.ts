import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../domain/errors.ts';
import { createRedactor, type Redact } from '../domain/redact.ts';
import { Secret } from '../domain/secret.ts';
import { closest } from '../domain/text.ts';
import { formatPath, isRecord } from '../domain/validation.ts';
import { coerce, keysAt, sameWord } from './coerce.ts';
import { readSettingsFile, type Variables } from './file.ts';
import { Settings, VARIABLES } from './schema.ts';

const DEFAULT_FILE = 'sitrep.yaml';
/** Each takes a search for its line, and a wrong file can have thousands. */
const MAX_PROBLEMS_SHOWN = 20;

export interface Config extends Settings {
  /** The folder that relative paths in the settings start from. */
  baseDir: string;
  /** Masks what `redact.patterns` names, every secret in these settings, and what looks like a secret. */
  redactor: Redact;
}

/** What `sitrep.yaml` may hold, for editors and for forgiving how it is typed. */
export const settingsJsonSchema = z.toJSONSchema(Settings, { io: 'input', unrepresentable: 'any' });

/** Reads the named file, else `SITREP_CONFIG`, else `sitrep.yaml` if it is there, then the environment. */
export async function loadConfig(named?: string, variables: Variables = process.env): Promise<Config> {
  const path = named ?? (variables.SITREP_CONFIG || (existsSync(DEFAULT_FILE) ? DEFAULT_FILE : undefined));
  const file = path === undefined ? undefined : await readSettingsFile(path, variables);
  const given = Object.entries(VARIABLES).filter(([name]) => variables[name]);

  // Keys get their one spelling first, so that a variable replaces a key however that was typed.
  const values = coerce(file?.values ?? {}, settingsJsonSchema, file?.written);
  const merged = given.reduce((all, [name, key]) => withValue(all, key, variables[name]), values);
  const locate = (key: readonly PropertyKey[]): string =>
    given.find(([, its]) => formatPath(its) === formatPath(key))?.[0] ?? file?.locate(key) ?? 'settings';
  return configFrom(merged, { baseDir: path === undefined ? process.cwd() : dirname(resolve(path)), locate });
}

export function configFrom(
  typed: unknown,
  { baseDir = process.cwd(), locate = (_key: readonly PropertyKey[]): string => 'settings' } = {},
): Config {
  const values = coerce(typed, settingsJsonSchema);
  const result = Settings.safeParse(values, {
    error: (issue) => (issue.input === undefined ? 'is required' : undefined),
  });
  if (!result.success) {
    const problems = result.error.issues.flatMap((issue) => findProblems(issue, values));
    const told = problems
      .slice(0, MAX_PROBLEMS_SHOWN)
      .map(([key, why]) => `${locate(key)}: ${formatPath(key)}: ${why}`);
    if (problems.length > told.length) told.push(`and ${problems.length - told.length} more`);
    throw new InputError(told.join('\n'));
  }
  const settings = result.data;
  const redactor = createRedactor({ secrets: secretsIn(settings), patterns: settings.redact.patterns });
  return { ...settings, baseDir, redactor };
}

function findProblems(issue: z.core.$ZodIssue, values: unknown): [key: PropertyKey[], why: string][] {
  if (issue.code !== 'unrecognized_keys') return [[issue.path, issue.message.replace(/^Invalid \w+: /, '')]];
  const known = keysAt(values, settingsJsonSchema, issue.path);
  return issue.keys.map((key) => {
    if (known.some((one) => sameWord(one, key))) return [[...issue.path, key], 'this key is there twice'];
    const meant = closest(key, known);
    const hint = meant ? `did you mean ${meant}?` : `the keys here are ${known.join(', ')}`;
    return [[...issue.path, key], `unknown key; ${hint}`];
  });
}

function withValue(values: unknown, [key, ...rest]: string[], value: unknown): unknown {
  if (key === undefined) return value;
  const record = isRecord(values) ? values : {};
  return { ...record, [key]: withValue(record[key], rest, value) };
}

function secretsIn(value: unknown): string[] {
  if (value instanceof Secret) return [value.reveal()];
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(secretsIn) : [];
}

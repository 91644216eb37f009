import type { LogRecord } from '../record.ts';
import type { Assembled } from './assembler.ts';
import { isGuess } from './fields.ts';

/** How a record was read, for a person who wants to check. */
export interface Explanation {
  /** Outermost first. */
  transports: string[];
  format: string;
  /** As written. */
  time: string | null;
  level: string | null;
  service: string | null;
  traceId: string | null;
  text: string;
  /** For JSON and logfmt: the field that played each role, with "?" where only its value's shape suggested it. */
  fields: Record<string, string>;
}

export function explain(
  { first, envelope }: Assembled<unknown>,
  { level, traceId, text }: LogRecord,
): Explanation {
  const fields = Object.entries(first.fields ?? {}).map(
    ([role, field]) => [role, field.key + (isGuess(field) ? '?' : '')] as const,
  );
  return {
    transports: envelope.transports,
    format: first.format ?? 'text with no header',
    time: (envelope.time ?? first.time)?.toString() ?? null,
    level,
    service: first.service ?? envelope.service ?? null,
    traceId: traceId ?? envelope.traceId ?? null,
    text,
    fields: Object.fromEntries(fields),
  };
}

/** "JSON in CRI; time 2026-03-10T09:24:05Z; level error (from s)". */
export function inWords({ transports, format, fields, ...read }: Explanation): string {
  const parts = (['time', 'level', 'service', 'traceId'] as const).flatMap((role) => {
    if (read[role] === null) return role === 'time' || role === 'level' ? `no ${role}` : [];
    return `${role} ${read[role]}${fields[role] ? ` (from ${fields[role]})` : ''}`;
  });
  const others = Object.entries(fields).filter(([role]) => !(role in read));
  return [
    [format, ...transports.toReversed()].join(' in '),
    ...parts,
    ...others.map(([role, key]) => `${role} from ${key}`),
  ].join('; ');
}

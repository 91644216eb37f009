import type { AlertContext } from '../domain/context.ts';
import type { Readings } from './evidence-kind.ts';
import { evidenceKinds } from './kinds.ts';
import { type Diagnosis, rank } from './ranking/rank.ts';
import type { Observed } from './ranking/system.ts';

/** Has each kind of evidence say what it saw in its digest. */
export function observe(context: AlertContext, readings: Readings): Observed {
  const read = evidenceKinds.flatMap((kind) => {
    const digest = readings[kind.name]?.data ?? null;
    return digest === null ? [] : [{ kind, digest }];
  });
  const onset =
    read.map(({ kind, digest }) => kind.onset?.(digest) ?? null).find((time) => time !== null) ?? null;
  return Object.fromEntries(
    read.map(({ kind, digest }) => [kind.name, kind.observe(digest, context, onset, readings)]),
  );
}

export function diagnose(
  context: AlertContext,
  readings: Readings,
  observed = observe(context, readings),
): Diagnosis {
  const unread = Object.values(readings).some(({ status }) => status === 'failed');
  return rank(context, observed, unread);
}

import type { Logger } from 'pino';
import type { Config } from '../config/load.ts';
import type { Source } from '../connectors/source.ts';
import type { Store } from '../db/store.ts';
import { InputError } from '../domain/errors.ts';
import type { Incident } from '../domain/incident.ts';

export interface Attempt {
  /** Aborts when the result is no longer wanted. */
  signal: AbortSignal;
  /** With no retry to come, a passing fault is reported instead of thrown. */
  isLast: boolean;
}

/** All that the activities know of the world. */
export interface Dependencies {
  config: Config;
  store: Store;
  sources: Source[];
  log: Logger;
  now: () => number;
  /** The attempt that the calling activity is on. */
  attempt: () => Attempt;
}

export async function requireIncident(store: Store, id: string): Promise<Incident> {
  const incident = await store.findIncident(id);
  if (!incident) throw new InputError(`There is no incident ${id}`);
  return incident;
}

/** For calls made outside Temporal, which nothing retries. */
export function onlyAttempt(): Attempt {
  return { signal: new AbortController().signal, isLast: true };
}

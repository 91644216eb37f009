import { once } from 'node:events';
import { postedDeploys } from '../../activities/posted-deploys.ts';
import { requireDatabaseUrl } from '../../config/database.ts';
import type { Config } from '../../config/load.ts';
import { openActions } from '../../connectors/actions/registry.ts';
import { openSources } from '../../connectors/registry.ts';
import type { Source } from '../../connectors/source.ts';
import { throttled } from '../../connectors/throttle.ts';
import { DatabaseUnavailable, openDatabase } from '../../db/database.ts';
import { pendingMigrations } from '../../db/schema.ts';
import type { WorkerParts } from '../../workers/parts.ts';
import { createLogger, startTelemetry } from '../../workers/telemetry.ts';
import { version } from '../package.ts';

export const DEFAULT_PORT = 7400;

export type Parts = WorkerParts & { version: string; readMetrics(): Promise<string> };

/** What the API and the worker both stand on. */
export async function openParts(
  config: Config,
  lifetime: Lifetime,
  sources: Source[] = openSources(config.sources, config.baseDir),
): Promise<Parts> {
  const log = createLogger(config.logLevel ?? 'info', config.redactor);
  const database = openDatabase(requireDatabaseUrl(config), config.database.poolSize);
  lifetime.own({ stop: () => database.close() });
  const telemetry = lifetime.own(await startTelemetry(version));

  // A Postgres that is down now may be back soon, and /readyz says so meanwhile.
  const pending = await pendingMigrations(database).catch((error: unknown) => {
    if (!(error instanceof DatabaseUnavailable)) throw error;
    log.warn(error.message);
    return [];
  });
  if (pending.length > 0) throw new Error('The database is not up to date: run `sitrep migrate`');

  return {
    ...{ config, database, log, telemetry, version },
    actions: openActions(config.actions, config.baseDir),
    sources: [
      ...sources.map((source) => throttled(source, config.storms.readsPerSource)),
      postedDeploys(database),
    ],
    readMetrics: () => telemetry.readMetrics(),
  };
}

export interface Lifetime {
  /** Aborts on Ctrl-C, SIGTERM or a closed terminal. */
  signal: AbortSignal;
  /** Has the part stopped when the command ends, last in first out. */
  own<Part extends { stop(): Promise<void> }>(part: Part): Part;
  /** Ends the command with this error, for a part that dies by itself. */
  fail: (error: unknown) => void;
}

/** Starts the parts of a server command, keeps them until it is told to end, then stops them in order. */
export async function serveUntilStopped(start: (lifetime: Lifetime) => Promise<void>): Promise<void> {
  const ending = new AbortController();
  const parts: { stop(): Promise<void> }[] = [];
  const faults: unknown[] = [];
  // Not `once`: under npm a Ctrl-C arrives twice, and the second must not cut the shutdown short.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => ending.abort());

  const fail = (error: unknown): void => {
    if (!ending.signal.aborted) faults.push(error);
    ending.abort();
  };
  await start({ signal: ending.signal, fail, own: (part) => (parts.push(part), part) }).catch(fail);
  if (!ending.signal.aborted) await once(ending.signal, 'abort');

  for (const part of parts.reverse()) await part.stop().catch((error: unknown) => faults.push(error));
  if (faults.length > 0) throw faults[0];
}

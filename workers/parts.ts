import type { Logger } from 'pino';
import type { Config } from '../config/load.ts';
import type { ConfiguredAction } from '../connectors/actions/registry.ts';
import type { Source } from '../connectors/source.ts';
import type { Database } from '../db/database.ts';
import type { Telemetry } from './telemetry.ts';

export interface WorkerParts {
  config: Config;
  database: Database;
  sources: Source[];
  actions: ConfiguredAction[];
  log: Logger;
  telemetry: Telemetry;
}

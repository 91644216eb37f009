import type {
  FastifyBaseLogger,
  FastifyInstance,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from 'fastify';
import type { ZodTypeProvider } from 'fastify-type-provider-zod';
import type { Logger } from 'pino';
import type { ActionDependencies } from '../activities/actions/propose.ts';
import { onlyAttempt } from '../activities/dependencies.ts';
import type { Config } from '../config/load.ts';
import type { ConfiguredAction } from '../connectors/actions/registry.ts';
import type { Source } from '../connectors/source.ts';
import type { Database } from '../db/database.ts';
import { postgresStore } from '../db/postgres-store.ts';
import type { Intake } from './intake.ts';
import type { Outbox } from './outbox.ts';
import type { Workflows } from './temporal.ts';

/** Fastify, with each route's types taken from its zod schemas. */
export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** All that the routes know of the world. */
export interface ApiParts {
  config: Config;
  version: string;
  database: Database;
  sources: Source[];
  actions: ConfiguredAction[];
  workflows: Workflows;
  outbox: Outbox;
  intake: Intake;
  log: Logger;
  readMetrics(): Promise<string>;
}

/** For the routes that do what an activity does, on the spot. */
export function actionDependencies(parts: ApiParts): ActionDependencies {
  return { ...parts, store: postgresStore(parts.database), now: Date.now, attempt: onlyAttempt };
}

import { z } from 'zod';
import { DeployOutcome } from '../../domain/telemetry.ts';
import { oneLine } from '../../domain/text.ts';
import { Timestamp } from '../../domain/timestamp.ts';
import { detail, optional, Text } from './fields.ts';

export const Name = Text.transform(oneLine).pipe(z.string().min(1).max(200));
export const Link = z.url({ protocol: /^https?$/ }).max(2000);

/** What CI systems call the states of a job, so that a pipeline can pass its own on. */
const OUTCOMES = new Map<string, DeployOutcome>([
  ...['in_progress', 'running', 'started'].map((word) => [word, 'in_progress'] as const),
  ...['succeeded', 'success', 'successful'].map((word) => [word, 'succeeded'] as const),
  ...['failed', 'failure', 'error'].map((word) => [word, 'failed'] as const),
]);

export function parseOutcome(state: string): DeployOutcome | undefined {
  return OUTCOMES.get(state.trim().toLowerCase().replace(/[ -]/g, '_'));
}

export const PostedDeploy = z.object({
  service: Name,
  version: Name,
  time: optional(Timestamp),
  environment: optional(Name),
  // A word that is not known leaves the outcome unsaid, and loses no deploy.
  outcome: detail(z.string().transform(parseOutcome).pipe(DeployOutcome)),
  previousVersion: optional(Name),
  commit: optional(Name),
  url: optional(Link),
});
export type PostedDeploy = z.infer<typeof PostedDeploy>;

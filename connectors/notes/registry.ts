import { z } from 'zod';
import { Severity } from '../../domain/alert.ts';
import { Scope } from '../scope.ts';
import { connectorUnion } from '../settings.ts';
import type { Destination, NoteConnector } from './destination.ts';
import { pagerDutyNotes } from './pagerduty.ts';
import { slackNotes } from './slack/index.ts';
import { webhookNotes } from './webhook.ts';

const connectors: NoteConnector<z.ZodObject>[] = [slackNotes, pagerDutyNotes, webhookNotes];

/** The keys that every destination has, beside its connector's own. */
const Shared = z.object({
  name: z
    .string()
    .regex(/^[a-z][a-z\d-]{0,39}$/, 'expected lower-case letters, digits and hyphens')
    .optional()
    .describe('Default: its type. What has been sent is remembered under this name.'),
  minSeverity: Severity.default('info').describe('Milder incidents are not told of.'),
  environments: Scope.shape.environments.describe(
    'The incidents that it is for. * is a wildcard. Default: all.',
  ),
  fallback: Scope.shape.fallback.describe('With environments: also tell of incidents that name none.'),
});

const { Settings, connectorOf } = connectorUnion(connectors, Shared);
export type DestinationSettings = z.infer<typeof Settings>;

export const NoteSettings = z
  .array(Settings)
  .refine(
    (all) => new Set(all.map(destinationName)).size === all.length,
    'give each destination a name of its own',
  );

export interface ConfiguredDestination {
  name: string;
  settings: DestinationSettings;
  destination: Destination;
}

export function destinationName({ name, type }: DestinationSettings): string {
  return name ?? type;
}

export function openDestinations(all: DestinationSettings[], baseDir: string): ConfiguredDestination[] {
  return all.map((settings) => {
    const name = destinationName(settings);
    return { name, settings, destination: connectorOf(settings.type).open(settings, { name, baseDir }) };
  });
}

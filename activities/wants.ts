import type { Config } from '../config/load.ts';
import { resolveRoutes } from '../config/model.ts';
import type { Brief } from '../domain/brief.ts';
import type { Deploy } from '../domain/telemetry.ts';

/** What the settings call for after a brief. A workflow cannot read settings, and skips what has nothing to do. */
export interface Wants {
  model: boolean;
  notes: boolean;
  rollback: boolean;
}

export function decideWants(config: Config, brief: Brief): Wants {
  return {
    model: resolveRoutes(config.model) !== null && brief.verdict !== 'no_data',
    notes: config.notes.length > 0,
    rollback: config.actions.length > 0 && implicatedDeploy(brief) !== undefined,
  };
}

export function implicatedDeploy({ verdict, recovered, suspects: [lead] }: Brief): Deploy | undefined {
  const isTarget = verdict === 'likely_cause' && !recovered && lead?.related !== false && !lead?.replacedBy;
  return (isTarget && lead?.deploy) || undefined;
}

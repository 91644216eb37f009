import { renderMarkdown } from '../analysis/brief/render.ts';
import { closeIfIdle } from '../db/lifecycle.ts';
import { hasNotes } from '../db/notes.ts';
import { joinStorm, releaseFollowers } from '../db/storms.ts';
import { InputError } from '../domain/errors.ts';
import type { IncidentState } from '../domain/incident.ts';
import { passNumberInKey } from '../domain/step-key.ts';
import { FOLLOWER_GRACE_MS, stormFinding } from '../domain/storm.ts';
import { requireIncident } from './dependencies.ts';
import type { GateDependencies } from './gates.ts';
import { remember } from './remember.ts';
import { type Wants, decideWants } from './wants.ts';

/** Where an earlier run left off. The optional fields are missing from older histories. */
interface Resumption {
  details: string;
  wants: Wants;
  leadId: string | null;
  hasSpoken?: boolean;
  /** The look that made the current finding. */
  findingLook?: number;
}

export interface LifecycleActivities {
  /** For a run that picks up an incident where an earlier one ended. Null when it has no brief. */
  read_brief(incidentId: string): Promise<Resumption | null>;
  /** The incident's lead, or null when it leads itself. */
  join_storm(incidentId: string): Promise<string | null>;
  close_incident(incidentId: string): Promise<void>;
  close_if_idle(incidentId: string, idleMs: number): Promise<IncidentState & { quietMs: number }>;
}

export function createLifecycleActivities({
  database,
  store,
  config,
}: GateDependencies): LifecycleActivities {
  return {
    async read_brief(incidentId) {
      const [latest, { leadId }, hasSpoken] = await Promise.all([
        store.latestBrief(incidentId),
        requireIncident(store, incidentId),
        hasNotes(database, incidentId),
      ]);
      if (!latest) return null;
      const { brief, key } = latest;
      const findingLook = passNumberInKey(key);
      return {
        details: renderMarkdown(brief),
        wants: decideWants(config, brief),
        leadId,
        hasSpoken,
        findingLook,
      };
    },
    async join_storm(incidentId) {
      const brief = (await store.latestBrief(incidentId))?.brief;
      return joinStorm(database, incidentId, stormFinding(brief), config.storms.onsetWindow);
    },
    async close_incident(incidentId) {
      await releaseFollowers(database, incidentId, FOLLOWER_GRACE_MS);
      await database.transaction((transaction) => remember(transaction, incidentId));
    },
    async close_if_idle(incidentId, idleMs) {
      const state = await closeIfIdle(database, incidentId, idleMs);
      if (!state) throw new InputError(`There is no incident ${incidentId}`);
      return state;
    },
  };
}

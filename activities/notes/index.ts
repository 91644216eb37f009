import { openDestinations } from '../../connectors/notes/registry.ts';
import { isFor } from '../../connectors/scope.ts';
import { requireIncident } from '../dependencies.ts';
import type { GateDependencies } from '../gates.ts';
import { reconcile, type Unfinished } from './reconcile.ts';

export interface NoteActivities {
  /** The names of those that are for the incident's environment. */
  list_destinations(incidentId: string): Promise<string[]>;
  /** Brings one destination up to date. Null when there is nothing left to send. */
  send_notes(incidentId: string, destination: string, earlier: Unfinished | null): Promise<Unfinished | null>;
}

export function createNoteActivities(dependencies: GateDependencies): NoteActivities {
  const { config, store } = dependencies;
  const destinations = openDestinations(config.notes, config.baseDir);
  return {
    async list_destinations(incidentId) {
      const { environment } = await requireIncident(store, incidentId);
      return destinations.filter(({ settings }) => isFor(settings, environment)).map(({ name }) => name);
    },
    async send_notes(incidentId, destination, earlier) {
      const configured = destinations.find(({ name }) => name === destination);
      // The settings may have changed since the list was made.
      return configured ? reconcile(incidentId, configured, earlier, dependencies) : null;
    },
  };
}

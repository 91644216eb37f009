import { withoutHeldExplanation } from '../../analysis/brief/explanation.ts';
import { incidentUrl } from '../../config/links.ts';
import type { LinkedIncident, Report } from '../../connectors/notes/destination.ts';
import { listGates } from '../../db/gates.ts';
import { listPages } from '../../db/notes.ts';
import { listFollowers } from '../../db/storms.ts';
import type { Incident } from '../../domain/incident.ts';
import { requireIncident } from '../dependencies.ts';
import type { GateDependencies } from '../gates.ts';
import { questionsFrom } from './questions.ts';

/** Undefined until there is a brief. */
export async function readReport(
  incidentId: string,
  destination: string,
  { database, store, config }: GateDependencies,
): Promise<Report | undefined> {
  const [incident, latest, gates, followers] = await Promise.all([
    requireIncident(store, incidentId),
    store.latestBrief(incidentId),
    listGates(database, incidentId),
    listFollowers(database, incidentId),
  ]);
  if (!latest) return undefined;
  const linked = (one: Incident): LinkedIncident => ({ ...one, url: incidentUrl(config, one.id) });
  return {
    incident: linked(incident),
    brief: withoutHeldExplanation(latest.brief),
    revision: latest.revision,
    gates,
    lead: incident.leadId === null ? null : linked(await requireIncident(store, incident.leadId)),
    followers: followers.map(linked),
    pages: await listPages(database, [incidentId, ...followers.map(({ id }) => id)]),
    questions: await questionsFrom(database, incidentId, destination),
  };
}

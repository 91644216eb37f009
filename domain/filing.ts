import type { Alert } from './alert.ts';
import { environmentSpellings, normalEnvironment } from './environment.ts';
import { groupBy } from './group-by.ts';
import { type Episode, groupKey, alertGroupKey, alertIdentity } from './intake.ts';
import { type Labels, locate, type Location } from './labels.ts';

// Within a group, clusters and namespaces keep incidents apart. The first incident has the group's own key, so that an
// alert which names neither, as many senders' do not, still finds it. A later one elsewhere has its location added.

export interface OpenIncident {
  id: string;
  location: Location;
}

/** An incident is where the first of its alerts that name a cluster, or a namespace, say. */
export function commonLocation(labels: Labels[], known: Location | null): Location {
  return labels.map(locate).reduce(merged, known ?? NOWHERE);
}

/** Every key that an alert's incident may have. Some were stored with the environment as its alert spelt it. */
export function possibleKeys(
  alert: Alert,
  { cluster, namespace } = locate(alert.labels),
): [located: string, ...others: string[]] {
  const { environment } = alert;
  const spellings = environment === null ? [] : environmentSpellings(environment);
  const located = (...location: (string | null)[]): string =>
    groupKey(alert, environment && normalEnvironment(environment), ...location);
  return [
    located(cluster, namespace),
    ...(cluster && namespace ? [located(cluster, null), located(null, namespace)] : []),
    alertGroupKey(alert),
    ...spellings.map((spelling) => groupKey(alert, spelling)),
  ];
}

/** Sorts alerts by the key of the incident that holds them, or should. Both maps are by such keys. */
export function fileAlerts(
  alerts: Alert[],
  open: ReadonlyMap<string, OpenIncident> = new Map(),
  episodes: ReadonlyMap<string, Episode[]> = new Map(),
): Map<string, Alert[]> {
  const locations = new Map([...open].map(([key, { location }]) => [key, location]));
  const known = new Map([...episodes].map(([key, some]) => [key, groupBy(some, alertIdentity)]));

  return groupBy(alerts, (alert) => {
    const location = locate(alert.labels);
    const keys = possibleKeys(alert, location);
    const [located, usual] = [keys[0], alertGroupKey(alert)];
    const own = (key: string): Episode[] => known.get(key)?.get(alertIdentity(alert)) ?? [];
    const holds = (key: string): boolean =>
      own(key).some(({ status, startsAt, incidentId }) =>
        status === 'firing' ? incidentId === open.get(key)?.id : startsAt === alert.startsAt,
      );
    const key =
      keys.find(holds) ??
      keys.find((one) => agree(locations.get(one), location)) ??
      keys.find((one) => !locations.has(one) && own(one).length > 0) ??
      (locations.has(usual) ? located : usual);
    locations.set(key, merged(locations.get(key) ?? NOWHERE, location));
    return key;
  });
}

const NOWHERE: Location = { cluster: null, namespace: null };

function merged(first: Location, later: Location): Location {
  return { cluster: first.cluster ?? later.cluster, namespace: first.namespace ?? later.namespace };
}

function agree(incident: Location | undefined, alert: Location): boolean {
  if (!incident) return false;
  const [a, b] = [merged(incident, alert), merged(alert, incident)];
  return a.cluster === b.cluster && a.namespace === b.namespace;
}

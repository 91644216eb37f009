import type { Store } from '../../db/store.ts';
import type { Incident } from '../../domain/incident.ts';
import { locate } from '../../domain/labels.ts';

/** Enough of a storm's alerts to see its clusters. */
const MAX_ALERTS = 100;

/** Where an incident is, which decides the sources that are read for it. */
export async function locateIncident(
  { id, environment, title }: Incident,
  store: Store,
): Promise<{
  environment: string | null;
  clusters: string[];
  namespaces: string[];
  labels: Record<string, string>;
}> {
  const alerts = await store.listAlerts(id, MAX_ALERTS);
  const named = (part: 'cluster' | 'namespace'): string[] => [
    ...new Set(alerts.flatMap(({ labels }) => locate(labels)[part] ?? [])),
  ];
  const { labels = {} } = alerts.find(({ name }) => name === title) ?? alerts[0] ?? {};
  return { environment, clusters: named('cluster'), namespaces: named('namespace'), labels };
}

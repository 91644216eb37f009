import { labelValue } from '../../connectors/alerts/labels.ts';
import type { ReadRequest } from '../../connectors/source.ts';
import type { Store } from '../../db/store.ts';
import type { Incident } from '../../domain/incident.ts';

/** As many as a look reads, so that the same sources answer. */
const MAX_ALERTS = 100;

/** Where an incident is, which decides the sources that are read for it. */
export async function placeOf(
  { id, environment }: Incident,
  store: Store,
): Promise<Pick<ReadRequest, 'environment' | 'clusters'>> {
  const alerts = await store.listAlerts(id, MAX_ALERTS);
  const clusters = new Set(alerts.flatMap(({ labels }) => labelValue(labels, 'cluster') ?? []));
  return { environment, clusters: [...clusters] };
}

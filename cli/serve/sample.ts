import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { readRecording } from '../../connectors/recording/index.ts';
import type { Database } from '../../db/database.ts';
import { openSince, resolveByHand } from '../../db/lifecycle.ts';
import { IncidentDetail } from '../../domain/incident-detail.ts';
import { MINUTE } from '../../domain/time.ts';
import type { ApiClient } from '../api-client.ts';
import { packageRoot } from '../package.ts';

export const SAMPLE = join(packageRoot, 'examples/incidents/bad-deploy');
/** When the alert of 0.1.0's sample began. */
const FORMER_SAMPLE_START = '2026-12-21T13:30:26.189Z';

/** Sends the sample's alert through the real webhook, and waits for its brief. */
export async function triageSample(
  client: ApiClient,
  alertBody: unknown,
  signal: AbortSignal,
): Promise<IncidentDetail> {
  console.error('No sources are configured, so here is an incident recorded from the demo shop\n');
  const Accepted = z.object({ incidents: z.tuple([z.string()]) });
  const { incidents } = await client.post(['webhooks', 'alertmanager'], alertBody, Accepted);
  for (const deadline = Date.now() + 2 * MINUTE; Date.now() < deadline;) {
    const incident = await client.get(['api', 'incidents', incidents[0]], IncidentDetail);
    if (incident.brief) return incident;
    await sleep(100, undefined, { signal });
  }
  throw new Error('The sample got no brief; SITREP_LOG_LEVEL=debug will show why');
}

/**
 * Left open beside real sources, the sample's incidents would take in real alerts for services of the same names.
 * Those of the former sample would also take in the alert of this one.
 */
export async function retireSample(database: Database, isShown: boolean): Promise<void> {
  const Body = z.object({ alerts: z.tuple([z.object({ startsAt: z.string() })]) });
  const { alerts } = Body.parse((await readRecording(SAMPLE)).alertBody);
  for (const start of [FORMER_SAMPLE_START, ...(isShown ? [] : [alerts[0].startsAt])]) {
    for (const id of await openSince(database, start)) await resolveByHand(database, id, 'sitrep');
  }
}

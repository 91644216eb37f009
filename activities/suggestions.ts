import { toPattern } from '../analysis/memory/pattern.ts';
import { similar } from '../analysis/memory/similar.ts';
import { incidentUrl } from '../config/links.ts';
import { unlessAborted } from '../connectors/http/abort.ts';
import type { Brief } from '../domain/brief.ts';
import type { AlertContext } from '../domain/context.ts';
import { errorMessage } from '../domain/errors.ts';
import type { Incident } from '../domain/incident.ts';
import type { RunbookLink, SeenBefore } from '../domain/memory.ts';
import { SECOND } from '../domain/time.ts';
import type { Dependencies } from './dependencies.ts';
import { ownRunbook, runbooksFromFolder } from './runbooks.ts';

/** The most that a brief waits for Postgres, and for a folder that is being read for the first time. */
const DATABASE_WAIT_MS = SECOND;
const FOLDER_WAIT_MS = 3 * SECOND;
const MAX_ALERTS = 20;

/** A finished brief with what was seen before and the runbooks that fit. Whatever fails here is only left out. */
export async function withSuggestions(
  brief: Brief,
  incident: Incident,
  context: AlertContext,
  dependencies: Dependencies,
): Promise<Brief> {
  const { store, log } = dependencies;
  const orNone = <Item>(what: string, waitMs: number, find: Promise<Item[]>): Promise<Item[]> =>
    unlessAborted(find, AbortSignal.timeout(waitMs)).catch((error: unknown) => {
      log.warn({ incidentId: incident.id, why: errorMessage(error) }, `the brief goes without ${what}`);
      return [];
    });

  const findRunbooks = async (): Promise<RunbookLink[]> => {
    const alerts = await orNone(
      "its alerts' labels",
      DATABASE_WAIT_MS,
      store.listAlerts(incident.id, MAX_ALERTS),
    );
    const own = ownRunbook(alerts);
    const found = await orNone(
      'runbooks',
      FOLDER_WAIT_MS,
      runbooksFromFolder({ context, alerts, brief }, dependencies),
    );
    return [...own, ...found.filter(({ url }) => url !== own[0]?.url)];
  };
  const [seenBefore, runbooks] = await Promise.all([
    orNone('memories', DATABASE_WAIT_MS, recall(brief, incident, dependencies)),
    findRunbooks(),
  ]);
  return { ...brief, seenBefore, runbooks };
}

async function recall(
  brief: Brief,
  incident: Incident,
  { store, config }: Dependencies,
): Promise<SeenBefore[]> {
  const pattern = toPattern(brief);
  if (!pattern.signs.some(({ telling }) => telling)) return [];
  return similar(pattern, await store.recall(incident, pattern)).map(({ memory, why, isKept }) => ({
    ...memory,
    ageMs: Date.parse(incident.openedAt) - Date.parse(memory.closedAt),
    why,
    url: isKept ? incidentUrl(config, memory.incidentId) : null,
  }));
}

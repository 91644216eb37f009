import { requireDatabaseUrl } from '../../config/database.ts';
import { temporalConnection } from '../../config/temporal.ts';
import { openDatabase } from '../../db/database.ts';
import { pendingMigrations } from '../../db/schema.ts';
import { errorMessage } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import { type Breach, findBreaches, INVARIANTS } from '../../domain/invariants.ts';
import { count } from '../../domain/text.ts';
import type { Check, Examination, CheckResult } from './check.ts';

const subject = 'incidents';
const MAX_NAMED = 3;

/** What keeps this from running is a fault of Postgres or Temporal, whose own checks report it. */
export const checkInvariants: Check = async (examination) => {
  const { database, temporal } = examination.config;
  if (!database.url || !temporal.address) return [];
  return examineIncidents(examination).catch((error: unknown) => [
    { subject, status: 'skip', detail: `not checked: ${errorMessage(error)}` },
  ]);
};

async function examineIncidents({ config }: Examination): Promise<CheckResult[]> {
  const { Client, Connection } = await import('@temporalio/client');
  const { runsIn } = await import('../../api/reconciler/runs.ts');
  const { GRACE_MS, survey } = await import('../../api/reconciler/survey.ts');
  const connection = Connection.lazy({ ...(await temporalConnection(config)), interceptors: [] });
  const runs = runsIn(new Client({ connection, namespace: config.temporal.namespace }));
  const database = openDatabase(requireDatabaseUrl(config), 1);
  try {
    if ((await pendingMigrations(database)).length > 0) throw new Error('the database is not migrated');
    const breaches: Breach[] = [];
    let open = 0;
    for await (const { incidents, fault } of survey({ config, database, runs })) {
      if (fault) throw new Error(errorMessage(fault));
      open += incidents.filter(({ status }) => status === 'open').length;
      breaches.push(...incidents.flatMap((facts) => findBreaches(facts, GRACE_MS)));
    }
    if (breaches.length === 0)
      return [{ subject, status: 'ok', detail: `${open} open, and every invariant holds` }];
    return [...groupBy(breaches, ({ invariant }) => invariant)].map(([invariant, broken]) =>
      report(INVARIANTS[invariant].statement, broken),
    );
  } finally {
    await Promise.all([database.close(), connection.close()]);
  }
}

function report(statement: string, breaches: Breach[]): CheckResult {
  const stuck = breaches.filter(({ repair }) => repair === null);
  const named = (stuck.length > 0 ? stuck : breaches)
    .slice(0, MAX_NAMED)
    .map(({ incidentId, why }) => `${incidentId} (${why})`);
  const advice =
    stuck.length > 0
      ? 'Its workflow keeps dying: find the cause in Temporal UI, then look again or resolve the incident'
      : 'A running `sitrep api` repairs this';
  return {
    subject,
    status: stuck.length > 0 ? 'fail' : 'warn',
    detail: `${count(breaches.length, 'exception')} to "${statement}": ${named.join(', ')}. ${advice}`,
  };
}

import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { BETWEEN_BATCHES_MS, BETWEEN_SWEEPS_MS, sweep } from '../../api/reconciler/reconciler.ts';
import { runsIn } from '../../api/reconciler/runs.ts';
import { sum } from '../../analysis/statistics.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { Figure } from '../figure.ts';
import { type Cpu, ratePerSecond, waitFor } from './measure.ts';
import { type Rig, withRig } from './rig.ts';

const OPEN = 10_000;

/** What one round of the reconciler costs its own process, Postgres and Temporal when nothing is wrong. Linux only. */
export function run(): Promise<Figure[]> {
  return withRig(
    () => ({}),
    async (rig) => {
      await openIncidents(rig);
      const parts = {
        config: { notes: [] },
        database: rig.database,
        runs: runsIn(rig.temporal),
        log: pino(),
      };
      const round = await spent(rig, async () => {
        await sleep(BETWEEN_SWEEPS_MS);
        const { breaches, fault } = await sweep(parts, () => sleep(BETWEEN_BATCHES_MS));
        if (fault || breaches.length > 0)
          throw new Error('The sweep found something wrong', { cause: fault });
      });
      const idle = await spent(rig, () => sleep(round.ms));
      console.error({ round, idle });

      const percent = (100 * (sum(Object.values(round.cpuMs)) - sum(Object.values(idle.cpuMs)))) / round.ms;
      return [
        {
          name: `Reconciler at ${OPEN} open incidents, with Postgres and Temporal, over idle`,
          unit: '% of a core',
          value: percent,
          baseline: { name: 'the limit', value: 5 },
          target: { atMost: 1 },
        },
        {
          name: 'One round',
          unit: 's',
          value: round.ms / SECOND,
          baseline: { name: 'the limit', value: 60 },
          target: { atMost: 1 },
        },
      ];
    },
  );
}

/** Each has a brief and no note, which is the dearest to check. No worker takes their workflows, so they stay running. */
async function openIncidents({ database, temporal }: Rig): Promise<void> {
  await database.query(
    `WITH opened AS (
       INSERT INTO incidents (id, group_key, version, title, severity, workflow_id, started_at, has_brief)
       SELECT n, n, 1, 'HighErrorRate', 'warning', 'incident-checkout-prod-' || n, now(), true
       FROM generate_series(0, $1 - 1) n RETURNING id)
     INSERT INTO briefs (incident_id, revision, key, brief) SELECT id, 1, 'look-1', '{}' FROM opened`,
    [OPEN],
  );
  await database.query('ANALYZE');
  await ratePerSecond(OPEN, (index) =>
    temporal.workflow.start('incident', {
      workflowId: `incident-checkout-prod-${index}`,
      taskQueue: 'nobody',
    }),
  );
  const isIndexed = async (): Promise<boolean> => (await temporal.workflow.count()).count === OPEN;
  await waitFor(isIndexed, 2 * SECOND, 30 * MINUTE);
}

async function spent(rig: Rig, work: () => Promise<unknown>): Promise<{ ms: number; cpuMs: Cpu }> {
  const read = (): Cpu => {
    const { user, system } = process.cpuUsage();
    return { ...rig.cpu(), Sitrep: Math.round((user + system) / 1000) };
  };
  const [began, before] = [performance.now(), read()];
  await work();
  const used = Object.entries(read()).map(([name, ms]) => [name, ms - (before[name] ?? 0)] as const);
  return { ms: performance.now() - began, cpuMs: Object.fromEntries(used) };
}

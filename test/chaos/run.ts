import { Random } from '../../domain/random.ts';
import { folderWith } from '../support/folder-with.ts';
import { badDeploy } from '../support/telemetry.ts';
import { check } from './checker.ts';
import { startCluster } from './cluster.ts';
import { type FaultName, FAULTS, type Stage } from './faults.ts';
import { startTraffic } from './traffic.ts';
import { startWorld } from './world.ts';

/** How many faults may be under way or waiting for their lane. */
const WINDOW = 12;

/** Makes the faults under a stream of alerts and approvals, then reports what went wrong. */
export async function runChaos(faults: FaultName[], seed: number, main?: string) {
  const dir = folderWith();
  const world = await startWorld();
  const cluster = await startCluster(
    `${dir}/data`,
    world.settingsWith(await badDeploy(dir)),
    world.env,
    main,
  );
  const traffic = startTraffic(cluster);
  const random = new Random(`chaos ${seed}`);
  const stage = { cluster, world, traffic, draw: (limit: number) => random.below(limit) };
  try {
    const missed = await strikeAll(faults, stage).finally(() => traffic.stop());
    for (const part of ['source', 'model', 'chat'] as const) world.health[part] = 'well';
    const { problems, ...totals } = await check(stage);
    return {
      faults: faults.length - missed.length,
      alerts: traffic.acknowledged.length,
      ...totals,
      problems: [...missed, ...problems],
    };
  } finally {
    await cluster.close();
    await world.close();
  }
}

/** Returns why a fault found nothing to strike, which is where the run stops. */
async function strikeAll(faults: FaultName[], stage: Stage) {
  const lanes = new Map<string, Promise<void>>();
  const underWay = new Set<Promise<void>>();
  const missed: string[] = [];
  let struck = 0;
  for (const name of faults) {
    const { lane, strike } = FAULTS[name];
    const fault = (lanes.get(lane) ?? Promise.resolve())
      .then(async () => {
        if (missed.length > 0) throw new Error('an earlier fault missed');
        await strike(stage);
        if (++struck % 20 === 0)
          process.stderr.write(`${struck} faults, ${stage.traffic.acknowledged.length} alerts\n`);
      })
      .catch((error: Error) => void missed.push(`${name}: ${error.message}`))
      .finally(() => underWay.delete(fault));
    lanes.set(lane, fault);
    underWay.add(fault);
    if (underWay.size >= WINDOW) await Promise.race(underWay);
  }
  await Promise.all(underWay);
  return missed;
}

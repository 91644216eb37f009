import { readFileSync } from 'node:fs';
import { HOUR } from '../../domain/time.ts';
import type { Figure } from '../figure.ts';
import { ratePerSecond, waitFor } from './measure.ts';
import { countRows, withRig } from './rig.ts';
import { sampleAlerts, sampleSettings } from './speed.ts';

const MARKS = (process.env.BENCH_OPEN_INCIDENTS ?? '1000,10000').split(',').map(Number);

/** A worker's peak memory as incidents pile up and none resolves. Each has one look. Linux only. */
export async function run(): Promise<Figure[]> {
  const alertIn = await sampleAlerts();
  return withRig(
    () => ({ ...sampleSettings(), triage: { lookAgainAfter: [] } }),
    async (rig) => {
      const [post, worker] = await Promise.all([rig.startApi(), rig.startWorker()]);
      const figures: Figure[] = [];
      let opened = 0;
      for (const mark of MARKS) {
        await ratePerSecond(mark - opened, () => post(alertIn(`open-${opened++}`)));
        await waitFor(
          async () => (await countRows(rig, 'incidents WHERE NOT has_brief')) === 0,
          2000,
          3 * HOUR,
        );
        const peakKb = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${worker.pid}/status`, 'utf8'))?.[1];
        const value = Number(peakKb) / 1000;
        console.error(`${mark} open: ${Math.round(value)} MB`);
        figures.push({
          name: `Worker's peak memory with ${mark} open incidents`,
          unit: 'MB',
          value,
          baseline: { name: 'the limit', value: 600 },
          target: { atMost: 1 },
        });
      }
      return figures;
    },
  );
}

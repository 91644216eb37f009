import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { writeRecording } from '../../connectors/recording/index.ts';
import type { Edge } from '../../domain/telemetry.ts';
import { MINUTE, SECOND, toIso } from '../../domain/time.ts';
import type { Figure } from '../figure.ts';
import { quantile, waitFor } from './measure.ts';
import { alertBody, countRows, withRig } from './rig.ts';

const ALERTS = Number(process.env.BENCH_STORM_ALERTS ?? 50_000);
const SERVICES = Array.from({ length: 200 }, (_, index) => `service-${index}`);

/** One database fails, and each of 200 services that call it alerts, one request an alert, for a minute. */
export function run(): Promise<Figure[]> {
  const now = Date.now();
  return withRig(
    async (dir) => ({
      sources: [await failingDatabase(join(dir, 'recording'), now)],
      triage: { maxServices: 250 },
    }),
    async (rig) => {
      const [post] = await Promise.all([rig.startApi(), rig.startWorker()]);
      const began = performance.now();
      const acknowledged: Promise<number>[] = [];
      for (let index = 0; index < ALERTS; index++) {
        const due = began + (index / ALERTS) * MINUTE;
        if (due > performance.now()) await sleep(due - performance.now());
        const labels = { service: SERVICES[index % SERVICES.length] ?? '', instance: `pod-${index}` };
        // From when it was due, so that a sender held up by a slow answer hides nothing.
        acknowledged.push(post(alertBody(labels, toIso(now))).then(() => performance.now() - due));
      }
      const slowest = quantile(await Promise.all(acknowledged), 0.99);
      await waitFor(async () => (await countRows(rig, 'incidents WHERE NOT has_brief')) === 0, 250);
      const briefedAfter = (performance.now() - began - MINUTE) / SECOND;
      await waitFor(async () => (await countRows(rig, 'incidents WHERE cause IS NULL')) === 0, 250);

      const against = (name: string, value: number): Figure['baseline'] => ({ name, value });
      return [
        {
          name: 'Alerts stored',
          unit: 'alerts',
          value: await countRows(rig, 'alerts'),
          baseline: against('sent', ALERTS),
          target: { atLeast: 1 },
        },
        {
          name: '99% acknowledged within',
          unit: 'ms',
          value: slowest,
          baseline: against('the limit', SECOND),
          target: { atMost: 1 },
        },
        {
          name: 'Every incident briefed',
          unit: 's after the last alert',
          value: briefedAfter,
          baseline: against('the limit', 60),
          target: { atMost: 1 },
        },
        {
          name: 'Incidents that lead',
          unit: 'incidents',
          value: await countRows(rig, 'incidents WHERE lead_id IS NULL'),
          baseline: against('faults', 1),
          target: { atMost: 1 },
        },
      ];
    },
  );
}

async function failingDatabase(path: string, now: number): Promise<object> {
  const times = Array.from({ length: 240 }, (_, index) => now - (239 - index) * 15 * SECOND);
  const values = (normal: number, broken: number): number[] =>
    times.map((time, index) => (time > now - 2 * MINUTE ? broken : normal) * (1 + (index % 7) / 100));
  await writeRecording(path, {
    alertBody: {},
    edges: SERVICES.map((service): Edge => [service, 'database']),
    series: ['database', ...SERVICES].flatMap((service) => [
      { service, metric: 'latency_p90_seconds', times, values: values(0.05, 1) },
      { service, metric: 'requests_per_second', times, values: values(20, 20) },
      { service, metric: 'cpu_cores', times, values: values(0.2, service === 'database' ? 4 : 0.2) },
    ]),
  });
  return { type: 'recording', path };
}

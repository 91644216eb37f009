import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';
import type { Backfill } from './prometheus.ts';
import { until } from './until.ts';

/** A real VictoriaMetrics, holding these series at these epoch seconds. Their names may have dots. */
export async function startVictoriaMetricsWith(folder: string, series: Backfill[], times: number[]) {
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const args = [`-httpListenAddr=${address}`, '-storageDataPath=data'];
  const command = {
    name: 'VictoriaMetrics',
    file: 'victoria-metrics',
    args,
    folder,
    cwd: folder,
    signal: undefined,
  };
  const { stop } = await serve(command, (log) => log.includes('starting http server'));

  const lines = series.map(({ name, labels, valueAt }) => {
    const sampled = times.filter((time) => valueAt(time) !== undefined);
    const timestamps = sampled.map((time) => time * 1000);
    return JSON.stringify({
      metric: { __name__: name, ...labels },
      values: sampled.map(valueAt),
      timestamps,
    });
  });
  await until('VictoriaMetrics', async () => (await fetch(`${url}/health`)).ok);
  await fetch(`${url}/api/v1/import`, { method: 'POST', body: lines.join('\n') });
  await until('every series', async () => {
    await fetch(`${url}/internal/force_flush`);
    const exported = await fetch(
      `${url}/api/v1/export?${new URLSearchParams({ 'match[]': '{__name__!=""}' })}`,
    );
    return (await exported.text()).trim().split('\n').length >= series.length;
  });
  return { url, stop };
}

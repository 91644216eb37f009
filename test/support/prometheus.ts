import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';

export interface Backfill {
  name: string;
  labels: Record<string, string>;
  /** Given epoch seconds. `undefined` leaves the sample out. */
  valueAt(seconds: number): number | undefined;
}

/** A real Prometheus below the path /prom, holding these series at these epoch seconds. */
export async function startPrometheusWith(
  folder: string,
  series: Backfill[],
  times: number[],
  rules: object[] = [],
) {
  const lines = series.flatMap(({ name, labels, valueAt }) => {
    const pairs = Object.entries(labels).map(([label, value]) => `${label}=${JSON.stringify(value)}`);
    const sampled = times.filter((time) => valueAt(time) !== undefined);
    return sampled.map((time) => `${name}{${pairs.join(',')}} ${valueAt(time)} ${time}\n`);
  });
  writeFileSync(join(folder, 'samples.txt'), `${lines.join('')}# EOF\n`);
  execFileSync('promtool', ['tsdb', 'create-blocks-from', 'openmetrics', 'samples.txt', 'data'], {
    cwd: folder,
  });
  return startPrometheus(folder, { rules });
}

/** A real Prometheus that scrapes these jobs and evaluates these rules, each every second. */
export async function startPrometheus(
  folder: string,
  { jobs = [], rules = [] }: { jobs?: object[]; rules?: object[] },
) {
  const global = { scrape_interval: '1s', evaluation_interval: '1s' };
  writeFileSync(join(folder, 'rules.yml'), stringify({ groups: [{ name: 'all', rules }] }));
  writeFileSync(
    join(folder, 'prometheus.yml'),
    stringify({ global, scrape_configs: jobs, rule_files: ['rules.yml'] }),
  );
  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}/prom`;
  const args = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    `--web.listen-address=${address}`,
    `--web.external-url=${url}`,
  ];
  const command = { name: 'Prometheus', file: 'prometheus', args, folder, cwd: folder, signal: undefined };
  const { stop } = await serve(command, (log) => log.includes('Server is ready'));
  const query = async (
    text: string,
  ): Promise<{ metric: Record<string, string>; value: [number, string] }[]> =>
    (await (await fetch(`${url}/api/v1/query?${new URLSearchParams({ query: text })}`)).json()).data.result;
  return { url, stop, query };
}

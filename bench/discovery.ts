import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../cli/stack/child.ts';
import { freePort } from '../cli/stack/ports.ts';
import { PrometheusSource } from '../connectors/prometheus/prometheus-source.ts';
import { PrometheusSettings } from '../connectors/prometheus/settings.ts';
import { HOUR, SECOND } from '../domain/time.ts';
import type { Figure } from './figure.ts';

const TARGETS = 500;
const REPLICAS = 2;
const SCRAPES = 5;
/** Each has 14 series for each of 14 routes and 2 statuses, which with the rest makes 400 for a target. */
const HISTOGRAMS = [
  ['http_server_request_duration_seconds', 'http_response_status_code'],
  ['http_request_duration_seconds', 'code'],
  ['http_server_requests_seconds', 'status'],
  ['flask_http_request_duration_seconds', 'status'],
  ['home_made_handler_seconds', 'status'],
] as const;
const BOUNDS = ['0.005', '0.01', '0.025', '0.05', '0.1', '0.25', '0.5', '1', '2.5', '5', '10', '+Inf'];

function page(service: number, count: number): string {
  const [name, status] = HISTOGRAMS[service % HISTOGRAMS.length] ?? HISTOGRAMS[0];
  const served = Array.from({ length: 28 }, (_, index) => {
    const labels = `route="/${index >> 1}",${status}="${index % 2 ? 500 : 200}"`;
    const buckets = BOUNDS.map((le) => `${name}_bucket{${labels},le="${le}"}`);
    return [...buckets, `${name}_count{${labels}}`, `${name}_sum{${labels}}`];
  });
  const callee = `{server_address="service-${(service + 1) % (TARGETS / REPLICAS)}",server_port="80"}`;
  const calls = ['count', 'sum'].map((part) => `http_client_request_duration_seconds_${part}${callee}`);
  const all = [...served.flat(), ...calls, 'process_cpu_seconds_total', 'process_resident_memory_bytes'];
  return `# TYPE ${name} histogram\n${all.map((series) => `${series} ${count}\n`).join('')}`;
}

/** Discovery and one read of metrics, on a real Prometheus from the PATH that scrapes 500 targets. */
export async function run(): Promise<Figure[]> {
  const pages = createServer(({ url = '' }, response) => {
    response.setHeader('content-type', 'text/plain; version=0.0.4');
    response.end(page(Number(url.slice(1)), Math.round(performance.now() / 100)));
  }).listen(0, '127.0.0.1');
  await once(pages, 'listening');
  const folder = mkdtempSync(join(tmpdir(), 'sitrep-bench-'));
  const targets = Array.from({ length: TARGETS }, (_, index) => {
    const service = Math.floor(index / REPLICAS);
    const labels = {
      job: `service-${service}`,
      instance: `host-${index}:9100`,
      __metrics_path__: `/${service}`,
    };
    return { targets: [`127.0.0.1:${(pages.address() as AddressInfo).port}`], labels };
  });
  const scrape_configs = [{ job_name: 'all', scrape_interval: '15s', static_configs: targets }];
  writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ scrape_configs }));
  const address = `127.0.0.1:${await freePort()}`;
  const args = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    `--web.listen-address=${address}`,
  ];
  const command = { name: 'Prometheus', file: 'prometheus', args, folder, cwd: folder, signal: undefined };
  try {
    const server = await serve(command, (log) => log.includes('Server is ready'));
    return await measure(`http://${address}`).finally(() => server.stop());
  } finally {
    pages.close();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function measure(url: string): Promise<Figure[]> {
  async function value(query: string): Promise<number> {
    const answer = await fetch(`${url}/api/v1/query?${new URLSearchParams({ query }).toString()}`);
    const { data } = (await answer.json()) as { data: { result: { value: [number, string] }[] } };
    return Number(data.result[0]?.value[1] ?? 0);
  }
  async function queriesSoFar(): Promise<number> {
    const own = await (await fetch(`${url}/metrics`)).text();
    const counts = own.matchAll(/^prometheus_http_requests_total\{.*handler="\/api.*\} (\d+)/gm);
    return [...counts].reduce((sum, [, count]) => sum + Number(count), 0);
  }
  async function cost<Result>(
    work: () => Promise<Result>,
  ): Promise<{ result: Result; seconds: number; queries: number }> {
    const [before, began] = [await queriesSoFar(), performance.now()];
    const result = await work();
    return {
      result,
      seconds: (performance.now() - began) / SECOND,
      queries: (await queriesSoFar()) - before,
    };
  }

  while ((await value(`count(count_over_time(up[1h]) >= ${SCRAPES})`)) < TARGETS) await sleep(SECOND);
  const scan = await cost(() => value('count({__name__!=""})'));
  const source = new PrometheusSource(PrometheusSettings.parse({ type: 'prometheus', url }), {
    name: 'prometheus',
    baseDir: '.',
  });
  const request = {
    environment: null,
    range: { from: Date.now() - HOUR, to: Date.now() },
    signal: new AbortController().signal,
  };
  const discovery = await cost(() => source.describe(request));
  const { services, edges, gaps } = discovery.result;
  const few = await cost(() => source.readMetrics({ ...request, services: services.slice(0, 20) }));
  const many = await cost(() => source.readMetrics({ ...request, services: services.slice(0, 200) }));
  const withErrors = many.result.series.filter(({ metric }) => metric === 'error_ratio').length;
  if (gaps.length > 0 || withErrors !== 200)
    throw new Error(`${withErrors} of 200 services were read; ${gaps.join('; ')}`);

  const baseline = { name: `counting its ${scan.result} series`, value: scan.seconds };
  return [
    {
      name: `discovering ${services.length} services and ${edges.length} calls in ${discovery.queries} queries`,
      unit: 's',
      value: discovery.seconds,
      baseline,
    },
    { name: 'reading 200 services', unit: 's', value: many.seconds, baseline },
    {
      name: 'reading 200 services',
      unit: 'queries',
      value: many.queries,
      baseline: { name: '20 services', value: few.queries },
      target: { atMost: 1.5 },
    },
  ];
}

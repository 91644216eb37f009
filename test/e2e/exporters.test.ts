import { readFileSync } from 'node:fs';
import { renderCoverage } from '../../cli/doctor/coverage.ts';
import { checkSources } from '../../cli/doctor/sources.ts';
import { configFrom } from '../../config/load.ts';
import { LabelRules } from '../../connectors/alerts/labels.ts';
import { PrometheusSource } from '../../connectors/prometheus/prometheus-source.ts';
import { PrometheusSettings } from '../../connectors/prometheus/settings.ts';
import type { Series } from '../../domain/telemetry.ts';
import { folderWith } from '../support/folder-with.ts';
import { startPrometheus } from '../support/prometheus.ts';
import { type StandIn, startStandIn } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

// Real /metrics pages, scraped by a real Prometheus. Each counter rises by its value on the page every second.

const page = (name: string) => readFileSync(`test/fixtures/exporters/${name}.txt`, 'utf8');

const HOME_MADE = `# HELP quote_time How long a quote takes, in milliseconds.
# TYPE quote_time summary
quote_time_count{outcome="ok"} 90
quote_time_sum{outcome="ok"} 1800
quote_time_count{outcome="failed"} 10
quote_time_sum{outcome="failed"} 200
# TYPE quote_db_query_seconds summary
quote_db_query_seconds_count 900
quote_db_query_seconds_sum 1
# TYPE outbound_call_seconds summary
outbound_call_seconds_count{target="catalog",code="200"} 50
outbound_call_seconds_sum{target="catalog",code="200"} 5
`;
const WORKER = `# TYPE mails_sent_total counter
mails_sent_total{result="ok"} 30
mails_sent_total{result="error"} 10
`;
const ODD = `# TYPE ticks counter
ticks{mood="good"} 8
ticks{mood="bad"} 2
`;
const STOCK = `target_info{service_name="stock"} 1
# TYPE http_server_request_duration summary
http_server_request_duration_count{http_response_status_code="200"} 600
`;
/** Sends to one address what `stock` receives, and to another about what both `search` and `reviews` do. */
const GATEWAY = `# TYPE http_client_request_duration_seconds summary
http_client_request_duration_seconds_count{server_address="10.1.2.3",server_port="8080"} 600
http_client_request_duration_seconds_count{server_address="10.1.2.4",server_port="8080"} 159
http_client_request_duration_seconds_count{server_address="orders.shop.svc",server_port="80"} 7
http_client_request_duration_seconds_count{server_address="orders.example.com",server_port="443"} 7
http_client_request_duration_seconds_count{server_address="127.0.0.1",server_port="21701"} 3
`;

const JOBS: Record<string, string[]> = {
  web: [page('opentelemetry-node')],
  'otel-collector': [page('opentelemetry-collector')],
  cart: [page('express-prom-bundle')],
  orders: [page('prometheus-fastapi-instrumentator')],
  catalog: [page('prometheus-flask-exporter')],
  payments: [page('micrometer-spring-boot')],
  checkout: [page('go-promhttp'), page('go-promhttp')],
  exporters: [page('postgres-exporter'), page('redis-exporter'), page('node-exporter')],
  'nginx-exporter': [page('nginx-exporter')],
  blackbox: [page('blackbox-exporter')],
  quotes: [HOME_MADE],
  mailer: [WORKER],
  odd: [ODD],
  gateway: [GATEWAY],
  stock: [STOCK],
};

const RULES = [
  {
    alert: 'Slow',
    expr: 'sum(rate(http_server_requests_seconds_sum{uri="/charge"}[5s])) / sum(rate(http_server_requests_seconds_count{uri="/charge"}[5s])) > 0.01',
    labels: { severity: 'page' },
  },
  {
    alert: 'Full',
    expr: '100 * node_filesystem_avail_bytes / node_filesystem_size_bytes < 50 and node_filesystem_readonly == 0',
  },
  { alert: 'Vague', expr: 'sum(rate(process_cpu_seconds_total[5s])) < 0' },
  { alert: 'Lost', expr: 'up{job="billing"} == 0' },
];

function running(text: string): () => { headers: Record<string, string>; body: string } {
  const counters = [...text.matchAll(/^# TYPE (\S+) (?:counter|histogram|summary)/gm)].map(
    ([, name]) => name,
  );
  const rising = new Set(
    counters.flatMap((name) => ['', '_count', '_sum', '_bucket'].map((part) => name + part)),
  );
  const lines = text.split('\n').map((line) => ({ line, parts: /^((\w+).*) (\S+)$/.exec(line) }));
  // Prometheus stamps each sample a whole interval after the last, however late the scrape.
  let scrapes = 0;
  return () => {
    scrapes += 1;
    const grown = lines.map(({ line, parts }) =>
      parts && rising.has(parts[2]) ? `${parts[1]} ${Number(parts[3]) * scrapes}` : line,
    );
    return { headers: { 'content-type': 'text/plain; version=0.0.4' }, body: grown.join('\n') };
  };
}

const targets: StandIn[] = [];
let prometheus: Awaited<ReturnType<typeof startPrometheus>>;
let request: { environment: null; range: { from: number; to: number }; signal: AbortSignal };

beforeAll(async () => {
  const jobs = [];
  for (const [job_name, pages] of Object.entries(JOBS)) {
    const own = await Promise.all(pages.map((text) => startStandIn(running(text))));
    targets.push(...own);
    const probed = [{ target_label: 'instance', replacement: 'https://shop.test/' }];
    jobs.push({
      job_name,
      static_configs: [{ targets: own.map(({ url }) => new URL(url).host) }],
      ...(job_name === 'blackbox' && { relabel_configs: probed }),
    });
  }
  prometheus = await startPrometheus(folderWith(), { jobs, rules: RULES });
  await until(
    'a dozen scrapes',
    async () => (await prometheus.query(`count(count_over_time(up[5m]) >= 12) == ${targets.length}`))[0],
    90_000,
  );
  request = {
    environment: null,
    range: { from: Date.now() - 120_000, to: Date.now() },
    signal: new AbortController().signal,
  };
});
afterAll(async () => {
  await prometheus?.stop();
  await Promise.all(targets.map((target) => target.close()));
});

const open = (settings = {}) =>
  new PrometheusSource(PrometheusSettings.parse({ type: 'prometheus', url: prometheus.url, ...settings }), {
    name: 'prometheus',
    baseDir: '.',
  });
const last = ({ values }: Series) => Array.from(values).findLast(Number.isFinite)!;
const about = (value: number) => ({
  asymmetricMatch: (actual: number) => Math.abs(actual - value) <= value / 100,
  toString: () => `about ${value}`,
});
const ANY = expect.any(Number);
const NODE = 'node/localhost';

describe('with no setting', () => {
  let series: Series[];
  const readOf = (service: string) =>
    Object.fromEntries(series.filter((one) => one.service === service).map((one) => [one.metric, last(one)]));
  beforeAll(async () => {
    const source = open();
    const read = await source.readMetrics({
      ...request,
      services: (await source.describe(request)).services,
    });
    expect(read.gaps).toEqual([]);
    series = read.series;
  });

  const SERVED = {
    requests_per_second: ANY,
    error_ratio: 0,
    latency_mean_seconds: ANY,
    latency_p90_seconds: ANY,
  };
  const PROCESS = { up: 1, restarts: 0, cpu_cores: ANY, memory_bytes: ANY };
  it.each(
    Object.entries({
      web: {
        ...SERVED,
        error_ratio: about(585 / 5805),
        up: 1,
        restarts: 0,
        memory_bytes: ANY,
        event_loop_cpu_ratio: about(0.061),
        'error_ratio_to_127.0.0.1:21712': about(100 / 2031),
      },
      search: { ...SERVED, error_ratio: about(1 / 3), memory_bytes: ANY },
      reviews: { ...SERVED, error_ratio: ANY },
      cart: { ...SERVED, ...PROCESS, latency_mean_seconds: about(5.0505 / 2433) },
      orders: {
        ...SERVED,
        ...PROCESS,
        error_ratio: about(276 / 1486),
        latency_mean_seconds: about(549.06 / 1486),
      },
      catalog: { ...SERVED, ...PROCESS, latency_mean_seconds: about(15.166 / 592) },
      payments: { ...PROCESS, error_ratio: 0, latency_mean_seconds: about(30.718 / 1424), memory_bytes: ANY },
      checkout: { ...SERVED, ...PROCESS },
      postgres: {
        up: 1,
        blocking_locks: 0,
        longest_transaction_seconds: about(0.007773),
        connections_ratio: ANY,
      },
      redis: {
        up: 1,
        restarts: 0,
        memory_bytes: 1_112_048,
        connections_ratio: about(0.0002),
        commands_per_second: ANY,
      },
      nginx: { up: 1, requests_per_second: ANY, active_connections: 2 },
      [NODE]: {
        up: 1,
        cpu_used_ratio: ANY,
        memory_used_ratio: about(0.1094),
        disk_used_ratio: about(0.7657),
      },
      'https://shop.test/': { up: 1, error_ratio: 0, latency_mean_seconds: about(0.0294) },
      quotes: {
        error_ratio: about(0.1),
        latency_mean_seconds: about(0.02),
        latency_mean_seconds_to_catalog: about(0.1),
      },
      mailer: { error_ratio: about(0.25), requests_per_second: ANY },
    }),
  )('reads %s', (service, expected) => expect(readOf(service)).toMatchObject(expected));

  it('falls for none of the traps', () => {
    for (const watched of ['postgres', 'nginx', NODE])
      expect(readOf(watched)).not.toHaveProperty('memory_bytes');
    expect(readOf('nginx')).not.toHaveProperty('error_ratio');
    expect(readOf('payments')).not.toHaveProperty('latency_p90_seconds');
    expect(readOf('web').latency_p90_seconds).toBeGreaterThan(0.01);
    expect(
      series.find((one) => one.service === 'orders' && one.metric === 'latency_p90_seconds')?.origin?.query,
    ).toContain('highr');
  });

  it('gives a query for each series that a person can run', async () => {
    for (const query of new Set(series.map(({ origin }) => origin!.query)))
      expect([query, (await prometheus.query(query)).length > 0]).toEqual([query, true]);
  });

  it('finds what each is, who calls whom, and what runs where', async () => {
    const { edges, entities, relations } = await open().describe(request);
    expect(edges.filter(([caller]) => ['gateway', 'quotes'].includes(caller))).toEqual([
      ['gateway', '10.1.2.4:8080'],
      ['gateway', 'orders'],
      ['gateway', 'orders.example.com'],
      ['gateway', 'postgres'],
      ['gateway', 'stock'],
      ['quotes', 'catalog'],
    ]);
    expect(entities).toEqual(
      expect.arrayContaining([
        { kind: 'database', name: 'redis' },
        { kind: 'external', name: 'orders.example.com' },
      ]),
    );
    expect(relations).toContainEqual({
      from: { kind: 'database', name: 'postgres' },
      to: { kind: 'node', name: 'localhost' },
      type: 'runs_on',
    });
  });

  it('says what it cannot use', async () => {
    const { spots, guesses } = await open().blindSpots(request, LabelRules.parse({}), new Set());
    expect(spots.map(({ what }) => what).filter((what) => !what.includes(', called by'))).toEqual([
      expect.stringMatching(/^target gateway .* no metric of requests/),
      expect.stringMatching(/^target odd .* no metric of requests/),
      'rule Vague names nothing that it is about',
      'rule Lost is about billing, of which nothing is read',
    ]);
    expect(spots).toContainEqual({
      what: "10.1.2.4:8080, called by gateway, is no target's address",
      mend: expect.stringContaining("addresses: { '10.1.2.4:8080'"),
    });
    expect(guesses).toContain('quotes: guessed from quote_time');
  });
});

it("is not green in doctor while anything is unseen, and shows each blind spot's remedy", async () => {
  const config = configFrom({ sources: [{ type: 'prometheus', url: prometheus.url }] });
  const { findings, coverage } = await checkSources({ config, signal: request.signal });
  expect(findings.at(-1)).toEqual({
    subject: 'coverage',
    status: 'warn',
    detail: expect.stringMatching(/\d+ blind spots/),
  });
  const text = renderCoverage(coverage);
  expect(text).toMatch(/^entity +requests +errors +latency +resources +logs +changes +traces +callees$/m);
  expect(text).toMatch(/^quotes +yes +yes +yes +- +- +- +- +catalog$/m);
  expect(text).toMatch(/^odd( +-){8}$/m);
  expect(text).toMatch(/^- target odd .*\n +if it serves any, add profiles: /m);
});

it('takes a profile and an address from the settings', async () => {
  const source = open({
    profiles: { ticks: { requests: { count: 'ticks', failed: { mood: 'bad' } } } },
    addresses: { '10.1.2.4:8080': 'odd' },
  });
  const { series } = await source.readMetrics({ ...request, services: ['odd'], metrics: ['error_ratio'] });
  expect(series.map(last)).toEqual([about(0.2)]);
  expect((await source.describe(request)).edges).toContainEqual(['gateway', 'odd']);
});

describe("an alert's own rule", () => {
  const firing = async (name: string) => {
    const [{ metric }] = await prometheus.query(`ALERTS{alertname="${name}"}`);
    return {
      name,
      labels: { ...metric, cluster: 'added-on-the-way' },
      service: 'it',
      time: request.range.to,
    };
  };

  it.each([
    ['Slow', 'payments', { metric: 'alerting_latency', unit: 'seconds' }, 30.718 / 1424],
    ['Full', NODE, { metric: 'alerting_disk_free', unit: 'percent' }, 23.43],
  ])('%s is about %s', async (name, subject, meaning, value) => {
    const alert = await firing(name);
    expect(await open().locateAlert({ ...request, alert })).toMatchObject({ subject });
    const { series } = await open().readRule({ ...request, alert });
    expect(series).toMatchObject([{ ...meaning, alerting: true }]);
    expect(last(series[0])).toEqual(about(value));
  });

  it('is never taken from the sender', async () => {
    const alert = { name: 'up', labels: { expr: 'up' }, service: 'it', time: request.range.to };
    expect(await open().readRule({ ...request, alert })).toEqual({ series: [], gaps: [] });
  });

  it('has the other alerts beside it', async () => {
    const alerts: object[] = [];
    await open().readAlerts({ ...request, services: ['payments', NODE] }, (alert) => alerts.push(alert));
    expect(alerts).toMatchObject([
      { name: 'Full', service: NODE },
      { name: 'Slow', service: 'payments', since: ANY },
    ]);
  });
});

import fc from 'fast-check';
import { prometheusConnector } from '../../connectors/prometheus/prometheus-source.ts';
import type { Series } from '../../domain/telemetry.ts';
import { folderWith } from '../support/folder-with.ts';
import { type Backfill, startPrometheusWith } from '../support/prometheus.ts';
import { startVictoriaMetricsWith } from '../support/victoria-metrics.ts';

type Labels = Record<string, string>;

const END = Math.floor(Date.now() / 1000) - 600;
const START = END - 1800;
const TIMES = Array.from({ length: 361 }, (_, index) => START + index * 5);
const RANGE = { from: (END - 900) * 1000, to: END * 1000 };

const sampled = (
  name: string,
  labels: Labels,
  value: (age: number) => number,
  every = 15,
  since = START,
): Backfill => ({
  name,
  labels,
  valueAt: (time) => (time >= since && (END - time) % every === 0 ? value(time - since) : undefined),
});
const counter = (name: string, labels: Labels, rate: number) =>
  sampled(name, labels, (age) => 1000 + age * rate);
const gauge = (name: string, labels: Labels, value: number) => sampled(name, labels, () => value);

/** Ten requests a second, of which one fails. */
const requests = (name: string, labels: Labels, [label, good, bad]: string[]) => [
  counter(name, { ...labels, [label]: good }, 9),
  counter(name, { ...labels, [label]: bad }, 1),
];
/** Half take up to 100 ms and the rest up to 500 ms, which puts the 90th percentile at 420 ms. */
const buckets = (name: string, labels: Labels) => {
  const scale = /(?:milliseconds|rq_time)$/.test(name) ? 1000 : 1;
  return Object.entries({ [0.1 * scale]: 5, [0.5 * scale]: 10, '+Inf': 10 }).map(([le, rate]) =>
    counter(`${name}_bucket`, { ...labels, le }, rate),
  );
};
const histogram = (name: string, labels: Labels, status: string[]) => [
  ...buckets(name, labels),
  ...requests(`${name}_count`, labels, status),
];
const spans = (name: string, labels: Labels) => [
  ...histogram(name, { ...labels, span_kind: 'SPAN_KIND_SERVER' }, [
    'status_code',
    'STATUS_CODE_UNSET',
    'STATUS_CODE_ERROR',
  ]),
  counter(
    `${name}_count`,
    { ...labels, span_kind: 'SPAN_KIND_CLIENT', status_code: 'STATUS_CODE_ERROR' },
    50,
  ),
];
const container = (labels: Labels, share: number) => [
  counter('container_cpu_usage_seconds_total', labels, 0.5 * share),
  gauge('container_memory_working_set_bytes', labels, 2000 * share),
  counter('container_cpu_cfs_periods_total', labels, 10),
  counter('container_cpu_cfs_throttled_periods_total', labels, 2),
];

const SERVED = { latency_p90_seconds: 0.42, requests_per_second: 10, error_ratio: 0.1 };
const USED = { cpu_cores: 0.5, memory_bytes: 2000 };
const CONTAINED = { ...USED, cpu_throttled_ratio: 0.2 };
const calling = (callee: string) => ({
  [`latency_p90_seconds_to_${callee}`]: 0.42,
  [`error_ratio_to_${callee}`]: 0.1,
  [`requests_per_second_to_${callee}`]: 10,
});
const ISTIO = { source_workload: 'istio-client', destination_workload: 'istio-server' };
const istio = (reporter: string) => [
  ...buckets('istio_request_duration_milliseconds', { ...ISTIO, reporter }),
  ...requests('istio_requests_total', { ...ISTIO, reporter }, ['response_code', '200', '503']),
];
const GRAPH = { client: 'graph-client', server: 'graph-server' };
const MESH = { source_workload: 'mesh-caller', destination_service_name: 'mesh-grpc' };
const ENVOY = { job: 'envoy', envoy_cluster_name: 'outbound|80||spring.shop.svc.cluster.local' };
const INGRESS = { job: 'ingress', service: 'spring' };
const MYSQL = { job: 'mysql-exporter', instance: 'db:9104' };
const MONGO = { job: 'prometheus-mongodb-exporter', instance: 'mongo:9216' };
const KAFKA = { job: 'kafka-exporter', instance: 'kafka:9308' };
const RABBIT = { job: 'rabbitmq', instance: 'rabbit:15692' };
const KUBELET = { job: 'kubelet', service: 'kubelet' };
const AWKWARD = 'a"} or up{x=~".*\\|é\n';

/** For each service, its series as its exporter writes them, and what they must read as. */
const CASES: Record<string, [Backfill[], Record<string, number>]> = {
  otel: [
    histogram('http_server_request_duration_seconds', { job: 'shop/otel' }, [
      'http_response_status_code',
      '404',
      '500',
    ]),
    SERVED,
  ],
  'otel-old': [
    histogram('http_server_duration_milliseconds', { service_name: 'otel-old' }, [
      'http_status_code',
      '200',
      '503',
    ]),
    SERVED,
  ],
  rpc: [
    histogram('rpc_server_call_duration_seconds', { job: 'rpc' }, [
      'rpc_response_status_code',
      'NOT_FOUND',
      'INTERNAL',
    ]),
    SERVED,
  ],
  'rpc-old': [
    histogram('rpc_server_duration_milliseconds', { job: 'rpc-old' }, ['rpc_grpc_status_code', '0', '14']),
    SERVED,
  ],
  ...Object.fromEntries(
    ['status', 'code', 'status_code'].flatMap((label) => [
      [
        `timed-${label}`,
        [
          histogram('http_request_duration_seconds', { app: `timed-${label}` }, [label, '200', '500']),
          SERVED,
        ],
      ],
      [
        `counted-${label}`,
        [
          requests('http_requests_total', { service: `counted-${label}` }, [label, '2xx', '5xx']),
          { requests_per_second: 10, error_ratio: 0.1 },
        ],
      ],
    ]),
  ),
  flawless: [
    [counter('http_requests_total', { service: 'flawless', code: '200' }, 3)],
    { requests_per_second: 3, error_ratio: 0 },
  ],
  'no-status': [[counter('http_requests_total', { service: 'no-status' }, 3)], { requests_per_second: 3 }],
  [AWKWARD]: [[counter('http_requests_total', { service: AWKWARD }, 4)], { requests_per_second: 4 }],
  spring: [
    histogram('http_server_requests_seconds', { application: 'spring' }, ['status', '200', '500']),
    SERVED,
  ],
  grpc: [
    [
      ...buckets('grpc_server_handling_seconds', { job: 'grpc' }),
      ...requests('grpc_server_handled_total', { job: 'grpc' }, ['grpc_code', 'OK', 'Unavailable']),
    ],
    SERVED,
  ],
  spans: [spans('traces_span_metrics_duration_milliseconds', { service_name: 'spans' }), SERVED],
  'spans-s': [spans('traces_span_metrics_duration_seconds', { service_name: 'spans-s' }), SERVED],
  'spans-old': [spans('duration_milliseconds', { service_name: 'spans-old' }), SERVED],
  tempo: [spans('traces_spanmetrics_latency', { service: 'tempo' }), SERVED],
  'istio-server': [istio('destination'), SERVED],
  'istio-client': [istio('source'), calling('istio-server')],
  'mesh-grpc': [
    [
      ...requests(
        'istio_requests_total',
        { ...MESH, destination_workload: 'mesh-grpc', reporter: 'destination', response_code: '200' },
        ['grpc_response_status', '5', '14'],
      ),
      // Failed by both labels, and still one request.
      counter(
        'istio_requests_total',
        {
          ...MESH,
          destination_workload: 'mesh-grpc',
          reporter: 'destination',
          response_code: '503',
          grpc_response_status: '14',
        },
        10,
      ),
    ],
    { requests_per_second: 20, error_ratio: 0.55 },
  ],
  'mesh-caller': [
    [
      counter(
        'istio_requests_total',
        { ...MESH, reporter: 'source', destination_workload: 'mesh-grpc', response_code: '200' },
        6,
      ),
      counter(
        'istio_requests_total',
        { ...MESH, reporter: 'source', destination_workload: 'unknown', response_code: '503' },
        2,
      ),
    ],
    { 'requests_per_second_to_mesh-grpc': 8, 'error_ratio_to_mesh-grpc': 0.25 },
  ],
  envoy: [
    [
      ...requests('envoy_http_downstream_rq_xx', { job: 'envoy' }, ['envoy_response_code_class', '2', '5']),
      counter(
        'envoy_http_downstream_rq_xx',
        { job: 'envoy', envoy_http_conn_manager_prefix: 'admin', envoy_response_code_class: '2' },
        1,
      ),
      ...buckets('envoy_http_downstream_rq_time', { job: 'envoy' }),
      ...requests('envoy_cluster_upstream_rq_xx', ENVOY, ['envoy_response_code_class', '2', '5']),
      ...buckets('envoy_cluster_upstream_rq_time', ENVOY),
    ],
    { ...SERVED, ...calling('spring') },
  ],
  ingress: [
    [
      ...requests('nginx_ingress_controller_requests', INGRESS, ['status', '200', '502']),
      ...buckets('nginx_ingress_controller_request_duration_seconds', INGRESS),
    ],
    { ...SERVED, ...calling('spring') },
  ],
  traefik: [
    [
      ...histogram('traefik_entrypoint_request_duration_seconds', { job: 'traefik' }, ['code', '200', '502']),
      ...histogram(
        'traefik_service_request_duration_seconds',
        { job: 'traefik', service: 'shop-otel-old-80@kubernetes' },
        ['code', '200', '502'],
      ),
    ],
    { ...SERVED, ...calling('otel-old') },
  ],
  mysql: [
    [
      gauge('mysql_up', MYSQL, 1),
      counter('mysql_global_status_queries', MYSQL, 40),
      gauge('mysql_global_status_threads_connected', MYSQL, 30),
      gauge('mysql_global_variables_max_connections', MYSQL, 120),
      counter('process_cpu_seconds_total', MYSQL, 0.5),
    ],
    { up: 1, queries_per_second: 40, connections_ratio: 0.25 },
  ],
  mongodb: [
    [
      gauge('mongodb_up', MONGO, 0),
      gauge('mongodb_ss_connections', { ...MONGO, conn_type: 'current' }, 10),
      gauge('mongodb_ss_connections', { ...MONGO, conn_type: 'available' }, 90),
      counter('mongodb_ss_opLatencies_latency', MONGO, 20_000),
      counter('mongodb_ss_opLatencies_ops', MONGO, 10),
    ],
    { up: 0, connections_ratio: 0.1, latency_mean_seconds: 0.002 },
  ],
  kafka: [[gauge('kafka_brokers', KAFKA, 3)], { brokers_ready: 3 }],
  invoicer: [
    ['0', '1'].map((partition) =>
      gauge('kafka_consumergroup_lag', { ...KAFKA, consumergroup: 'invoicer', partition }, 70),
    ),
    { consumer_lag: 140 },
  ],
  rabbitmq: [
    [
      counter('rabbitmq_erlang_uptime_seconds', RABBIT, 1),
      gauge('rabbitmq_queue_messages_ready', RABBIT, 12),
    ],
    { restarts: 0, queued_messages: 12 },
  ],
  'graph-server': [buckets('traces_service_graph_request_server_seconds', GRAPH), SERVED],
  'graph-client': [
    [
      ...buckets('traces_service_graph_request_client_seconds', GRAPH),
      counter('traces_service_graph_request_total', GRAPH, 10),
      counter('traces_service_graph_request_failed_total', GRAPH, 1),
    ],
    calling('graph-server'),
  ],
  cart: [
    [
      ...container({ ...KUBELET, pod: 'cart-7d9f8c6b5d-x2x9z', container: 'server' }, 0.5),
      ...container({ ...KUBELET, pod: 'cart-5b6c7d8f9-k4l7m', container: 'server' }, 0.5),
      ...container({ ...KUBELET, pod: 'cart-5b6c7d8f9-k4l7m' }, 0.5),
      sampled(
        'kube_pod_container_status_restarts_total',
        { pod: 'cart-5b6c7d8f9-k4l7m', container: 'server' },
        (age) => (age < 1790 ? 3 : 4),
      ),
    ],
    { ...CONTAINED, restarts: 1 },
  ],
  'cart-db': [container({ ...KUBELET, pod: 'cart-db-0', container: 'redis' }, 1), CONTAINED],
  composed: [container({ container_label_com_docker_compose_service: 'composed' }, 1), CONTAINED],
  process: [
    [
      counter('process_cpu_seconds_total', { job: 'process' }, 0.5),
      gauge('process_resident_memory_bytes', { job: 'process' }, 2000),
      sampled('process_start_time_seconds', { job: 'process' }, (age) => (age < 1790 ? START : END - 10)),
    ],
    { ...USED, restarts: 1 },
  ],
  'otel-process': [
    [
      sampled('process_cpu_time_seconds_total', { job: 'otel-process' }, (age) => age / 2, 60),
      sampled('process_memory_usage_bytes', { job: 'otel-process' }, () => 2000, 60),
    ],
    USED,
  ],
};

const OTHERS = [
  sampled('http_requests_total', { service: 'young', env: 'prod' }, (age) => age * 8, 5, END - 60),
  counter('http_requests_total', { service: 'twin', env: 'prod' }, 2),
  counter('http_requests_total', { service: 'twin', env: 'staging' }, 70),
  sampled('queue_messages', { team_app: 'twin', queue: 'a' }, (age) => (age < 1800 ? 1 : 500)),
  gauge('queue_messages', { team_app: 'twin', queue: 'b' }, 2),
];

let prometheus: Awaited<ReturnType<typeof startPrometheusWith>>;
const series = [...Object.values(CASES).flatMap(([own]) => own), ...OTHERS];
beforeAll(async () => {
  prometheus = await startPrometheusWith(folderWith(), series, TIMES);
});
afterAll(() => prometheus?.stop());

const open = (settings = {}) =>
  prometheusConnector.open(
    prometheusConnector.settings.parse({ type: 'prometheus', url: prometheus.url, ...settings }),
    {
      name: 'prometheus',
      baseDir: '.',
    },
  );
const request = { environment: null, range: RANGE, signal: new AbortController().signal };
const valuesOf = ({ values }: Series) => Array.from(values, (value) => Number(value.toPrecision(6)));
const latest = (series: Series[]) =>
  Object.fromEntries(series.map((one) => [one.metric, valuesOf(one).at(-1)]));

describe('with no settings but its URL', () => {
  let read: { series: Series[]; gaps: string[] };
  beforeAll(async () => {
    read = await open().readMetrics!({ ...request, services: Object.keys(CASES) });
  });

  it.each(Object.keys(CASES))('reads %j', (service) => {
    expect(latest(read.series.filter((one) => one.service === service))).toEqual(CASES[service][1]);
  });

  it('has no gap', () => expect(read.gaps).toEqual([]));

  it('samples each metric as often as it is scraped', () => {
    const cpuOf = (service: string) =>
      read.series.find((one) => one.service === service && one.metric === 'cpu_cores')!;
    expect(valuesOf(cpuOf('process'))).toEqual(Array(61).fill(0.5));
    expect(valuesOf(cpuOf('otel-process'))).toEqual(Array(16).fill(0.5));
  });

  it('links to a page whose query gives that one service', async () => {
    const link = new URL(read.series.find(({ service }) => service === 'otel')!.origin!.link!);
    expect(link.pathname).toBe('/prom/graph');
    const time = `${link.searchParams.get('g0.end_input')!.replace(' ', 'T')}Z`;
    const query = new URLSearchParams({ query: link.searchParams.get('g0.expr')!, time });
    const { data } = await (await fetch(`${prometheus.url}/api/v1/query?${query}`)).json();
    expect(data.result.map(({ value }) => [value[0], Number(value[1])])).toEqual([
      [END, expect.closeTo(0.42)],
    ]);
  });

  it('finds the services and who calls whom', async () => {
    expect(await open().describe!(request)).toEqual({
      services: [...Object.keys(CASES), 'twin', 'young'].sort(),
      edges: [
        ['envoy', 'spring'],
        ['graph-client', 'graph-server'],
        ['ingress', 'spring'],
        ['istio-client', 'istio-server'],
        ['mesh-caller', 'mesh-grpc'],
        ['traefik', 'otel-old'],
      ],
      entities: [
        { kind: 'queue', name: 'kafka' },
        { kind: 'database', name: 'mongodb' },
        { kind: 'database', name: 'mysql' },
        { kind: 'queue', name: 'rabbitmq' },
      ],
      relations: expect.arrayContaining([
        {
          from: { kind: 'service', name: 'mysql-exporter' },
          to: { kind: 'database', name: 'mysql' },
          type: 'same_as',
        },
      ]),
      gaps: [],
    });
  });

  it('makes a level series of one minute of data in a range of hours', async () => {
    const range = { from: RANGE.to - 3 * 3_600_000, to: RANGE.to };
    const { series } = await open().readMetrics!({ ...request, range, services: ['young'] });
    expect(valuesOf(series[0]).filter(Number.isFinite)).toEqual(Array(9).fill(8));
  });
});

it('keeps staging out of production', async () => {
  const source = open({ environmentLabel: 'env' });
  const readIn = (environment: string | null) =>
    source.readMetrics!({ ...request, environment, services: ['twin'] });
  expect(latest((await readIn('prod')).series)).toEqual({ requests_per_second: 2 });
  expect(latest((await readIn('production')).series)).toEqual({ requests_per_second: 2 });
  expect(latest((await readIn('staging')).series)).toEqual({ requests_per_second: 70 });
  expect((await readIn(null)).gaps).toEqual([expect.stringContaining('names no environment')]);
});

it("reads a team's own metrics up to the newest sample, and says which are at fault", async () => {
  const own = (query: string) => ({ query, kind: 'saturation', serviceLabel: 'team_app' });
  const metrics = {
    backlog: own('sum by (team_app) (queue_messages{$scope})'),
    unsummed: own('queue_messages{$scope}'),
    broken: own('sum(queue_messages{$scope}'),
  };
  const { series, gaps } = await open({ presets: false, metrics }).readMetrics!({
    ...request,
    services: ['twin'],
  });
  expect(latest(series)).toEqual({ backlog: 502 });
  expect(gaps).toEqual([
    'unsummed: its query must give one series for each value of "team_app"',
    expect.stringMatching(/^broken: Prometheus answered 400: .*parse error/),
  ]);
});

it('takes any name for a name', async () => {
  const metrics = {
    rps: { query: 'sum by (service) (rate(http_requests_total{$scope}[$window]))', kind: 'traffic' },
  };
  const source = open({ presets: false, metrics });
  const name = fc.string({
    unit: fc.constantFrom(...'"\'`\\{}()[]|.*+?^$#,= \n\0\ufffd😀a', '\ud800', '$scope', '$&'),
  });
  await fc.assert(
    fc.asyncProperty(name, async (other) => {
      const { series, gaps } = await source.readMetrics!({ ...request, services: [other, AWKWARD] });
      expect({ services: series.map(({ service }) => service), gaps }).toEqual({
        services: [AWKWARD],
        gaps: [],
      });
    }),
    { numRuns: 50 },
  );
});

describe('VictoriaMetrics', () => {
  // As it stores what OpenTelemetry pushes: with dots, no units, and no `up`.
  const pushed = (service: string) =>
    histogram('http.server.request.duration', { 'service.name': service }, [
      'http.response.status_code',
      '200',
      '500',
    ]);
  const call = { 'service.name': 'dotted', 'server.address': 'spring', 'server.port': '80' };
  const crowd = Array.from({ length: 200 }, (_, index) => `${'long-'.repeat(18)}${index}`);
  let url: string;
  let stop: () => Promise<void>;
  beforeAll(async () => {
    const more = [
      ...pushed('dotted'),
      ...histogram('http.client.request.duration', call, ['http.response.status_code', '200', '500']),
      ...crowd.flatMap((service) => requests('http_requests_total', { service }, ['code', '200', '500'])),
    ];
    ({ url, stop } = await startVictoriaMetricsWith(folderWith(), [...series, ...more], TIMES));
  });
  afterAll(() => stop?.());

  it('gives what Prometheus gives, and reads names with dots', async () => {
    const expected = {
      ...Object.fromEntries(Object.entries(CASES).map(([service, [, values]]) => [service, values])),
      dotted: { ...SERVED, ...calling('spring') },
    };
    const services = Object.keys(expected);
    const read = await open({ url }).readMetrics!({ ...request, services });
    expect(read.gaps).toEqual([]);
    expect(
      Object.fromEntries(
        services.map((name) => [name, latest(read.series.filter(({ service }) => service === name))]),
      ),
    ).toEqual(expected);
  });

  it('says why it refuses a query', async () => {
    const metrics = { broken: { query: `sum(m{$scope, a="${'b'.repeat(900)}"}`, kind: 'other' } };
    await expect(
      open({ url, presets: false, metrics }).readMetrics!({ ...request, services: ['otel'] }),
    ).rejects.toThrow(/422: cannot execute query: .*unexpected token/);
  });

  it('is sent no query longer than it takes', async () => {
    const read = await open({ url }).readMetrics!({ ...request, services: crowd, metrics: ['error_ratio'] });
    expect({ gaps: read.gaps, ratios: read.series.map((one) => valuesOf(one).at(-1)) }).toEqual({
      gaps: [],
      ratios: crowd.map(() => 0.1),
    });
  });
});

import fc from 'fast-check';
import { narrowed, selectorsIn, withoutThreshold } from '../../../connectors/prometheus/expression.ts';
import { startsGrids } from '../../../connectors/prometheus/firing.ts';
import { fillPlaceholders } from '../../../connectors/prometheus/placeholders.ts';
import { prometheusConnector } from '../../../connectors/prometheus/prometheus-source.ts';
import { type Matcher, MAX_QUERY_BYTES, serviceMatcher } from '../../../connectors/prometheus/promql.ts';
import { readRuleSeries } from '../../../connectors/prometheus/rules.ts';
import { describeSourceContract } from '../../support/source-contract.ts';
import { type Handler, type Reply, useStandIns } from '../../support/stand-in.ts';

const request = {
  services: ['cart', 'web'],
  environment: null,
  range: { from: 1_700_000_000_000, to: 1_700_000_900_000 },
  signal: new AbortController().signal,
};

const parse = (settings: object) =>
  prometheusConnector.settings.safeParse({ type: 'prometheus', ...settings });
const open = (settings: object) =>
  prometheusConnector.open(parse(settings).data!, { name: 'prometheus', baseDir: '.' });

const matrix = (result: object[], extra = {}): Reply => ({
  json: { status: 'success', data: { resultType: 'matrix', result }, ...extra },
});

/** Has CPU and memory for two services, scraped every 15 s. `answer` may take over a metric's query. */
const server =
  (
    answer: (query: string, end: number) => Reply | undefined | Promise<Reply> = () => undefined,
    services = request.services,
  ): Handler =>
  async ({ method, url, body }) => {
    expect(`${method} ${url.pathname}`).toMatch(/^POST (\/prometheus)?\/api\/v1\/query_range$/);
    const { query, start, end, step } = Object.fromEntries(new URLSearchParams(body));
    expect((+end - +start) / +step).toBeLessThanOrEqual(11_000);
    const row = (metric: object, value: string, time = +end) => ({ metric, values: [[time, value]] });
    if (Buffer.byteLength(query) > MAX_QUERY_BYTES) return { status: 422, json: { error: 'too long query' } };
    if (query.includes('last_over_time')) {
      const names = query.startsWith('max by')
        ? ['process_cpu_seconds_total', 'process_resident_memory_bytes']
        : [];
      return matrix(names.flatMap((__name__) => services.map((app) => row({ __name__, app }, '1'))));
    }
    if (query.includes('idelta'))
      return matrix(['0', '1'].map((selector) => row({ selector }, '15', +start)));
    return (await answer(query, +end)) ?? matrix([row({ app: 'cart' }, '2')]);
  };

describeSourceContract('Prometheus', {
  async read(settings, signal) {
    const { series, gaps } = await open(settings).readMetrics!({ ...request, signal });
    return { items: series, gaps };
  },
  found: {
    routes: server(),
    items: [
      { service: 'cart', metric: 'cpu_cores', kind: 'saturation', unit: 'cores' },
      { service: 'cart', metric: 'memory_bytes', kind: 'saturation', unit: 'bytes' },
    ],
  },
  empty: () => matrix([]),
  partial: {
    routes: server((query) =>
      query.includes('cpu') ? { status: 422, json: { error: 'too many samples' } } : undefined,
    ),
    gap: /^cpu_cores: Prometheus answered 422: too many samples$/,
  },
});

describe('a read', () => {
  const serve = useStandIns();

  it('asks once for each metric that exists, and remembers which do', async () => {
    const { url, requests } = await serve(server());
    const source = open({ url });
    await source.describe!(request);
    await source.readMetrics!(request);
    expect(requests.map(({ body }) => new URLSearchParams(body).get('query')).sort()).toEqual([
      expect.stringContaining('idelta'),
      expect.stringMatching(/^max by \(__name__/),
      'sum by (app) (process_resident_memory_bytes{app=~"cart|web"})',
      'sum by (app) (rate(process_cpu_seconds_total{app=~"cart|web"}[60s]))',
      ...Array(3).fill(expect.stringMatching(/^topk by \(__name__/)),
    ]);
  });

  it('splits a query that would be too long, and otherwise asks no more for more services', async () => {
    const queriesFor = async (amount: number) => {
      const services = Array.from({ length: amount }, (_, index) => `a-service-with-a-long-name-${index}`);
      const { url, requests } = await serve(
        server(
          (query, end) =>
            matrix(
              services
                .filter((app) => new RegExp(`${app}\\b`).test(query))
                .map((app) => ({ metric: { app }, values: [[end, '1']] })),
            ),
          services,
        ),
      );
      const { series, gaps } = await open({ url }).readMetrics!({ ...request, services });
      expect({ series: series.length, gaps }).toEqual({ series: 2 * amount, gaps: [] });
      return requests.length;
    };
    expect(await queriesFor(50)).toBe(await queriesFor(2));
    expect(await queriesFor(600)).toBeLessThan(40);
  });

  it.each([
    ['lists its names', { json: { data: ['process_cpu_seconds_total', 'go_threads'] } }, []],
    ['does not', { status: 400 }, [expect.stringContaining('only the usual names')]],
  ])('finds services on a server that takes no regex for a name, and %s', async (_, names, gaps) => {
    const { url } = await serve({
      'GET /api/v1/label/__name__/values': () => names,
      'POST /api/v1/query_range': ({ body }) => {
        const query = new URLSearchParams(body).get('query')!;
        if (/__name__[=!]~/.test(query))
          return { status: 400, json: { error: '=~ is an unsupported matchtype for the __name__ label' } };
        const metric = { sitrep_metric: 'process_cpu_seconds_total', app: 'cart' };
        return matrix(query.includes('(process_cpu_seconds_total{') ? [{ metric, values: [[1, '1']] }] : []);
      },
    });
    expect(await open({ url }).describe!(request)).toEqual({ services: ['cart'], edges: [], gaps });
  });

  it('reads names with dots, and uses none before the server has shown one', async () => {
    const metric = {
      __name__: 'http.server.request.duration_count',
      'service.name': 'cart',
      'http.response.status_code': '200',
    };
    const { url, requests } = await serve(({ body }) => {
      const query = new URLSearchParams(body).get('query')!;
      if (query.includes('last_over_time'))
        return matrix(query.includes('http[._]server[._]request') ? [{ metric, values: [[1, '1']] }] : []);
      return matrix([{ metric: { 'service.name': 'cart' }, values: [[request.range.to / 1000, '2']] }]);
    });
    const { series } = await open({ url }).readMetrics!({ ...request, metrics: ['error_ratio'] });
    expect(series[0].origin?.query).toContain(
      '{__name__="http.server.request.duration_count", "service.name"="cart", "http.route"!~',
    );
    expect(series[0].origin?.query).toContain('"http.response.status_code"=~"5.."');
    expect(new URLSearchParams(requests[0].body).get('query')).not.toContain('"service.name"');
  });

  it('names the part of discovery that a server refuses, and an API that it lacks', async () => {
    const usual = server();
    const { url } = await serve((seen, response) => {
      if (seen.url.pathname.endsWith('/rules')) return { status: 404 };
      return seen.body.includes('server_port') && seen.body.includes('http%5B._%5Dclient')
        ? { status: 422, json: { error: 'too many series' } }
        : usual(seen, response);
    });
    const source = open({ url });
    expect(await source.describe!(request)).toMatchObject({
      services: ['cart', 'web'],
      gaps: ['calls were not discovered: Prometheus answered 422: too many series'],
    });
    const alert = { name: 'Down', labels: {}, service: 'cart', time: request.range.to };
    expect((await source.readRule!({ ...request, alert }))?.gaps).toEqual([
      'alerting rules: Prometheus answered 404',
    ]);
  });

  it('runs four queries at once', async () => {
    const held: (() => void)[] = [];
    let [running, most] = [0, 0];
    const { url } = await serve(
      server(async () => {
        most = Math.max(most, ++running);
        await new Promise<void>(
          (release) => held.push(release) === 4 && held.splice(0).forEach((go) => setImmediate(go)),
        );
        running--;
        return matrix([]);
      }),
    );
    const metrics = Object.fromEntries(
      [...'abcdefgh'].map((name) => [name, { query: `${name}{$scope}`, kind: 'other' }]),
    );
    await open({ url, metrics, presets: false }).readMetrics!(request);
    expect(most).toBe(4);
  });

  it('gives only the metrics asked for, and says which it does not know', async () => {
    const { url } = await serve(server());
    const { series, gaps } = await open({ url }).readMetrics!({ ...request, metrics: ['cpu_cores', 'joy'] });
    expect(series.map(({ metric }) => metric)).toEqual(['cpu_cores']);
    expect(gaps).toEqual(['Prometheus has no metric named joy']);
  });

  it('passes on warnings once, and fails when every query does', async () => {
    const warns = await serve(server(() => matrix([], { warnings: ['store is down'], isPartial: true })));
    expect((await open({ url: warns.url }).readMetrics!(request)).gaps).toEqual([
      'Prometheus warned: store is down',
      'Prometheus warned: the answer is partial',
    ]);
    const fails = await serve(server(() => ({ status: 503 })));
    await expect(open({ url: fails.url }).readMetrics!(request)).rejects.toMatchObject({ transient: true });
  });

  it("follows a tenant's query frontend that moves the times, and reads infinity as no sample", async () => {
    const values = (end: number) => [
      [end - 35, '1'],
      [end - 20, '+Inf'],
      [end - 5, '3'],
    ];
    const { url, requests } = await serve(
      server((_, end) => matrix([{ metric: { app: 'cart' }, values: values(end) }])),
    );
    const [, memory] = (await open({ url: `${url}/prometheus`, tenant: 'team' }).readMetrics!(request))
      .series;
    expect(Array.from(memory.values).slice(-4)).toEqual([NaN, 1, NaN, 3]);
    expect(Array.from(memory.times).at(-1)).toBe(request.range.to - 5000);
    expect(memory.origin?.link).toBeNull();
    expect(requests[0].headers['x-scope-orgid']).toBe('team');
  });

  it('links to the public URL', async () => {
    const { url } = await serve(server());
    const [, memory] = (await open({ url, publicUrl: 'https://metrics.test/p/' }).readMetrics!(request))
      .series;
    const link = new URL(memory.origin!.link!);
    expect(link.origin + link.pathname).toBe('https://metrics.test/p/graph');
    expect(Object.fromEntries(link.searchParams)).toMatchObject({
      'g0.expr': 'sum(process_resident_memory_bytes{app="cart"})',
      'g0.range_input': '900s',
      'g0.end_input': '2023-11-14 22:28:20',
    });
  });
});

describe('a name from outside', () => {
  const name = fc.string({
    unit: fc.constantFrom(...'"\'`\\{}()[]|.*+?^$#,= \n\ra', '$scope', '$window', '$&'),
  });
  const withoutStrings = (query: string) => query.replace(/"(?:[^"\\\n]|\\.)*"/g, '""');

  it('changes nothing outside the strings of any query', () => {
    const renderers = [
      (scope: Matcher[]) => fillPlaceholders('rate(m{$scope}[$window])', scope, 1000),
      (scope: Matcher[]) => narrowed('rate(m{a="b"}[$window]) / {"n.o"}', scope, 1000),
    ];
    fc.assert(
      fc.property(fc.constantFrom(...renderers), name, name, (render, service, environment) => {
        const shape = (first: string, env: string) =>
          withoutStrings(render([serviceMatcher({ label: 'app' }, [first, 'b']), ['env', '=', env]]));
        expect(shape(service, environment)).toBe(shape('a', 'prod'));
      }),
    );
  });

  it('is read back from a query as it was written', () => {
    fc.assert(
      fc.property(name, (value) => {
        expect(selectorsIn(narrowed('m', [['a', '=', value]], 1000))).toMatchObject([
          { metric: 'm', matchers: [['a', '=', value]] },
        ]);
      }),
    );
  });

  it('matches itself and no other', () => {
    fc.assert(
      fc.property(name, name, (service, other) => {
        const pattern = new RegExp(`^(?:${serviceMatcher({ label: 'app' }, [service, 'b'])[2]})$`);
        expect([pattern.test(service), pattern.test(other)]).toEqual([true, other === service]);
      }),
    );
  });

  it.each(['up', 'up{job="$scope"}', "up{$scope} or up{job='$scope'}", 'up # $scope'])(
    'cannot be put into %s',
    (query) => {
      const { error } = parse({ url: 'http://localhost', metrics: { m: { query, kind: 'other' } } });
      expect(error?.message).toContain('outside quotes');
    },
  );
});

it.each([
  [
    'rate(a[5m]) / rate(b[5m]) > 0.05',
    { query: 'rate(a[5m]) / rate(b[5m])', worse: 'higher', threshold: 0.05 },
  ],
  ['(a{x=">"} >= 2) and on (job) (b > 1) # why', { query: 'a{x=">"}', worse: 'higher', threshold: 2 }],
  ['up == 0', { query: 'up', worse: 'lower', threshold: 0 }],
  ['0.99 > a unless b', { query: 'a', worse: 'lower', threshold: 0.99 }],
  ['a > 0.8 * b', { query: 'a', worse: 'higher' }],
  ['a > 1 or b > 2', { query: '(a) or (b)', worse: 'higher', threshold: 1 }],
  ['count(a > 1)', { query: 'count(a > 1)' }],
  ['a > bool 1', { query: 'a > bool 1' }],
  ['WITH (f = a) f > 1', { query: 'WITH (f = a) f > 1' }],
])('takes the threshold off %s', (rule, measure) => expect(withoutThreshold(rule)).toEqual(measure));

it.each([
  [{ requests: { failed: { code: '5..' } } }, 'expected duration or count'],
  [{ requests: { count: 'a', match: { code: '(' } } }, 'expected a regular expression'],
  [{ metrics: { depth: { query: 'sum(a', kind: 'other' } } }, 'expected PromQL'],
])('refuses the profile %j', (mine, message) => {
  expect(parse({ url: 'http://localhost', profiles: { mine } }).error?.message).toContain(message);
});

it.each([
  ['up == 0', 'alerting_up'],
  ['up{job="web"} == 1', 'alerting_value'],
  ['kube_pod_status_ready{condition="false"} == 1', 'alerting_unhealthy'],
])('the rule %s measures %s', async (query, metric) => {
  const server = {
    query: async (_, { to }) => ({ rows: [{ labels: new Map(), samples: [[to, 1]] }], gaps: [] }),
    origin: () => ({ source: 'prometheus', query, link: null }),
  };
  const alert = { name: 'It', labels: {}, time: request.range.to };
  const { series } = await readRuleSeries(server, [{ name: 'It', query }], { ...request, alert }, 'web');
  expect(series).toMatchObject([{ metric }]);
});

it('looks for the starts of alerts at the same moments, whenever it is asked', () => {
  const ends = [1, 4321, 9999].map(
    (later) => startsGrids({ ...request.range, to: request.range.to + later })[0].to,
  );
  expect(ends).toEqual(Array(3).fill(request.range.to + 10_000));
});

import fc from 'fast-check';
import { readContent } from '../../../connectors/logs/document.ts';
import { tagValue } from '../../../connectors/datadog/query.ts';
import {
  RANGE,
  type Stored,
  readLogsFrom,
  requestFor,
  sourceFrom,
  steady,
} from '../../support/log-servers/corpus.ts';
import { DATADOG_KEYS, datadogServer } from '../../support/log-servers/datadog.ts';
import { searchServer } from '../../support/log-servers/elasticsearch.ts';
import { lokiServer } from '../../support/log-servers/loki.ts';
import { describeSourceContract } from '../../support/source-contract.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();

const few = [
  ...steady(2, {}),
  ...steady(1, { service: 'pay', level: 'error', message: 'error: card declined' }),
];
const strangers = [...steady(3, { service: 'search' }), ...steady(3, { env: 'staging' })];
const many = steady(2500, {});
const asRead = (lines: Stored[]) => lines.map(({ env: _, ...line }) => line).sort((a, b) => a.time - b.time);

const search = { fields: { environment: 'service.environment' } };
const servers: [string, object, (lines: Stored[]) => Handler, Handler, RegExp][] = [
  [
    'loki',
    { fields: { environment: 'env' } },
    lokiServer,
    lokiServer(few, { warnings: ['some data is missing'] }),
    /data is missing/,
  ],
  [
    'elasticsearch',
    search,
    searchServer,
    searchServer(few, { failedShards: 1 }),
    /Elasticsearch failed on 1 of 3 shards/,
  ],
  [
    'opensearch',
    search,
    searchServer,
    searchServer(few, { failedShards: 2 }),
    /OpenSearch failed on 2 of 3 shards/,
  ],
  [
    'datadog',
    { ...DATADOG_KEYS, presets: false },
    datadogServer,
    datadogServer(few, { meta: { status: 'timeout' } }),
    /timed out/,
  ],
];

const hostile = fc
  .oneof(
    fc.string({
      unit: fc.constantFrom(...'"\\`\'{}()|*?.,:=~!#$ a', ' OR ', 'cart', '.*', '\\"'),
      minLength: 1,
    }),
    fc.string({ unit: 'grapheme', minLength: 1 }),
  )
  .filter((name) => name.trim() === name && name !== 'cart');

describe.each(servers)('%s', (type, own, server, partial, gap) => {
  describeSourceContract(type, {
    read: (settings, signal) => readLogsFrom({ type, ...own, ...settings }, { signal }),
    found: { routes: server([...few, ...strangers]), items: asRead(few) },
    empty: server([]),
    partial: { routes: partial, gap },
    paged: { routes: server(many), items: asRead(many) },
  });

  it("lists the services that logged in the alert's environment", async () => {
    const { url } = await serve(server([...few, ...steady(1, { service: 'beta', env: 'staging' })]));
    expect(await sourceFrom({ type, url, ...own }).describe!(requestFor({ services: undefined }))).toEqual({
      services: ['cart', 'pay'],
      edges: [],
      gaps: [],
    });
  });

  it('keeps a rare error and the true total when it samples', async () => {
    const { url } = await serve(
      server([...many, ...steady(1, { level: 'error', message: 'error: disk full' })]),
    );
    const { items, gaps, origin } = await readLogsFrom({ type, url, ...own, maxLines: 200 });
    expect(gaps).toEqual([]);
    expect(items.length).toBeLessThan(220);
    expect(items.reduce((total, { weight = 1 }) => total + weight, 0)).toBeCloseTo(2501, -1);
    expect(items.filter(({ weight }) => weight === undefined)).toMatchObject([
      { message: 'error: disk full' },
    ]);
    expect(origin.query).toMatch(/a sample of \d+ from 2,501 lines/);
  });

  it('finds `production` for an alert from `prod`', async () => {
    const { url } = await serve(
      server([...steady(2, { env: 'production' }), ...steady(3, { env: 'staging' })]),
    );
    expect((await readLogsFrom({ type, url, ...own }, { environment: 'prod' })).items).toHaveLength(2);
  });

  it('says so when the alert names no environment', async () => {
    const { url } = await serve(server(few));
    expect((await readLogsFrom({ type, url, ...own }, { environment: null })).gaps).toEqual([
      expect.stringContaining('across all'),
    ]);
  });

  it('selects exactly the service and the environment that are named, whatever the names hold', async () => {
    let current: Handler;
    const { url } = await serve((...request) => current(...request));
    const source = sourceFrom({ type, url, ...own });
    await fc.assert(
      fc.asyncProperty(hostile, hostile, hostile, async (service, other, environment) => {
        const env = type === 'datadog' ? tagValue(environment) : environment;
        current = server([
          ...steady(1, { service, env }),
          ...steady(1, { env }),
          ...steady(1, { service, env: 'cart ' }),
        ]);
        const request = requestFor({ services: [...new Set([service, other])], environment });
        const seen: string[] = [];
        const { gaps } = await source.readLogs!(request, (line) => seen.push(line.service));
        expect({ seen, gaps }).toEqual({ seen: [service], gaps: [] });
      }),
      { numRuns: 40 },
    );
  });
});

describe('links', () => {
  const linkOf = async (settings: object, server: Handler, services = ['cart']) =>
    (await readLogsFrom({ url: (await serve(server)).url, ...settings }, { services })).origin.link;

  it("opens Loki's query in Explore, below Grafana's own path", async () => {
    const grafana = { url: 'https://ops.example/grafana', datasource: 'abc' };
    const link = new URL((await linkOf({ type: 'loki', grafana }, lokiServer([])))!);
    expect(link.pathname).toBe('/grafana/explore');
    expect(JSON.parse(link.searchParams.get('panes')!).log).toMatchObject({
      queries: [{ expr: '{service_name="cart"}', datasource: { uid: 'abc' } }],
      range: { from: String(RANGE.from), to: String(RANGE.to) },
    });
  });

  it('keeps a name within its string in Discover', async () => {
    const settings = { type: 'elasticsearch', discover: { url: 'https://kibana.example' } };
    expect(decodeURIComponent((await linkOf(settings, searchServer([]), [`a'),b:!t"`]))!)).toBe(
      `https://kibana.example/app/discover#/?_g=(time:(from:'2026-03-01T10:00:00.000Z',to:'2026-03-01T10:59:59.999Z'))` +
        `&_a=(query:(language:lucene,query:'service.name:("a!'),b:!!t\\"")'))`,
    );
  });
});

describe('Datadog, with few searches allowed', () => {
  const onset = RANGE.to - 10 * 60_000;
  const timeouts = steady(3000, { level: 'error', message: 'pool timeout' }, { from: onset, to: RANGE.to });
  const stored = [
    ...steady(3000, {}),
    ...steady(600, { level: 'error', message: 'client went away' }),
    ...timeouts,
  ];

  async function readWith(allowance: { searches: number; seconds: number }, spentByOthers = 0) {
    const server = datadogServer(stored, { allowance });
    const statuses: unknown[] = [];
    const { url } = await serve(async (request, response) => {
      if (request.url.pathname.endsWith('/search'))
        for (; spentByOthers > 0; spentByOthers--) await server(request, response);
      const reply = await server(request, response);
      statuses.push(reply?.status);
      return reply;
    });
    const read = await readLogsFrom({
      type: 'datadog',
      url,
      ...DATADOG_KEYS,
      maxLines: 1000,
      maxRequests: 16,
    });
    return { ...read, refusals: statuses.filter((status) => status === 429).length };
  }

  it('waits for each reset, and is never refused', async () => {
    expect(await readWith({ searches: 5, seconds: 1 })).toMatchObject({ gaps: [], refusals: 0 });
  });

  it('waits when others have used the allowance up', async () => {
    expect((await readWith({ searches: 20, seconds: 1 }, 20)).gaps).toEqual([]);
  });

  it('spends them on the incident and its baseline when the reset is too far off', async () => {
    const { items, gaps, refusals } = await readWith({ searches: 3, seconds: 3600 });
    const found = items.filter(({ message }) => message === 'pool timeout');
    expect({ gaps, refusals }).toEqual({ gaps: [expect.stringContaining('rate limit')], refusals: 0 });
    expect(Math.abs(found[0]!.time - onset)).toBeLessThan(60_000);
    expect(found.reduce((total, { weight = 1 }) => total + weight, 0) / 3000).toBeCloseTo(1, 1);
  });
});

it('splits a list of services that is too long for Loki, and pages through the parts as one', async () => {
  const services = Array.from({ length: 200 }, (_, at) => `a-service-with-a-long-name-${at}`);
  const stored = services.flatMap((service, at) =>
    steady(12, { service }, { ...RANGE, from: RANGE.from + at }),
  );
  const { url } = await serve(lokiServer(stored));
  const { items, gaps } = await readLogsFrom({ type: 'loki', url }, { services });
  const keys = (lines: { service: string; time: number }[]) =>
    lines.map(({ service, time }) => service + time).sort();
  expect({ gaps, keys: keys(items) }).toEqual({ gaps: [], keys: keys(stored) });
});

describe('Elasticsearch', () => {
  it('reads fields that are stored under other names than they are searched by', async () => {
    const { url } = await serve(searchServer(few, { isOtel: true }));
    expect(await readLogsFrom({ type: 'elasticsearch', url })).toMatchObject({
      items: asRead(few),
      gaps: [],
    });
  });

  it.each([
    [{ service: 'app' }, 'Elasticsearch has no field app in logs-*; try fields.service: service.name'],
    [{ environment: 'env' }, 'Elasticsearch has no field env in logs-*'],
  ])('does not take the unmapped %j for quiet logs', async (fields, gap) => {
    const { url } = await serve(searchServer(few));
    expect(await readLogsFrom({ type: 'elasticsearch', url, fields })).toMatchObject({
      items: [],
      gaps: [gap],
    });
  });

  it('says so when it counts lines and cannot tell whose they are', async () => {
    const server = searchServer(few, { isOtel: true });
    const { url } = await serve((request, response) =>
      server({ ...request, body: request.body.replace('"fields":["service.name",', '"fields":[') }, response),
    );
    expect((await readLogsFrom({ type: 'elasticsearch', url })).gaps).toEqual([
      expect.stringContaining('counted lines of pay, cart that could not be read'),
    ]);
  });

  it('does not take a pattern that matches no index for quiet logs', async () => {
    const { url } = await serve(searchServer(few));
    await expect(readLogsFrom({ type: 'elasticsearch', url, index: 'app-*' })).rejects.toThrow(
      'has no index that matches app-*',
    );
  });

  it('keeps any index that it accepts within one segment of the path', async () => {
    const { url, requests } = await serve(() => ({ status: 404 }));
    await fc.assert(
      fc.asyncProperty(
        fc.string({ unit: fc.constantFrom(...'./\\?#%2e*,a'), minLength: 1 }),
        async (index) => {
          const error = await readLogsFrom({ type: 'elasticsearch', url, index }).catch((thrown) => thrown);
          const paths = requests
            .splice(0)
            .map((request) => request.url.pathname.split('/').map(decodeURIComponent));
          expect(paths).toEqual(error.name === 'InputError' ? [] : [['', index, '_field_caps']]);
        },
      ),
      { numRuns: 40 },
    );
  });
});

it('tells problems by a level label in Loki, where the line does not say', async () => {
  const { url } = await serve(lokiServer([...many, ...steady(1, { level: 'ERROR', message: 'disk full' })]));
  const { items } = await readLogsFrom({
    type: 'loki',
    url,
    fields: { level: 'detected_level' },
    maxLines: 200,
  });
  expect(items.filter(({ weight }) => weight === undefined)).toMatchObject([{ message: 'disk full' }]);
});

it('reads what went wrong from the fields beside a message', () => {
  const document = {
    msg: 'charge failed',
    severity: 'error',
    'trace.id': 'abc123',
    error: { message: 'timeout', stack_trace: '  at pay' },
  };
  expect(readContent(document, { message: 'message', level: 'log.level' })).toEqual({
    message: 'charge failed: timeout\n  at pay',
    level: 'error',
    traceId: 'abc123',
  });
});

import fc from 'fast-check';
import { type Dependencies, onlyAttempt } from '../../../activities/dependencies.ts';
import { askSources, readStatus } from '../../../activities/tools/ask-sources.ts';
import { buildContext } from '../../../activities/tools/get-alert-context.ts';
import { toReadRequest } from '../../../activities/tools/scope.ts';
import { configFrom } from '../../../config/load.ts';
import { isFor, scoped } from '../../../connectors/scope.ts';
import type { MetricsRequest, Source } from '../../../connectors/source.ts';
import { readLogsFrom, requestFor, sourceFrom, steady } from '../../support/log-servers/corpus.ts';
import { lokiServer } from '../../support/log-servers/loki.ts';
import { useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();

describe('several sources of one kind', () => {
  it.each([
    ['PROD', 'found', ['live']],
    ['prod-eu-1', 'found', ['live']],
    ['staging', 'found', ['test']],
    ['dev', 'not_configured', []],
    [null, 'not_configured', []],
  ])('an alert from %s is %s in %j', async (environment, status, read) => {
    const live = await serve(lokiServer(steady(1, { message: 'live' })));
    const test = await serve(lokiServer(steady(1, { message: 'test' })));
    const sources = [
      sourceFrom({ type: 'loki', url: live.url, environments: ['prod', 'prod-*'] }),
      sourceFrom({ type: 'loki', url: test.url, environments: 'staging' }),
    ];
    const dependencies = { sources, attempt: onlyAttempt } as Dependencies;
    const request = requestFor({ environment });
    const messages: string[] = [];
    const answers = await askSources(dependencies, (source) =>
      source.readLogs?.(request, (line) => messages.push(line.message)),
    );
    await askSources(dependencies, (source) => source.describe?.(request));

    expect([readStatus(answers, messages.length > 0), messages]).toEqual([status, read]);
    expect([live, test].filter(({ requests }) => requests.length > 0)).toHaveLength(read.length);
  });

  it.each([
    [{ cluster: 'eu-1' }, ['eu']],
    [{ cluster: 'ap-1' }, []],
    [{}, ['eu', 'us']],
  ])('a production alert with %j reads %j', async (labels, read) => {
    const sources = ['eu', 'us'].map((name) =>
      scoped(
        {
          name,
          describe: async () => ({ services: [name], edges: [], gaps: [] }),
          readMetrics: async () => ({ series: [], gaps: [name] }),
        },
        { environments: ['prod'], clusters: [`${name}-*`] },
      ),
    );
    const store = { listAlerts: async () => [{ labels }] };
    const dependencies = {
      sources,
      store,
      config: configFrom({}),
      now: Date.now,
      attempt: onlyAttempt,
    } as never;
    const incident = { service: null, environment: 'prod', startedAt: new Date().toISOString() } as never;
    const { context } = await buildContext(incident, dependencies);
    const request = toReadRequest({ services: null, from: null, to: null }, context);
    const { gaps } = await askSources(dependencies, (source, signal) =>
      source.readMetrics?.({ ...request, signal }),
    );
    expect([context.services, gaps]).toEqual([read, read]);
  });

  it('gives an alert with no environment to a fallback', () => {
    const scope = { environments: ['prod'], fallback: true };
    expect([isFor(scope, null), isFor(scope, 'staging')]).toEqual([true, false]);
  });

  it('reads * as any run of characters, and nothing else as special', () => {
    const text = (units: string) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
    fc.assert(
      fc.property(text('ab.*'), text('ab.'), (pattern, environment) => {
        const regex = new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
        expect(isFor({ environments: [pattern] }, environment)).toBe(regex.test(environment));
      }),
      { numRuns: 1000 },
    );
  });
});

describe("a source's own names for services", () => {
  const serviceNames = { cart: 'cart-svc', pay: 'payments' };

  it('are asked for, and never come back', async () => {
    const { url } = await serve(
      lokiServer([...steady(1, { service: 'cart-svc' }), ...steady(2, { service: 'cart' })]),
    );
    expect((await readLogsFrom({ type: 'loki', url, serviceNames })).items).toMatchObject([
      { service: 'cart' },
    ]);
  });

  it('are mapped in calls, metrics and deploys', async () => {
    const origin = { source: 'any', query: '', link: null };
    const asked: MetricsRequest[] = [];
    const inner: Source = {
      name: 'any',
      describe: async () => ({ services: ['cart-svc', 'db'], edges: [['cart-svc', 'payments']], gaps: [] }),
      readDeploys: async () => ({
        deploys: [{ service: 'payments', version: '2', time: '' }],
        origin,
        gaps: [],
      }),
      async readMetrics(request) {
        asked.push(request);
        const series = {
          service: 'cart-svc',
          metric: 'error_ratio_to_payments',
          callee: 'payments',
          times: [],
          values: [],
        };
        return { series: [series], gaps: [] };
      },
    };
    const source = scoped(inner, { serviceNames });
    const request = { ...requestFor(), metrics: ['error_ratio_to_pay'] };

    expect(await source.describe!(request)).toMatchObject({
      services: ['cart', 'db'],
      edges: [['cart', 'pay']],
    });
    expect(await source.readDeploys!(request)).toMatchObject({ deploys: [{ service: 'pay' }] });
    expect((await source.readMetrics!(request)).series).toMatchObject([
      { service: 'cart', metric: 'error_ratio_to_pay', callee: 'pay' },
    ]);
    expect(asked).toMatchObject([
      { services: ['cart-svc', 'payments'], metrics: ['error_ratio_to_payments'] },
    ]);
    expect(source.readLogs).toBeUndefined();
  });

  it('must differ', () => {
    const settings = { type: 'loki', url: 'http://127.0.0.1:1', serviceNames: { a: 'x', b: 'x' } };
    expect(() => sourceFrom(settings)).toThrow('two services have the same name');
  });
});

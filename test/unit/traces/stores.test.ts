import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { checkSources } from '../../../cli/doctor/sources.ts';
import { init } from '../../../cli/init/init.ts';
import { configFrom } from '../../../config/load.ts';
import { openSource } from '../../../connectors/registry.ts';
import type { Span } from '../../../domain/span.ts';
import { MINUTE } from '../../../domain/time.ts';
import { folderWith } from '../../support/folder-with.ts';
import { describeSourceContract } from '../../support/source-contract.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';
import { jaegerV1, jaegerV3, tempo, zipkin } from '../../support/traces/stores.ts';
import { ALERT, alertBody, END, FAULT, simulate, START } from '../../support/traces/system.ts';
import { triageFolder } from '../../support/triage-folder.ts';

const serve = useStandIns();
const signal = new AbortController().signal;
const GRAFANA = { url: 'https://grafana.example', datasource: 'T1' };
const STORES = [
  { name: 'Jaeger v1', type: 'jaeger', server: jaegerV1, link: '/trace/ID' },
  { name: 'Jaeger v3', type: 'jaeger', server: jaegerV3, link: '/trace/ID' },
  { name: 'Tempo', type: 'tempo', server: tempo, link: '%22query%22%3A%22ID%22', more: { grafana: GRAFANA } },
  { name: 'Zipkin', type: 'zipkin', server: zipkin, link: '/zipkin/traces/ID' },
];

async function read(settings: object, request = {}) {
  const source = openSource(configFrom({ sources: [settings] }).sources[0]!, '.');
  const items: Span[] = [];
  const whole = { services: ['web'], environment: null, range: { from: START, to: END }, signal };
  const answer = await source.readTraces!(
    { ...whole, focus: { service: 'web', time: ALERT }, ...request },
    (span) => items.push(span),
  );
  return { items, gaps: answer!.gaps, roots: items.filter(({ parentId }) => !parentId) };
}

const delayed = simulate({ delay: { '*>catalog': 300 } }, { perSecond: 1 });
const inEnvironments = (traces: Span[][]) =>
  traces.map((trace, at) => trace.map((span) => ({ ...span, environment: at % 2 ? 'staging' : 'prod' })));
// An id whose leading zeros Tempo drops.
const ID = '00f7651916cd43dd8448eb211c80319c';
const one = simulate({ failing: { catalog: 1 }, searches: 1 }, { from: FAULT, to: FAULT + 1 })[0]!.map(
  (span) => ({ ...span, traceId: ID }),
);
const byId = (spans: Span[]) => spans.toSorted((a, b) => a.id.localeCompare(b.id));

describe.each(STORES)('$name', ({ name, type, server, link, more }) => {
  const failingLater = (healthy: Handler): Handler => {
    let searches = 0;
    return (request, response) =>
      /(traces|search)$/.test(request.url.pathname) && ++searches === 9
        ? { status: 503 }
        : healthy(request, response);
  };
  describeSourceContract(name, {
    async read(settings, cancel) {
      const { items, gaps } = await read({ type, ...settings }, { signal: cancel });
      return { items: byId(items), gaps };
    },
    found: {
      routes: server([one]),
      items: byId(one).map(({ start, duration, attributes, ...span }) => ({
        ...span,
        start: expect.closeTo(start),
        duration: expect.closeTo(duration),
        attributes,
      })),
    },
    empty: server([]),
    partial: {
      routes: failingLater(server(delayed.filter((_, at) => at % 30 === 0))),
      gap: /only \d+ of \d+ searches.*503/,
    },
  });

  it('gives a brief that names a delay, and links to its typical trace', async () => {
    const { url } = await serve(server(delayed));
    const settings = { sources: [{ type, url, maxTraces: 150, ...more }], triage: { lookback: '8m' } };
    const { brief } = await triageFolder(
      folderWith({ 'alert.json': alertBody('HighLatency'), 'sitrep.yaml': JSON.stringify(settings) }),
    );
    expect(brief.suspects[0]).toMatchObject({ service: 'catalog', cause: 'network', confidence: 'high' });
    const cited = brief.evidence.find(({ id }) => id === brief.suspects[0]!.evidence[0])!;
    expect(cited.link).toContain(link.replace('ID', cited.details[0].typical.traceId));
  });

  it('takes no more traces than it may, from all over the range', async () => {
    const { roots } = await read({ type, url: (await serve(server(delayed))).url, maxTraces: 100 });
    expect(roots.length).toBeLessThanOrEqual(100);
    expect(new Set(roots.map(({ start }) => Math.floor((start - START) / (2 * MINUTE)))).size).toBe(5);
  });

  it('stops at its bytes, and says so', async () => {
    const { items, gaps } = await read({ type, url: (await serve(server(delayed))).url, maxReadMiB: 0.05 });
    expect(items).not.toEqual([]);
    expect(gaps).toEqual([expect.stringContaining('maxReadMiB')]);
  });

  it('keeps to the environment of the alert, however it is spelt', async () => {
    const { url } = await serve(server(inEnvironments(delayed)));
    const settings = { type, url, maxTraces: 50, environmentAttribute: 'deployment.environment.name' };
    const { items } = await read(settings, { environment: 'Stage' });
    expect(new Set(items.map(({ environment }) => environment))).toEqual(new Set(['staging']));
  });

  it('is set up by init, and examined by doctor', async () => {
    const lately = simulate({}, { from: Date.now() - 10 * MINUTE, to: Date.now() - MINUTE, perSecond: 0.03 });
    const { url } = await serve(server(inEnvironments(lately)));
    const out = join(folderWith(), 'sitrep.yaml');
    await init({ out, [type]: url }, { variables: {}, ask: undefined, say() {} });
    const { sources } = parse(readFileSync(out, 'utf8'));
    expect(sources).toEqual([{ type, url, environmentAttribute: 'deployment.environment.name' }]);

    const examine = async (service?: string) =>
      (await checkSources({ config: configFrom({ sources }), service, signal })).findings.find(
        ({ subject }) => subject === `${type} traces`,
      );
    expect(await examine()).toMatchObject({
      status: 'ok',
      detail: expect.stringMatching(/^\d+ traces? through \d services$/),
    });
    expect(await examine('katalog')).toMatchObject({
      status: 'fail',
      detail: expect.stringContaining('did you mean catalog?'),
    });
  });
});

it('finds rare failures that a small sample would miss', async () => {
  const traces = simulate({ failing: { catalog: 0.03 } }, { perSecond: 8, from: FAULT });
  const { roots } = await read({ type: 'jaeger', url: (await serve(jaegerV1(traces))).url, maxTraces: 150 });
  expect(roots.filter(({ error }) => error !== undefined).length).toBeGreaterThan(0.1 * roots.length);
});

it("searches under the store's name for the subject, which stays text in TraceQL", async () => {
  const odd = 'we"b } || { \\';
  const { url, requests } = await serve(
    tempo([one.map((span) => (span.service === 'web' ? { ...span, service: odd } : span))]),
  );
  const { roots } = await read(
    { type: 'tempo', url, serviceNames: { web: odd } },
    { services: ['catalog', 'web'] },
  );
  expect(roots).toMatchObject([{ service: 'web' }]);
  expect(requests.filter(({ url }) => url.search.includes('catalog'))).toEqual([]);
});

import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { h } from 'preact';
import { renderToString } from 'preact-render-to-string';
import { Waterfalls } from '../../../api/console/waterfalls.tsx';
import { readRecording, writeRecording } from '../../../connectors/recording/index.ts';
import { InputError } from '../../../domain/errors.ts';
import type { Span } from '../../../domain/span.ts';
import { folderWith } from '../../support/folder-with.ts';
import { asJaeger, asOtlp, asZipkin } from '../../support/traces/formats.ts';
import { alertBody, FAULT, simulate, START } from '../../support/traces/system.ts';
import { triageFolder } from '../../support/triage-folder.ts';

const line = (trace: Span[]) => JSON.stringify({ resourceSpans: asOtlp(trace) });
const lines = (traces: Span[][]) => traces.map(line).join('\n');
const pretty = (json: unknown) => JSON.stringify(json, null, 2);

async function readFolder(dir: string) {
  const { source } = await readRecording(dir);
  const request = { environment: null, range: { from: 0, to: 4e12 }, signal: new AbortController().signal };
  const spans: Span[] = [];
  const { services } = await source.describe!(request);
  const { gaps } = (await source.readTraces!({ ...request, services }, (span) => spans.push(span)))!;
  return { spans: spans.sort((a, b) => a.id.localeCompare(b.id)), gaps };
}
const read = (content: string | Buffer, name = 'traces.jsonl') =>
  readFolder(folderWith({ 'alert.json': '{}', [name]: content }));

const two = simulate({ failing: { billing: 1 }, searches: 0 }, { from: FAULT, to: FAULT + 9000 }).slice(0, 2);
const asRead = (spans: Span[]) =>
  spans
    .toSorted((a, b) => a.id.localeCompare(b.id))
    .map((span) => ({ ...span, start: expect.closeTo(span.start), duration: expect.closeTo(span.duration) }));

describe('traces.jsonl', () => {
  it.each<[string, string | Buffer, string?]>([
    ['one trace a line', lines(two)],
    [
      'spans in any order, one a line',
      lines(
        two
          .flat()
          .reverse()
          .map((span) => [span]),
      ),
    ],
    ['gzipped', gzipSync(lines(two)), 'traces.jsonl.gz'],
    ['saved on Windows', Buffer.from(`\ufeff${two.map(line).join('\r\n\r\n')}\r\n`, 'utf16le')],
    ['beside other signals', `{"resourceLogs":[]}\n${lines(two)}`],
    ["saved from Jaeger's UI", pretty({ data: two.map(asJaeger) }), 'traces.json'],
    ["saved from Zipkin's UI", pretty(two.flatMap(asZipkin)), 'traces.json'],
    ['with numbers as text', JSON.stringify({ data: two.map(asJaeger) }).replace(/:(\d+)(?=[,}])/g, ':"$1"')],
    ["from Zipkin's API", JSON.stringify(two.map(asZipkin))],
    ['saved from Tempo', pretty({ batches: two.flatMap((trace) => asOtlp(trace, true)) }), 'traces.json'],
  ])('is read: %s', async (_, content, name = undefined) => {
    expect(await read(content, name)).toEqual({ spans: asRead(two.flat()), gaps: [] });
  });

  it('is read back as it was written', async () => {
    const dir = folderWith();
    const { spans } = await read(lines(two));
    await writeRecording(dir, { alertBody: {}, traces: spans });
    expect((await readFolder(dir)).spans).toEqual(asRead(spans));
  });

  it('reads old attribute names, and keeps none that it does not use', async () => {
    const attributes = {
      'db.system': 'redis',
      'net.peer.name': 'cache',
      'http.request.header.cookie': 'a=b',
    };
    const { spans } = await read(line([{ ...two[0]![0]!, attributes }]));
    expect(spans[0]!.attributes).toEqual({ 'db.system.name': 'redis', 'server.address': 'cache' });
  });

  it('takes an answer of 503 for a failure, where no status is set', async () => {
    const { spans } = await read(
      line([{ ...two[0]![0]!, error: undefined, attributes: { 'http.status_code': '503' } }]),
    );
    expect(spans[0]!.error).toBe('');
  });

  it('nests a Zipkin server span under the client whose id it shares', async () => {
    const at = (serviceName: string, fields: object) => ({
      traceId: 'a',
      timestamp: START * 1000,
      duration: 5,
      localEndpoint: { serviceName },
      ...fields,
    });
    const saved = [
      at('web', { id: '1', kind: 'CLIENT' }),
      at('cart', { id: '1', kind: 'SERVER', shared: true }),
      at('cart', { id: '2', parentId: '1' }),
    ];
    const { spans } = await read(JSON.stringify(saved));
    const [client, server, inner] = ['client', 'server', 'internal'].map((kind) =>
      spans.find((span) => span.kind === kind)!,
    );
    expect([server!.parentId, inner!.parentId]).toEqual([client!.id, server!.id]);
  });

  it('names each bad line, and reads the rest', async () => {
    const [first, second] = two.map(line) as [string, string];
    const bad = [
      first.slice(0, 99),
      first.replace(/"startTimeUnixNano":"\d+"/g, '"startTimeUnixNano":"soon"'),
      '{"a":1}',
      'null',
      '7',
    ];
    expect(await read([first, ...bad, second].join('\n'))).toEqual({
      spans: asRead(two.flat()),
      gaps: [
        'traces.jsonl, line 2: not valid JSON',
        'traces.jsonl, line 3: a span has no valid start time',
        expect.stringMatching(/^traces.jsonl, line 4: expected traces in OTLP/),
        'traces.jsonl: 2 more bad lines',
      ],
    });
  });

  it('tells a first line that was cut short from a damaged document', async () => {
    expect((await read(`{\n${lines(two)}`)).gaps).toEqual(['traces.jsonl, line 1: not valid JSON']);
    await expect(read(pretty(asZipkin(two[0]!)).slice(0, -9), 'traces.json')).rejects.toThrow(
      /line \d\d+: not valid JSON/,
    );
  });

  it('refuses a file that holds something else', async () => {
    await expect(read('time,service\n1,web\n')).rejects.toThrow(/traces.jsonl, line 1: not valid JSON/);
  });

  it('gives valid spans or a clear error, whatever value stands anywhere in a document', async () => {
    const documents = [{ resourceSpans: asOtlp(two[0]!) }, { data: [asJaeger(two[0]!)] }, asZipkin(two[0]!)];
    const odd = fc.constantFrom(null, -1, 1e308, '', '=', 'x', true, [], [[]], {}, [null]);
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...documents), fc.nat(60), odd, async (document, place, value) => {
        let seen = 0;
        const text = JSON.stringify(document, (_, original) => (seen++ === place ? value : original));
        const { spans } = await read(text).catch(
          (error: unknown) => (expect(error).toBeInstanceOf(InputError), { spans: [] }),
        );
        for (const { start, duration } of spans)
          expect(start > 0 && duration >= 0 && duration < Infinity).toBe(true);
      }),
      { seed: 16, numRuns: 150 },
    );
  });
});

describe('the brief', () => {
  const failing = simulate({ failing: { billing: 0.6 } });
  const triage = (traces: Span[][], files = {}) =>
    triageFolder(
      folderWith({ 'alert.json': alertBody('HighErrorRate'), 'traces.jsonl': lines(traces), ...files }),
    );

  it('names where failures begin from traces alone, and joins what was logged in the cited one', async () => {
    const logged = failing.flat().filter(({ service }) => service === 'billing');
    const logs = logged.map(({ start, traceId }) =>
      JSON.stringify({
        time: Math.round(start),
        service: 'billing',
        traceId,
        message: `charging ${traceId.slice(0, 4)}x for ada@example.com`,
      }),
    );
    const { brief, stored } = await triage(failing, { 'logs.jsonl': logs.join('\n') });
    expect(brief.suspects[0]).toMatchObject({
      service: 'billing',
      cause: 'errors',
      confidence: 'high',
      share: 1,
    });
    const [{ typical }, { rows }] = brief.evidence.find(
      (one) => one.category === 'traces' && one.service === 'billing',
    )!.details;
    expect(rows).toEqual([
      [expect.any(String), 'billing', '', `charging ${typical.traceId.slice(0, 4)}x for <email>`],
    ]);
    expect(stored).not.toMatch(/ada@|hunter2|Lovelace/);
  });

  it('draws two traces, in which names stay text', async () => {
    const { brief } = await triage(
      failing.map((trace) => trace.map((span) => ({ ...span, name: `<img src=x>${span.name}` }))),
    );
    const page = renderToString(h(Waterfalls, brief.evidence.find((one) => one.details?.length)!.details[0]));
    expect(page.match(/<figure/g)).toHaveLength(2);
    expect(page).toContain('class="marked failed"');
    expect(page).toContain('&lt;img src=x>');
    expect(page).not.toContain('<img');
  });

  it('costs no read, and has no gap for traces, where there is no source of them', async () => {
    const logs = JSON.stringify({ time: FAULT, service: 'web', message: 'hello' });
    const { stored } = await triageFolder(
      folderWith({ 'alert.json': alertBody('HighErrorRate'), 'logs.jsonl': logs }),
    );
    expect(stored).toContain('query_logs');
    expect(stored).not.toContain('query_traces');
  });
});

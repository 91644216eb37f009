import { gzipSync } from 'node:zlib';
import { stringify } from 'yaml';
import type { ClusterObject } from '../../../analysis/cluster/objects.ts';
import { Intake } from '../../../connectors/kubernetes/intake.ts';
import { readClusterFile } from '../../../connectors/recording/cluster.ts';
import { JsonItems } from '../../../connectors/recording/json-items.ts';
import { openSource, SourceSettings } from '../../../connectors/registry.ts';
import { throttled } from '../../../connectors/throttle.ts';
import type { LogLine } from '../../../domain/telemetry.ts';
import { signal } from '../../support/actions.ts';
import { ago, Dump, NOW, travelAgency } from '../../support/cluster.ts';
import { fileWith } from '../../support/folder-with.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';
import fc from 'fast-check';

describe('a saved file', () => {
  const { items } = travelAgency();
  const list = (some = items) => ({ apiVersion: 'v1', items: some, kind: 'List' });
  const json = JSON.stringify(list(), null, 4);
  const yaml = (some = items) => stringify(list(some), { aliasDuplicateObjects: false });
  const read = (content: string | Buffer) => readClusterFile(fileWith(content, 'cluster.json'));
  const halves = [items.slice(0, 9), items.slice(9)];
  const foreign = [
    { kind: 'Widget', metadata: {} },
    { apiVersion: 'serving.knative.dev/v1', kind: 'Service', metadata: { name: 'x' } },
  ];

  it.each<[string, string | Buffer]>([
    ['YAML', yaml()],
    ["PowerShell's UTF-16", Buffer.from(`\ufeff${json.replaceAll('\n', '\r\n')}`, 'utf16le')],
    ['gzip', gzipSync(json)],
    ['two outputs in a row', halves.map((half) => JSON.stringify(list(half))).join('\n')],
    ['two YAML outputs in a row', halves.map((half) => yaml(half)).join('')],
    ["jq's bare items", items.map((item) => JSON.stringify(item)).join('\n')],
    ["kubectl's warnings", `Warning: v1 Endpoints is deprecated\n${json}`],
    [
      'unknown kinds and fields',
      JSON.stringify(list([...foreign, ...items.map((item) => ({ ...item, more: 1 }))])),
    ],
  ])('reads the same with %s', async (_, content) => {
    const { objects } = await read(content);
    expect(objects).toHaveLength(items.length);
    expect(objects).toEqual((await read(json)).objects);
  });

  it('says which kinds were forbidden when it was saved', async () => {
    const { gaps } = await read(
      `${json}\nError from server (Forbidden): User "a" cannot list resource "nodes" in API group ""\n`,
    );
    expect(gaps).toEqual(['nodes were forbidden when the snapshot was saved']);
  });

  it.each([
    ['', /empty/],
    ['NAME READY STATUS\nweb-0 1/1 Running\n', /not a Kubernetes list/],
    ['{"alerts": []}', /not a Kubernetes list/],
    [json.slice(0, 5000), /ends early/],
    ['{"kind":"Status","message":"Unauthorized"}', /error from the API server: Unauthorized/],
    ['{"kind":"Pod","metadata":{"name":"a"},"spec":{"containers":7}}', /Pod a: spec.containers/],
    ['['.repeat(5000), /nested more than/],
    [`{"kind":"List","items":[{"a":"${'x'.repeat(9 * 2 ** 20)}"}]}`, /larger than the limit of 8/],
  ])('is refused with its cause (%#)', (content, cause) => expect(read(content)).rejects.toThrow(cause));

  it('is cut into the same items wherever its chunks end', () => {
    const item = fc.dictionary(
      fc.constantFrom('a', 'items', '"', '\\'),
      fc.oneof(fc.string({ unit: fc.constantFrom('"', '\\', ']', '}', 'é') }), fc.array(fc.nat())),
    );
    const property = fc.property(fc.array(item), fc.integer({ min: 1, max: 40 }), (some, size) => {
      const bytes = Buffer.from(JSON.stringify(list(some)));
      const found: unknown[] = [];
      const cutter = new JsonItems(
        (one) => found.push(one),
        () => {},
        () => false,
      );
      for (let at = 0; at < bytes.length; at += size) cutter.add(bytes.subarray(at, at + size));
      cutter.end();
      expect(found).toEqual(JSON.parse(JSON.stringify(some)));
    });
    fc.assert(property, { seed: 1 });
  });
});

it.each([
  ['DB_PASSWORD', 'hunter2'],
  ['DB_PASSWORD', 'hunter2:8080'],
  ['DB_URL', 'postgres://app:hunter2@db:5432/x'],
  ['DB_URL', 'postgres://app:hunter2,a/b@db:5432/x'],
  ['HOOK_URL', 'https://hooks.test/hunter2?key=hunter2'],
  ['JAVA_OPTS', '-Dkey=hunter2'],
])('keeps no secret of %s=%s', (name, value) => {
  const containers = [
    { name: 'a', env: [{ name, value }], args: [`--${name.toLowerCase()}=${value}`, value] },
  ];
  const kept = JSON.stringify(
    new Intake().read({
      kind: 'Pod',
      metadata: { name: 'a', annotations: { a: value } },
      spec: { containers },
    }),
  );
  expect(kept).toContain(name);
  expect(kept).not.toContain('hunter2');
});

describe('the connector', () => {
  const start = useStandIns();
  const request = {
    services: ['fares'],
    environment: null,
    range: { from: NOW - 3_600_000, to: NOW },
    signal,
  };
  const open = (settings: object) =>
    openSource(SourceSettings.parse({ type: 'kubernetes', namespaces: ['travel'], ...settings }), '.');
  const lists =
    (dump: Dump, forbidden: string[] = []): Handler =>
    ({ url }) => {
      const [, namespace, plural = ''] = /(?:namespaces\/([\w-]+)\/)?(\w+)$/.exec(url.pathname)!;
      if (forbidden.includes(plural)) return { status: 403, json: { message: 'no' } };
      const all = dump.items.filter(
        ({ kind, metadata }) => `${kind.toLowerCase()}s` === plural && metadata.namespace === namespace,
      );
      const from = Number(url.searchParams.get('continue'));
      const items = all.slice(from, from + 5).map((item) => ({
        ...item,
        kind: undefined,
        metadata: { uid: 'u', ...item.metadata, ownerReferences: [] },
      }));
      return { json: { metadata: { continue: from + 5 < all.length ? String(from + 5) : '' }, items } };
    };

  it("reads the alert's namespace and those that it calls, in pages, once for a storm", async () => {
    const dump = travelAgency();
    dump.container('fares').env.push({ name: 'CACHE_HOST', value: 'redis.data.svc' });
    const server = await start(lists(dump, ['nodes', 'jobs']));
    const source = throttled(open({ url: server.url, namespaces: ['travel', 'data', 'other'] }), 2);
    const taken: ClusterObject[][] = [[], []];
    const [read] = await Promise.all(
      taken.map((objects) =>
        source.readClusterState!({ ...request, namespaces: ['travel'] }, (one) => objects.push(one)),
      ),
    );
    expect(taken.map((objects) => objects.filter(({ kind }) => kind === 'Pod').length)).toEqual([9, 9]);
    expect(read?.gaps).toEqual(['jobs in travel; nodes; jobs in data: forbidden']);
    const asked = server.requests.map(({ url }) => url.href);
    expect(new Set(asked).size).toBe(asked.length);
    expect(asked.join()).not.toMatch(/other|secrets|configmaps/);
  });

  it('begins a list again when its page has expired', async () => {
    const serve = lists(travelAgency());
    let expiries = 1;
    const server = await start((seen, response) =>
      seen.url.pathname.endsWith('/pods') && seen.url.searchParams.has('continue') && expiries-- > 0
        ? { status: 410, json: {} }
        : serve(seen, response),
    );
    const kinds: string[] = [];
    const read = await open({ url: server.url }).readClusterState!(request, ({ kind }) => kinds.push(kind));
    expect([kinds.filter((kind) => kind === 'Pod').length, read?.gaps]).toEqual([9, []]);
  });

  it("reads a container's current and previous log, with a trace as one record", async () => {
    const dump = new Dump();
    dump.app('fares', { kind: 'StatefulSet' }).metadata.name = 'fares';
    dump.unready('fares', { lastState: { terminated: { exitCode: 1, finishedAt: ago(20) } } });
    const serve = lists(dump);
    const server = await start((seen, response) => {
      if (!seen.url.pathname.endsWith('/pods/fares/log')) return serve(seen, response);
      const lines =
        seen.url.searchParams.get('previous') === 'true'
          ? ['ERROR failed', 'java.io.IOException: no', '\tat a.B.c(B.java:1)']
          : ['INFO starting'];
      response.end(lines.map((line) => `${ago(21).replace('Z', '123456Z')} ${line}\n`).join(''));
    });
    const lines: LogLine[] = [];
    const read = await open({ url: server.url, podLogs: true }).readLogs!(request, (line) =>
      lines.push(line),
    );
    expect(read?.gaps).toEqual([]);
    expect(lines.map(({ message }) => message)).toEqual(
      expect.arrayContaining(['INFO starting', expect.stringMatching(/IOException: no\n\tat a.B/)]),
    );
  });
});

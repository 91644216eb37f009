import { rmSync } from 'node:fs';
import { MINUTE, toIso } from '../../domain/time.ts';
import {
  RANGE,
  type Stored,
  readLogsFrom,
  requestFor,
  sourceFrom,
  steady,
} from '../support/log-servers/corpus.ts';
import { startOpenSearch } from '../support/opensearch.ts';
import { scratchDir } from '../support/sitrep.ts';

const onset = RANGE.to - 11 * MINUTE;
const LONG = `error: ${'a long line '.repeat(200)}`;
const stored = [
  ...steady(2500, {}),
  ...steady(50, { env: 'staging' }),
  ...steady(
    600,
    { service: 'Pay-API', level: 'error', message: 'error: pool timeout' },
    { ...RANGE, from: onset },
  ),
  ...steady(1, { level: 'error', message: LONG }),
];
const inProd = stored.filter(({ env }) => env === 'prod');
const request = { services: ['cart', 'Pay-API'] };

const keyword = { type: 'keyword', ignore_above: 1024 };
const alias = (path: string) => ({ type: 'alias', path });
const nanoseconds = (time: number) => toIso(time).replace('Z', '123456Z');

interface Shipper {
  document(line: Stored): object;
  mappings?: object;
  /** As docs/connectors/logs.md gives them. */
  fields: object;
  /** What Sitrep says without them. */
  hint?: string;
}

/** The documents and mappings of each shipper, in its usual set-up. */
const SHIPPERS: Record<string, Shipper> = {
  filebeat: {
    document: ({ time, service, level, message, env }) => ({
      ...{ '@timestamp': toIso(time), message, 'log.level': level },
      ...{ service: { name: service, environment: env }, log: { offset: 0 }, agent: { type: 'filebeat' } },
    }),
    mappings: {
      dynamic_templates: [{ strings: { match_mapping_type: 'string', mapping: keyword } }],
      properties: { '@timestamp': { type: 'date' }, message: { type: 'match_only_text' } },
    },
    fields: { environment: 'service.environment' },
  },
  'fluent-bit': {
    document: ({ time, service, message, env }) => ({
      ...{ '@timestamp': toIso(time), log: message, stream: 'stdout' },
      kubernetes: { container_name: service, namespace_name: env, pod_name: `${service}-5d8f7-x2k9q` },
    }),
    fields: {
      service: 'kubernetes.container_name',
      message: 'log',
      environment: 'kubernetes.namespace_name',
    },
    hint: 'try fields.service: kubernetes.container_name',
  },
  'otel-collector': {
    document: ({ time, service, level, message, env }) => ({
      ...{
        '@timestamp': nanoseconds(time),
        body: message,
        severity: { text: level.toUpperCase(), number: 9 },
      },
      resource: { 'service.name': service, 'deployment.environment': env },
    }),
    fields: {
      ...{ service: 'resource.service.name', message: 'body', level: 'severity.text' },
      environment: 'resource.deployment.environment',
    },
    hint: 'try fields.service: resource.service.name',
  },
  'data-prepper': {
    document: ({ time, service, level, message, env }) => ({
      ...{ time: nanoseconds(time), body: message, severityText: level.toUpperCase(), serviceName: service },
      ...{ 'resource.attributes.service@name': service, 'resource.attributes.deployment@environment': env },
    }),
    fields: {
      ...{ service: 'serviceName', message: 'body', level: 'severityText', time: 'time' },
      environment: 'resource.attributes.deployment@environment',
    },
    hint: 'try fields.time: time',
  },
  // Elastic's mapping for OpenTelemetry. OpenSearch has no pass-through type, so those fields are aliases too.
  'elastic-otel': {
    document: ({ time, service, level, message, env }) => ({
      ...{ '@timestamp': nanoseconds(time), body: { text: message }, severity_text: level.toUpperCase() },
      resource: { attributes: { 'service.name': service, 'deployment.environment': env } },
    }),
    mappings: {
      properties: {
        ...{ '@timestamp': { type: 'date_nanos' }, 'body.text': { type: 'text' }, severity_text: keyword },
        'resource.attributes.service.name': keyword,
        'resource.attributes.deployment.environment': keyword,
        ...{ message: alias('body.text'), 'log.level': alias('severity_text') },
        'service.name': alias('resource.attributes.service.name'),
        'deployment.environment': alias('resource.attributes.deployment.environment'),
      },
    },
    fields: { environment: 'deployment.environment' },
  },
};

const dir = scratchDir();
let server: Awaited<ReturnType<typeof startOpenSearch>>;
const settingsFor = (index: string, more: object = {}) => ({
  type: 'opensearch',
  url: server.url,
  index,
  timeout: '1m',
  ...more,
});

beforeAll(async () => {
  server = await startOpenSearch(dir);
}, 180_000);
afterAll(async () => {
  await server?.stop();
  rmSync(dir, { recursive: true, force: true });
});

describe.each(Object.entries(SHIPPERS))('filled as by %s', (name, { document, mappings, fields, hint }) => {
  const settings = (more = {}) => settingsFor(`${name}-*`, { fields, ...more });
  beforeAll(() => server.fill(`${name}-2026.03.01`, stored.map(document), mappings));

  it('lists the services, and reads each line of the environment once', async () => {
    const map = await sourceFrom(settings()).describe!(requestFor({ services: undefined }));
    expect(map).toEqual({ services: ['Pay-API', 'cart'], edges: [], gaps: [] });

    const { items, gaps } = await readLogsFrom(settings(), request);
    const keys = (lines: Omit<Stored, 'env' | 'level'>[]) =>
      lines.map(({ time, service, message }) => `${time} ${service} ${message}`).sort();
    expect(gaps).toEqual([]);
    expect(keys(items)).toEqual(keys(inProd));
  });

  it('samples, keeping totals, the onset and a rare error', async () => {
    const { items, gaps } = await readLogsFrom(settings({ maxLines: 400 }), request);
    expect(gaps).toEqual([]);
    expect(items.length).toBeLessThan(480);
    expect(items.reduce((total, { weight = 1 }) => total + weight, 0)).toBeCloseTo(inProd.length);
    expect(Math.abs(items.find(({ service }) => service === 'Pay-API')!.time - onset)).toBeLessThan(MINUTE);
    expect(items.filter(({ weight }) => weight === undefined)).toMatchObject([{ message: LONG }]);
  });

  it('reads with no settings, or names the one to add', async () => {
    const { items, gaps } = await readLogsFrom(settingsFor(`${name}-*`), request);
    expect(items).toHaveLength(hint ? 0 : stored.length);
    expect(gaps.join()).toEqual(hint ? expect.stringContaining(hint) : '');
  });
});

it('does not take a pattern that matches no index for quiet logs', async () => {
  await expect(readLogsFrom(settingsFor('none-*'))).rejects.toThrow('has no index that matches none-*');
});

it('says so when indices disagree on how the service is mapped', async () => {
  const { document, mappings } = SHIPPERS.filebeat!;
  await server.fill('mixed-1', steady(1, {}).map(document), mappings);
  await server.fill('mixed-2', steady(1, {}).map(document));
  expect((await readLogsFrom(settingsFor('mixed-*'))).gaps).toEqual([
    expect.stringContaining('as text in part of'),
  ]);
});

it('selects exactly the service that is named, whatever the name holds', async () => {
  const names = ['*', '"', '\\', 'a OR b', 'cart', 'Cart', 'cart*', 'a-b', 'a', 'é😀'];
  await server.fill(
    'names',
    names.flatMap((service) => steady(1, { service })).map(SHIPPERS.filebeat!.document),
  );
  for (const service of names) {
    expect((await readLogsFrom(settingsFor('names'), { services: [service] })).items).toMatchObject([
      { service },
    ]);
  }
});

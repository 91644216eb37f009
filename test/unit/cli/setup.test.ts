import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { doctor, renderFindings } from '../../../cli/doctor/doctor.ts';
import { init } from '../../../cli/init/init.ts';
import { configFrom, loadConfig } from '../../../config/load.ts';
import { MINUTE } from '../../../domain/time.ts';
import { steady } from '../../support/log-servers/corpus.ts';
import { DATADOG_KEYS, datadogServer } from '../../support/log-servers/datadog.ts';
import { searchServer } from '../../support/log-servers/elasticsearch.ts';
import { lokiServer } from '../../support/log-servers/loki.ts';
import { scratchDir } from '../../support/sitrep.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';

// The migrations' folder is found through import.meta, which Jest lacks. test/integration has the real thing.
jest.mock('../../../db/schema.ts', () => ({}));

const serve = useStandIns();
const signal = new AbortController().signal;
const lately = { from: Date.now() - 10 * MINUTE, to: Date.now() - MINUTE };
const lines = [
  ...steady(5, { service: 'checkout' }, lately),
  ...steady(2, { service: 'payments-svc' }, lately),
  ...steady(1, { service: 'checkout', env: 'staging' }, lately),
];
const loki = lokiServer(lines, { serviceLabel: 'app' });

describe('init', () => {
  let dir: string;
  let out: string;
  beforeEach(() => (out = join((dir = scratchDir()), 'sitrep.yaml')));
  afterEach(() => rmSync(dir, { recursive: true }));

  const run = (flags: object, variables = {}, answers?: string[]) =>
    init({ out, ...flags }, { variables, ask: answers && (async () => answers.shift()!), say() {} });
  const written = () => parse(readFileSync(out, 'utf8')).sources;
  const guarded: Handler = (request, response) =>
    request.headers.authorization === 'Bearer s3cret' ? loki(request, response) : { status: 401 };

  it('finds the labels in use, and writes a secret as its variable', async () => {
    const { url } = await serve(guarded);
    await run({ loki: url }, { LOKI_TOKEN: 's3cret' });
    expect(written()).toEqual([
      {
        type: 'loki',
        url,
        auth: { bearer: '${LOKI_TOKEN}' },
        fields: { service: 'app', environment: 'env' },
      },
    ]);
    expect(JSON.parse(readFileSync(join(dir, 'sitrep.schema.json'), 'utf8')).properties).toHaveProperty(
      'sources',
    );
  });

  it.each([
    ['loki', loki],
    ['elasticsearch', searchServer(lines)],
    ['opensearch', searchServer(lines)],
    ['datadog', datadogServer(lines)],
  ])('writes settings for %s that read its logs', async (type, server) => {
    const variables = { DD_API_KEY: DATADOG_KEYS.apiKey, DD_APP_KEY: DATADOG_KEYS.appKey };
    await run({ [type]: (await serve(server)).url }, variables);
    expect((await doctor({ config: await loadConfig(out, variables), signal })).findings).toContainEqual({
      subject: `${type} logs`,
      status: 'ok',
      detail: '7 lines from 2 services',
    });
  });

  it('asks when it has no flags, and again after an answer that it does not know', async () => {
    const { url } = await serve(loki);
    await run({}, {}, ['', 'splunk', 'Loki', url, '']);
    expect(written()).toMatchObject([{ type: 'loki', url }]);
  });

  it('replaces a file only when told to', async () => {
    const flags = { loki: (await serve(loki)).url };
    writeFileSync(out, 'mine');
    await expect(run(flags)).rejects.toThrow('--force');
    await expect(run(flags, {}, [''])).rejects.toThrow('--force');
    expect(readFileSync(out, 'utf8')).toBe('mine');
    await run(flags, {}, ['y']);
    expect(written()).toHaveLength(1);
  });

  it('writes nothing when it cannot look, and says why', async () => {
    const { url } = await serve(guarded);
    await expect(run({})).rejects.toThrow('Name at least one server');
    await expect(run({ loki: url })).rejects.toThrow('set LOKI_TOKEN');
    await expect(run({ loki: url.replace('http://', '') })).rejects.toThrow('--loki: url: expected a URL');
    await expect(run({ loki: url.replace('//', '//me:pw@') })).rejects.toThrow('LOKI_PASSWORD');
    await expect(run({ datadog: url })).rejects.toThrow('DD_API_KEY');
    expect(existsSync(out)).toBe(false);
  });
});

describe('doctor', () => {
  const report = async (settings: object, options = {}) =>
    renderFindings((await doctor({ config: configFrom(settings), signal, ...options })).findings);

  it.each([
    [
      { service: 'service' },
      {},
      'no lines with label service; did you mean app (checkout, payments-svc)? Set fields.service: app',
    ],
    [
      { service: 'service' },
      { service: 'checkout' },
      'no lines with label service=checkout; did you mean app',
    ],
    [
      { service: 'app' },
      { service: 'payments' },
      'did you mean payments-svc? Set serviceNames: { payments: payments-svc }',
    ],
    [{ service: 'app' }, { service: 'search' }, 'app=search; there are checkout, payments-svc'],
    [
      { service: 'app', environment: 'stage' },
      {},
      'no data with label stage; did you mean env? Set fields.environment',
    ],
    [{ service: 'app', environment: 'env' }, { environment: 'qa' }, 'env=qa; there are prod, staging'],
  ])('with fields %j and %j says: %s', async (fields, options, advice) => {
    const text = await report({ sources: [{ type: 'loki', url: (await serve(loki)).url, fields }] }, options);
    expect(text.split('\n').find((line) => line.startsWith('FAIL  loki'))).toContain(advice);
  });

  it('goes on past a source that is down, and leaves out one for another environment', async () => {
    const down = await serve(() => ({ status: 503 }));
    const sources = [
      { type: 'loki', name: 'old', url: down.url },
      { type: 'loki', name: 'test', url: down.url, environments: ['staging'] },
      {
        type: 'loki',
        url: (await serve(loki)).url,
        fields: { service: 'app' },
        serviceNames: { payments: 'payments-svc' },
      },
    ];
    const text = await report({ sources }, { environment: 'prod', service: 'payments' });
    expect(text).toMatch(/^FAIL +old +Loki \(old\) answered 503$/m);
    expect(text).toMatch(/^skip +test +not for prod$/m);
    expect(text).toMatch(/^ok +loki logs +2 lines from 1 service$/m);
    expect(text).toMatch(
      /^ok +loki format +\d+% of lines have a level; one reads as text, 20\S+Z, payments, /m,
    );
  });

  it('notices a source that has other names for the services', async () => {
    const renamed = lines.map((line) => ({ ...line, service: `shop/${line.service}` }));
    const sources = [
      { type: 'loki', url: (await serve(lokiServer(lines))).url },
      { type: 'opensearch', url: (await serve(searchServer(renamed))).url },
    ];
    expect(await report({ sources })).toMatch(
      /^warn +opensearch .*serviceNames: \{ checkout: shop\/checkout/m,
    );
  });

  it('asks the model two things that are not stored, and hides its key', async () => {
    const { url, requests } = await serve(({ body }) =>
      JSON.parse(body).model === 'small'
        ? { json: { output: [] } }
        : { status: 401, json: { error: { message: 'bad key my-model-key' } } },
    );
    const text = await report({
      model: { baseUrl: url, name: 'small', larger: 'large', apiKey: 'my-model-key' },
    });
    expect(text).toMatch(/^warn +model small.*\nFAIL +model large .* 401 bad key/m);
    expect(text).not.toContain('my-model-key');
    expect(requests.map(({ body }) => JSON.parse(body).store)).toEqual([false, false, false]);
  });

  it('checks the credentials for notes and actions, and only reads', async () => {
    const { url, requests } = await serve(() => ({ status: 403 }));
    const text = await report({
      notes: [{ type: 'pagerduty', url, token: 'a-token', from: 'ops@example.com' }],
      actions: [{ type: 'alertmanager-silence', name: 'silence', url }],
    });
    expect(text).toMatch(/^FAIL +notes pagerduty .*403.*\nFAIL +action silence .*403/m);
    expect(text.match(/notes pagerduty/g)).toHaveLength(1);
    expect(new Set(requests.map(({ method }) => method))).toEqual(new Set(['GET']));
  });

  it('takes a cluster with no warning events for a healthy one', async () => {
    const { url } = await serve(() => ({ json: { metadata: {}, items: [] } }));
    const text = await report(
      { sources: [{ type: 'kubernetes', url, namespaces: ['shop'] }] },
      { service: 'checkout' },
    );
    expect(text).toMatch(/kubernetes logs +0 warning events/);
    expect(text).not.toContain('FAIL');
  });

  it('finds what would stop a production start', async () => {
    const text = await report({ environment: 'production' });
    expect(text).toMatch(/^FAIL +settings .*SITREP_TOKEN/m);
    expect(text).toMatch(/^FAIL +postgres +Set DATABASE_URL/m);
    expect(text).toMatch(/^FAIL +temporal +Set TEMPORAL_ADDRESS/m);
  });
});

import { join } from 'node:path';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { checkGuardRails } from '../../../config/guard-rails.ts';
import { configFrom, loadConfig } from '../../../config/load.ts';
import { temporalConnection } from '../../../config/temporal.ts';
import { folderWith } from '../../support/folder-with.ts';

async function load(yaml: string | Buffer, variables = {}, files = {}) {
  return loadConfig(join(await folderWith({ 'sitrep.yaml': yaml, ...files }), 'sitrep.yaml'), variables);
}

describe('an error gives the line and the key', () => {
  test.each([
    [
      'triage:\n  lookback: 1h\n  maxService: 3',
      ':3: triage.maxService: unknown key; did you mean maxServices?',
    ],
    ['server:\n  port: 7400\ntriage:\n  lookback: soon', ':4: triage.lookback: expected a duration'],
    ['environment: prod', ':1: environment: expected one of "local"|"staging"|"production"'],
    [
      'sources:\n  - type: files\n    paths: [a.log]\n  - type: recording',
      ':4: sources[1].path: is required',
    ],
    ['sources:\n  - name: x\n    type: splunk', ':3: sources[0].type: expected one of'],
    ['sources:\n  - type: recording\n    pth: x', ':3: sources[0].pth: unknown key; did you mean path?'],
    ['auth:\n  token: ${NOT_SET}', ':2: the environment variable NOT_SET is not set'],
    ['server:\n  port: 1\n  port: 2', ':3: this key is there twice'],
    ['Server:\n  port: 1\nserver:\n  host: a', ':1: Server: this key is there twice'],
    ['auth: { token: ${TOKEN} }', ':1: within braces or brackets, put quotes around ${…}'],
    ['topology:\n  a: [b, ${OTHER}]', ':2: within braces or brackets, put quotes around ${…}'],
    ['redact:\n  patterns:\n    - "("', ':3: redact.patterns[0]: expected a regular expression'],
    ['just words', ':1: expected settings'],
  ])('%j', (yaml, message) => expect(load(yaml)).rejects.toThrow(`sitrep.yaml${message}`));

  test('or the variable that the value came from', () =>
    expect(load('', { DATABASE_URL: 'mysql://db' })).rejects.toThrow(
      'DATABASE_URL: database.url: expected a URL',
    ));
});

test('a file typed loosely, and saved by Windows, reads like a clean one', async () => {
  const typed =
    'Environment: Staging\r\nserver:\r\nTriage:\r\n  max_services: "12"\r\n  look-again-after: 90s\r\n';
  expect(await load(Buffer.from(`\ufeff${typed}`, 'utf16le'))).toMatchObject({
    environment: 'staging',
    triage: { maxServices: 12, lookAgainAfter: [90_000] },
  });
});

test.each(['007', '1.10', '12e45', '0x1F', '12345678901234567890123'])(
  '%s keeps its digits where text is wanted',
  async (digits) => {
    const { auth, sources, topology } = await load(`
      auth: { token: ${digits} }
      topology: { ${digits}: ${digits} }
      sources:
        -
        - type: prometheus
          url: http://prometheus.test
          auth: { Username: ${digits}, password: ${digits} }
          matchLabels: { version: ${digits} }`);
    expect(auth.token?.reveal()).toBe(digits);
    expect(sources[0].auth.password.reveal()).toBe(digits);
    expect(sources).toMatchObject([{ auth: { username: digits }, matchLabels: { version: digits } }]);
    expect(topology).toEqual({ [digits]: [digits] });
  },
);

test('and is a number where one is wanted, or anything will do', async () => {
  const { model, actions } = await load(`
    model: { budget: { usd: 1.50, tokens: 1e5 } }
    actions:
      - { name: ticket, type: jira-issue, url: 'http://jira.test', project: OPS, fields: { points: 3.0 } }`);
  expect(model.budget).toMatchObject({ usd: 1.5, tokens: 100_000 });
  expect(actions).toMatchObject([{ fields: { points: 3 } }]);
});

test('secrets come from the environment or files, and a variable wins over the file', async () => {
  const yaml =
    'auth:\n  token: ${file:token.txt}\nserver:\n  port: 1\n  host: ${HOST:-::1}\ntemporal:\n  apiKey: ${KEY:-}';
  const config = await load(yaml, { SITREP_PORT: '2' }, { 'token.txt': 'from-a-file\n' });
  expect(config.auth.token?.reveal()).toBe('from-a-file');
  expect(config.server).toMatchObject({ port: 2, host: '::1' });
  expect(config.temporal.apiKey).toBeUndefined();
  expect(
    JSON.stringify(config) + inspect(config, { depth: 9 }) + config.redactor('a from-a-file'),
  ).not.toContain('from-a-file');
});

test('no value of a variable can change the shape of the settings', async () => {
  const file = join(await folderWith({ 'sitrep.yaml': 'auth:\n  token: ${VALUE}' }), 'sitrep.yaml');
  const value = fc.oneof(
    fc.string({ minLength: 1 }),
    fc.constantFrom('x\nenvironment: production', '${VALUE}', "$&'"),
  );
  await fc.assert(
    fc.asyncProperty(value, async (VALUE) => {
      const { auth, environment } = await loadConfig(file, { VALUE });
      expect([auth.token?.reveal(), environment]).toEqual([VALUE, 'local']);
    }),
  );
});

describe.each(['staging', 'production'])('%s', (environment) => {
  const auth = { token: 'long-enough-to-be-a-token' };
  test.each([
    ['the embedded stack', { auth }, 'dev'],
    ['a recording', { auth, sources: [{ type: 'recording', path: '.' }] }, 'worker'],
    ['no authentication', {}, 'api'],
    ['shorter than 16', { auth: { token: 'changeme' } }, 'api'],
  ] as const)('refuses %s', (problem, settings, role) => {
    expect(() => checkGuardRails(configFrom({ environment, ...settings }), role)).toThrow(problem);
    expect(() => checkGuardRails(configFrom(settings), role)).not.toThrow();
  });

  test('starts with a token', () =>
    expect(() => checkGuardRails(configFrom({ environment, auth }), 'api')).not.toThrow());
});

test('a Temporal API key turns TLS on, and certificates are read from beside the file', async () => {
  const cloud = await load('', {
    TEMPORAL_ADDRESS: 'h:7233',
    TEMPORAL_API_KEY: 'k',
    TEMPORAL_NAMESPACE: 'n.a',
  });
  expect(await temporalConnection(cloud)).toEqual({
    address: 'h:7233',
    apiKey: 'k',
    tls: true,
    metadata: { 'temporal-namespace': 'n.a' },
  });

  const own = await load(
    'temporal: {address: "h:7233", tls: {certFile: c, keyFile: k}}',
    {},
    { c: 'CERT', k: 'KEY' },
  );
  expect((await temporalConnection(own)).tls).toMatchObject({
    clientCertPair: { crt: Buffer.from('CERT'), key: Buffer.from('KEY') },
  });
});

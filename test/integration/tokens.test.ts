import { createSignInLink } from '../../api/auth/sessions.ts';
import { MAX_FAILURES, REVOCATION_DELAY_MS } from '../../api/auth/tokens.ts';
import { configFrom } from '../../config/load.ts';
import { openDatabase } from '../../db/database.ts';
import { createInstallation, type Installation } from '../support/installation.ts';
import { runSitrep, TOKEN } from '../support/sitrep.ts';
import { until } from '../support/until.ts';
import { createVisitor } from '../support/visitor.ts';

const ALERT = {
  alerts: [
    {
      status: 'firing',
      labels: { alertname: 'Slow', service: 'checkout' },
      startsAt: new Date().toISOString(),
    },
  ],
};

let installation: Installation;
let api: Awaited<ReturnType<Installation['startApi']>>;
let other: typeof api;

beforeAll(async () => {
  installation = await createInstallation({ auth: { trustedProxies: ['127.0.0.0/8'] } });
  [api, other] = await Promise.all([installation.startApi(), installation.startApi()]);
});
afterAll(() => installation?.close());

const command = (...args: string[]) =>
  runSitrep(['token', ...args, '--url', api.url], { SITREP_TOKEN: TOKEN });
const create = async (name: string, role: string, more = {}) =>
  (await api.post('/api/tokens', { name, role, ...more })).body;
const statusOf = async (token: string, server = api) => (await server.as(token).get('/api/me')).status;

test('a token is shown once, works in every process at once, and stops when it is revoked', async () => {
  await other.as('sitrep_so-that-it-has-a-copy').get('/api/me');
  const token = (await command('create', 'ana@example.com', '--role', 'approver')).stdout.trim();
  const answers = await Promise.all([1, 2, 3].map(() => other.as(token).get('/api/me')));
  expect(answers.map(({ body }) => body)).toEqual(
    Array(3).fill({ name: 'ana@example.com', role: 'approver' }),
  );

  const listed = (await command('list')).stdout;
  expect(listed).toMatch(/^\w{12} {2}approver {2}ana@example.com {2}\(made [\d-]+ by admin\)$/m);
  const { entries } = (await api.get('/api/audit')).body;
  const kept = [
    await installation.database.query('SELECT * FROM api_tokens'),
    entries,
    listed,
    installation.logs(),
  ];
  expect(JSON.stringify(kept)).not.toContain(token);
  expect(JSON.stringify((await api.get('/api/tokens')).body)).not.toContain('hash');

  expect((await command('revoke', 'Ana@example.com')).code).toBe(0);
  expect(await statusOf(token)).toBe(401);
  await until(
    'the other process to refuse it',
    async () => (await statusOf(token, other)) === 401,
    3 * REVOCATION_DELAY_MS,
  );
  expect((await api.get('/api/audit')).body.entries).toMatchObject(
    ['create_token', 'revoke_token'].map((name) => ({
      name,
      actor: 'admin',
      detail: { name: 'ana@example.com', role: 'approver' },
    })),
  );
});

test('a name that several tokens share does not say which to revoke', async () => {
  const [old, fresh] = [await create('rotated', 'viewer'), await create('rotated', 'viewer')];
  expect(await command('revoke', 'rotated')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(old.id),
  });
  await command('revoke', old.id);
  expect([await statusOf(old.token), await statusOf(fresh.token)]).toEqual([401, 200]);
});

test('a token expires', async () => {
  const [brief, long] = [
    await create('brief', 'viewer', { expiresIn: '1ms' }),
    await create('long', 'viewer', { expiresIn: '90d' }),
  ];
  expect(Math.round((Date.parse(long.expiresAt) - Date.now()) / 86_400_000)).toBe(90);
  await until('it to expire', async () => (await statusOf(brief.token)) === 401);
  expect(await statusOf(long.token)).toBe(200);
});

test.each([{ name: 'Sitrep' }, { name: 'аna' }, { name: 'a\nb' }, { role: 'root' }, { expiresIn: 'soon' }])(
  'a token with %j is refused',
  async (wrong) => {
    expect((await create('fine', 'viewer', wrong)).error.message).toContain(Object.keys(wrong)[0]);
  },
);

test('the sign-in page takes a token, for a session that ends with it', async () => {
  const { id, token } = await create('vi', 'viewer');
  const visitor = createVisitor();
  const form = `${api.url}/auth/sign-in?next=/api/me`;
  expect(await visitor.send(form, { token: 'wrong' })).toMatchObject({
    status: 401,
    text: expect.stringContaining('not valid'),
  });
  expect((await visitor.send(form, { token: (await create('hook', 'sender')).token })).status).toBe(403);

  const signedIn = await visitor.send(form, { token: ` ${token}\n` });
  expect(signedIn.headers.get('set-cookie')).toMatch(
    /^sitrep_session=\w{48}; Max-Age=43200; Path=\/; HttpOnly; SameSite=Lax$/,
  );
  expect((await visitor.send(signedIn.next!)).text).toBe('{"name":"vi","role":"viewer"}');
  await command('revoke', id);
  expect((await visitor.send(signedIn.next!)).status).toBe(401);
});

test('a link signs in and leaves its code behind, and the code is no session', async () => {
  const link = await createSignInLink(
    { config: configFrom({}), database: installation.database },
    TOKEN,
    '/api/me',
  );
  expect(await createVisitor().follow(api.url + link)).toMatchObject({
    url: `${api.url}/api/me`,
    status: 200,
  });
  const cookie = `sitrep_session=${/code=(\w+)/.exec(link)![1]}`;
  expect((await fetch(`${api.url}/api/me`, { headers: { cookie } })).status).toBe(401);
  expect((await createVisitor().send(`${api.url}/auth/link?code=wrong`)).status).toBe(401);
});

test('an address that sends many wrong tokens is limited, and nobody else is', async () => {
  const send = (token: string, from = '192.0.2.1') =>
    fetch(`${api.url}/webhooks/alertmanager`, {
      method: 'POST',
      headers: { authorization: `Bearer ${token}`, 'x-forwarded-for': from },
      body: JSON.stringify(ALERT),
    });
  const sender = await create('alertmanager', 'sender');
  for (let round = 0; round < 2 * MAX_FAILURES; round++) expect((await send('out-of-date')).status).toBe(401);

  let tries = 0;
  const limited = await until('a 429', async () => {
    const answers = await Promise.all([...Array(10)].map(() => send(`sitrep_wrong-${tries++}`)));
    return answers.find(({ status }) => status === 429);
  });
  expect(tries).toBeGreaterThanOrEqual(MAX_FAILURES);
  expect(limited.headers.get('retry-after')).toBe('60');
  const statuses = await Promise.all([send(TOKEN), send(sender.token), send('wrong', '192.0.2.2')]);
  expect(statuses.map(({ status }) => status)).toEqual([202, 202, 401]);
});

test('with Postgres out of reach a sender is told to try again, not that its token is wrong', async () => {
  const { token } = await create('patient', 'sender');
  const name = new URL(installation.env.DATABASE_URL).pathname.slice(1);
  const server = openDatabase(process.env.TEST_DATABASE_URL!, 1);
  await server.query(`DROP DATABASE ${name} WITH (FORCE)`).finally(() => server.close());

  const send = async (token: string) => (await other.as(token).post('/webhooks/alertmanager', ALERT)).status;
  expect([await send(token), await send(TOKEN), await send('wrong')]).toEqual([503, 503, 401]);
});

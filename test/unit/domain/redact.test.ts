import fc from 'fast-check';
import { createRedactor, redactDeep } from '../../../domain/redact.ts';

const redact = createRedactor();
// Put together here, so that no scanner takes this file for a leak.
const shaped = (...parts: string[]) => parts.join('');

test.each([
  ['login failed password=hunter2 user=ana', 'login failed password=<redacted> user=ana'],
  ['{"api_key": "two words", "n": 1}', '{"api_key":"<redacted>","n":1}'],
  ['{"body":"{\\"dbPassword\\":\\"a b\\"}"}', '{"body":"{\\"dbPassword\\":\\"<redacted>\\"}"}'],
  ['Authorization: Bearer abc', 'Authorization: <redacted>'],
  ['Authorization: ApiKey abcdEFGH12345678 sent', 'Authorization: <redacted> sent'],
  ['map[Authorization:[Basic dXNlcjpw] Accept:[a]]', 'map[Authorization:[<redacted>] Accept:[a]]'],
  ['{"password": ["a b", "c"], "n": 1}', '{"password":"<redacted>","n":1}'],
  ['Cookie: theme=dark; sid=a1b2c3; x="y" sent', 'Cookie: <redacted> sent'],
  ['sent Bearer 0a1b2c3d4e5f6a7b onwards', 'sent Bearer <redacted> onwards'],
  ['GET /x?token=s3cr3t&page=2', 'GET /x?token=<redacted>&page=2'],
  ['postgres://app:p@ss@db.internal/shop', 'postgres://app:<redacted>@db.internal/shop'],
  [shaped('key sk', '-proj-a1b2c3d4e5f6g7h8i9j0 refused'), 'key <redacted> refused'],
  [shaped('as AK', 'IAABCDEFGHIJKLMNOP now'), 'as <redacted> now'],
  [shaped('gh', 'p_', 'a'.repeat(36)), '<redacted>'],
  [shaped('ey', 'JhbGciOiJIUzI1NiJ9.eyJzdWIiOiIxIn0.c2ln'), '<redacted>'],
  [shaped('-----BEGIN RSA PRIVATE', ' KEY-----\nMIIB\ncut off'), '<redacted>'],
  ['mail to ana.b+x@example.org bounced', 'mail to <email> bounced'],
  ['card 4242 4242 4242 4242 declined', 'card <card> declined'],
  ['call +44 20 7946 0958 back', 'call <phone> back'],
  ['curl -H "X-Api-Key: plainword" failed', 'curl -H "X-Api-Key: <redacted>" failed'],
  ['q=--password+plainword%21', 'q=--password <redacted>'],
  ['&quot;password&quot;:&quot;a b&quot;', '"password":"<redacted>"'],
  [
    "INSERT INTO users (name, password) VALUES ('a', 'b)c') failed",
    'INSERT INTO users (name, password) VALUES (<redacted>) failed',
  ],
  ['tried with password plainword7 twice', 'tried with password <redacted> twice'],
  ['redis-cli -h cache AUTH plainword', 'redis-cli -h cache AUTH <redacted>'],
  ['PK\u0000\u0003', 'PK\ufffd\u0003'],
])('masks %j', (text, expected) => expect(redact(text)).toBe(expected));

test.each([
  'pool timeout after 3000 ms',
  'Basic information is missing',
  'order 4242424242424241 at 1766680382000 from 10.0.0.7',
  'token expired',
  'authorization: denied for ana',
  'cannot refresh token: connection refused',
  'failed to read secret: permission denied',
  'cannot load secret: keystore sealed',
  'verify signature: certificate has expired',
  'could not get credentials: ECONNREFUSED',
  'fetch token: Post "https://auth.internal/token": EOF',
  'secret "db-credentials" not found',
  "SyntaxError: Unexpected token '<'",
  'password authentication failed for user "shop"',
  'the --password flag is missing',
  'tests: pass=12 bypass=on PARTITION_KEY=eu DB_PASSWORD_FILE=/run/db',
  'mysql -h db -P 3306 -p shop',
  'GET /a%2Fb?q=red%20shoes',
  '{"msg": "bad token: ", "tokens": 3}',
  'image payments@sha256:4f2a pulled; task-queue-0123456789abcdef ready',
  '2026-03-02 09:14:07 +0000 trace 482304e68e1358921efb5d5641963f3c',
])('leaves %j alone', (text) => expect(redact(text)).toBe(text));

test('masks the secrets and patterns that it is given', () => {
  const own = createRedactor({ secrets: ['correct horse', 'a'], patterns: [/CUST-\d+/g] });
  expect(own('a correct horse for CUST-17')).toBe('a <redacted> for <redacted>');
});

test('masks the whole of a secret that holds another', () => {
  const own = createRedactor({ secrets: ['correct horse', 'correct horse battery'] });
  expect(own('a correct horse battery')).toBe('a <redacted>');
});

test('masks the whole of a value whose key marks a secret, at any depth', () => {
  expect(redactDeep({ list: [{ db_password: 'x y', tokens: 3, note: 'a@b.co' }] }, redact)).toEqual({
    list: [{ db_password: '<redacted>', tokens: 3, note: '<email>' }],
  });
  expect(redactDeep({ authorization: ['x'], credentials: { pass: 'y' } }, redact)).toEqual({
    authorization: ['<redacted>'],
    credentials: { pass: '<redacted>' },
  });
});

test('a value given for a secret never survives, whatever stands around it', () => {
  const name = fc.constantFrom('password', 'API_KEY', 'accessToken', 'client-secret');
  const form = fc.constantFrom('K=V', 'K: V', '"K":"V"', "K='V'", 'K => V', 'K:[a V]');
  const words = fc.stringMatching(/^[a-z ,.]{0,20}$/);
  fc.assert(
    fc.property(
      words,
      name,
      form,
      fc.stringMatching(/^Z[\w+/!-]{8,30}$/),
      words,
      (before, key, pair, value, after) => {
        const masked = redact(`${before} ${pair.replace('V', () => value).replace('K', key)} ${after}`);
        expect(masked).not.toContain(value);
        expect(redact(masked)).toBe(masked);
      },
    ),
  );
});

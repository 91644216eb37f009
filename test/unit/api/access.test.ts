import fc from 'fast-check';
import { classifyOrigin, localPath } from '../../../api/auth/origin.ts';
import { findRole, personIn } from '../../../api/auth/people.ts';
import { FAILURE_WINDOW_MS, Failures, MAX_FAILURES } from '../../../api/auth/tokens.ts';
import { checkGuardRails } from '../../../config/guard-rails.ts';
import { configFrom } from '../../../config/load.ts';

const OURS = 'https://sitrep.example.com';
const OIDC = { issuer: 'https://id.example.com', clientId: 'sitrep' };

describe('where a sign-in leads', () => {
  test('is always this server', () => {
    const piece = fc.constantFrom(
      '/',
      '\\',
      '.',
      '..',
      '%2e',
      '%2f',
      '\t',
      '\n',
      '@',
      ':',
      '?',
      '#',
      'é',
      'x.test',
      'https:',
    );
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
        const path = localPath(`/${pieces.join('')}`);
        expect(new URL(path, OURS).origin).toBe(OURS);
        expect(path).toMatch(/^\/[!-~]*$/);
      }),
      { numRuns: 2000 },
    );
  });

  test.each([
    ['/incidents/7?a=b#evidence-2', '/incidents/7?a=b#evidence-2'],
    ['https://x.test/a', '/'],
    ['/.//x.test', '/'],
    [['/a', '/b'], '/'],
  ])('%j leads to %s', (wanted, path) => expect(localPath(wanted)).toBe(path));
});

test.each([
  [{ 'sec-fetch-site': 'same-origin' }, undefined, 'ours'],
  [{ 'sec-fetch-site': 'same-site', origin: OURS }, OURS, 'foreign'],
  [{ origin: OURS, host: 'api:7400' }, OURS, 'ours'],
  [{ origin: 'http://box:7400', host: 'box:7400' }, undefined, 'ours'],
  [{ origin: 'http://box:8233', host: 'box:7400' }, undefined, 'foreign'],
  [{ origin: 'http://sitrep.example.com', host: 'sitrep.example.com' }, OURS, 'foreign'],
  [{ origin: 'null' }, undefined, 'foreign'],
  [{ host: 'box' }, OURS, 'unknown'],
])('%j at %s is %s', (headers, publicUrl, sender) =>
  expect(classifyOrigin({ headers }, publicUrl)).toBe(sender),
);

describe('roles', () => {
  const roles = {
    admin: { emails: ['Kim@example.com'] },
    approver: { groups: ['sre'] },
    viewer: { emails: ['*@example.com'] },
  };
  const roleFor = (claims: object[], more = {}) => {
    const oidc = configFrom({ auth: { oidc: { ...OIDC, roles, ...more } } }).auth.oidc!;
    return findRole(personIn(claims.map((set) => ({ sub: '1', ...set })) as never, oidc), oidc);
  };

  test.each([
    [[{ email: 'KIM@example.com', email_verified: true, groups: ['sre'] }], 'admin'],
    [[{ email: 'lee@example.com', email_verified: 'true' }], 'viewer'],
    [[{}, { groups: 'sre' }], 'approver'],
    [[{ email: 'kim@example.com', email_verified: 'false' }], undefined],
    [[{ email: 'kim@example.com' }, { email: 'kim@other.test', email_verified: true }], undefined],
    [[{ email: '\u212aim@example.com', email_verified: true }], undefined],
    [[{ email: 'lee@not-example.com', email_verified: true }], undefined],
    [[{ email: 'lee@example.com@x.test', email_verified: true }], undefined],
    [[{ groups: 'not-sre' }], undefined],
  ])('%j gives %s', (claims, role) => expect(roleFor(claims)).toBe(role));

  test('groups may be nested, or under a name with dots', () => {
    expect(roleFor([{ realm_access: { roles: ['sre'] } }], { groupsClaim: 'realm_access.roles' })).toBe(
      'approver',
    );
    expect(roleFor([{ 'https://example.com/g': ['sre'] }], { groupsClaim: 'https://example.com/g' })).toBe(
      'approver',
    );
  });

  test('nobody has one by default', () => {
    expect(
      roleFor([{ email: 'kim@example.com', email_verified: true, groups: ['sre'] }], { roles: {} }),
    ).toBeUndefined();
  });
});

test('wrong tokens are forgotten after a while', () => {
  jest.useFakeTimers();
  const failures = new Failures();
  for (let n = 0; n < MAX_FAILURES; n++) failures.record('a', String(n));
  expect([failures.record('a', '0'), failures.record('a', 'x'), failures.record('b', 'x')]).toEqual([
    'repeated',
    'excess',
    'new',
  ]);
  jest.advanceTimersByTime(FAILURE_WINDOW_MS);
  expect(failures.record('a', 'x')).toBe('new');
  jest.useRealTimers();
});

describe('settings', () => {
  const start = (settings: object) => () =>
    checkGuardRails(configFrom({ environment: 'production', ...settings }), 'api');

  test('OIDC alone is authentication enough, over https', () => {
    expect(start({ auth: { oidc: OIDC }, server: { publicUrl: OURS } })).not.toThrow();
    expect(start({})).toThrow('there is no authentication');
    expect(start({ auth: { oidc: OIDC } })).toThrow('needs `server.publicUrl`');
    expect(start({ auth: { oidc: OIDC }, server: { publicUrl: 'http://sitrep.example.com' } })).toThrow(
      'in the clear',
    );
  });

  test('one token cannot stand for two holders', () => {
    const auth = { token: 'the-same', tokens: [{ name: 'vi', role: 'viewer', token: 'the-same' }] };
    expect(() => configFrom({ auth })).toThrow('two tokens have the same value');
    expect(() => configFrom({ auth: { ...auth, token: '' } })).toThrow('auth.token');
  });
});

import { missingClaims, personIn, findRole } from '../../../api/auth/people.ts';
import { AuthSettings } from '../../../config/auth.ts';

const GOOGLE = 'https://accounts.google.com';
const ENTRA = 'https://login.microsoftonline.com/a-tenant/v2.0';

function signIn(issuer: string, claims: object, more = {}) {
  const roles = { viewer: { emails: ['*@example.com', 'kim@gmail.com'] }, approver: { groups: ['on-call'] } };
  const settings = AuthSettings.parse({ oidc: { issuer, clientId: 'sitrep', roles, ...more } }).oidc!;
  const sets: Parameters<typeof personIn>[0] = [{ sub: '1', email: 'ana@example.com', ...claims }];
  return {
    role: findRole(personIn(sets, settings), settings),
    hints: missingClaims(sets, settings).join('. '),
  };
}

test.each([
  [GOOGLE, { email_verified: true, hd: 'example.com' }],
  [GOOGLE, { email_verified: true, hd: 'Example.com', email: 'Ana@EXAMPLE.com' }],
  [GOOGLE, { email_verified: true, email: 'kim@gmail.com' }],
  [ENTRA, { xms_edov: true }],
  [ENTRA, { xms_edov: '1' }],
  ['https://id.example.com', { email_verified: 'true' }],
])('from %s, an address with %j gives its role', (issuer, claims) => {
  expect(signIn(issuer, claims)).toEqual({ role: 'viewer', hints: '' });
});

test.each([
  [GOOGLE, { email_verified: true }, 'the hd claim'],
  [`${GOOGLE}/`, { email_verified: true }, 'the hd claim'],
  [GOOGLE, { email_verified: true, hd: 'example.org' }, 'the hd claim'],
  [GOOGLE, { email_verified: false, hd: 'example.com' }, 'does not count'],
  [ENTRA, {}, 'xms_edov'],
  [ENTRA, { xms_edov: false }, 'xms_edov'],
  [ENTRA, { email_verified: false, xms_edov: true }, 'did not vouch'],
])('from %s, an address with %j gives none, and the refusal says why', (issuer, claims, hint) => {
  expect(signIn(issuer, claims)).toEqual({ role: undefined, hints: expect.stringContaining(hint) });
});

test('too many groups for Entra to list are explained, and app roles work in their place', () => {
  const claims = { _claim_names: { groups: 'src1' }, roles: ['on-call'] };
  expect(signIn(ENTRA, claims)).toEqual({
    role: undefined,
    hints: expect.stringContaining('groupsClaim to roles'),
  });
  expect(signIn(ENTRA, claims, { groupsClaim: 'roles' }).role).toBe('approver');
});

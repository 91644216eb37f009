import { z } from 'zod';
import type { OidcSettings } from '../../config/auth.ts';
import type { Person } from '../../db/sessions.ts';
import type { Role } from '../../domain/access.ts';
import { isRecord } from '../../domain/validation.ts';
import { hashSecret } from './secrets.ts';

export type Claims = Record<string, unknown> & { sub: string };

const HIGHEST_FIRST = ['admin', 'approver', 'viewer'] as const;

// ASCII only, checked before the case is folded: the Kelvin sign becomes a "k".
const Email = z.email().max(200).toLowerCase();
// Cognito sends "true" as text, and Entra has sent "1".
const YES: unknown[] = [true, 'true', 1, '1'];

const GOOGLE = /^(?:https:\/\/)?accounts\.google\.com\/?$/;
const GOOGLES_OWN = ['gmail.com', 'googlemail.com'];

/** Reads the ID token's claims, then those of the userinfo endpoint. */
export function personIn(
  claims: [Claims, ...Claims[]],
  { issuer, groupsClaim, roles }: OidcSettings,
): Person {
  const email = claims.map((set) => vouchedEmail(set, issuer)).find(Boolean) ?? null;
  const theirs = new Set(claims.flatMap((set) => claimAt(set, groupsClaim)));
  const groups = Object.values(roles).flatMap((members) =>
    members.groups.filter((group) => theirs.has(group)),
  );
  return { name: email ?? unverifiedName(claims), email, groups };
}

/** An address and the word that it is verified must come together. Entra's word is `xms_edov`. */
function vouchedEmail(claims: Claims, issuer: string): string | undefined {
  const email = Email.safeParse(claims.email).data;
  if (!email || !YES.includes(claims.email_verified ?? claims.xms_edov)) return undefined;
  // A personal Google account can hold a verified company address, and keeps it after its owner has left.
  const domain = email.slice(email.indexOf('@') + 1);
  const isMember = typeof claims.hd === 'string' && claims.hd.toLowerCase() === domain;
  return !GOOGLE.test(issuer) || isMember || GOOGLES_OWN.includes(domain) ? email : undefined;
}

/** What the provider left out that would explain why someone has no role, and what to do about it. */
export function missingClaims(claims: [Claims, ...Claims[]], settings: OidcSettings): string[] {
  const { issuer, groupsClaim, roles } = settings;
  const [{ _claim_names: elsewhere, hasgroups }] = claims;
  const hasOverage = (isRecord(elsewhere) && groupsClaim in elsewhere) || YES.includes(hasgroups);
  const needsEmail =
    personIn(claims, settings).email === null && Object.values(roles).some(({ emails }) => emails.length > 0);
  return [
    hasOverage &&
      'The account is in too many groups for the provider to list: assign app roles, and set groupsClaim to roles',
    needsEmail &&
      (GOOGLE.test(issuer)
        ? "Its address does not count, since the account is not in that domain's Google Workspace (the hd claim)"
        : 'Its address does not count, since the provider did not vouch for it (email_verified, or xms_edov from Entra)'),
  ].filter((hint) => hint !== false);
}

export function claimAt(claims: Claims, path: string): unknown {
  return (
    claims[path] ?? path.split('.').reduce<unknown>((at, key) => (isRecord(at) ? at[key] : undefined), claims)
  );
}

/** People choose their own user names, so the part after the # is what tells them apart. It is never an address. */
function unverifiedName(claims: [Claims, ...Claims[]]): string {
  const chosen = claims
    .flatMap((set) => [set.preferred_username, set.email])
    .find((name) => typeof name === 'string');
  const label = /^\w[\w.-]{0,39}/.exec(chosen ?? '')?.[0] ?? 'user';
  return `${label}#${hashSecret(claims[0].sub).slice(0, 10)}`;
}

export function findRole({ email, groups }: Person, { roles }: OidcSettings): Role | undefined {
  const addresses = email === null ? [] : [email, `*${email.slice(email.indexOf('@'))}`];
  return HIGHEST_FIRST.find(
    (role) =>
      roles[role].groups.some((group) => groups.includes(group)) ||
      roles[role].emails.some((address) => addresses.includes(address)),
  );
}

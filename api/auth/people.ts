import { z } from 'zod';
import type { OidcSettings } from '../../config/auth.ts';
import type { Person } from '../../db/sessions.ts';
import type { Role } from '../../domain/access.ts';
import { isRecord } from '../../domain/is-record.ts';
import { hashOf } from './secrets.ts';

export type Claims = Record<string, unknown> & { sub: string };

const HIGHEST_FIRST = ['admin', 'approver', 'viewer'] as const;

// ASCII only, checked before the case is folded: the Kelvin sign becomes a "k". Cognito sends "true" as text.
const Verified = z.object({ email: z.email().max(200), email_verified: z.literal([true, 'true']) });

/** Reads the ID token's claims, then those of the userinfo endpoint. */
export function personIn(claims: [Claims, ...Claims[]], { groupsClaim, roles }: OidcSettings): Person {
  // An address and the word that it is verified must come together.
  const verified = claims.map((set) => Verified.safeParse(set).data).find(Boolean);
  const email = verified?.email.toLowerCase() ?? null;
  const theirs = new Set(claims.flatMap((set) => claimAt(set, groupsClaim)));
  const groups = Object.values(roles).flatMap((members) =>
    members.groups.filter((group) => theirs.has(group)),
  );
  return { name: email ?? unverifiedName(claims), email, groups };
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
  return `${label}#${hashOf(claims[0].sub).slice(0, 10)}`;
}

export function roleOf({ email, groups }: Person, { roles }: OidcSettings): Role | undefined {
  const addresses = email === null ? [] : [email, `*${email.slice(email.indexOf('@'))}`];
  return HIGHEST_FIRST.find(
    (role) =>
      roles[role].groups.some((group) => groups.includes(group)) ||
      roles[role].emails.some((address) => addresses.includes(address)),
  );
}

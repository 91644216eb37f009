import type { FastifyRequest } from 'fastify';

const NOWHERE = 'http://sitrep.invalid';
/** It has to fit in a cookie, encoded, beside the rest of a sign-in. */
const MAX_PATH_LENGTH = 1000;

export const isHttps = (url: string | undefined): boolean => /^https:/i.test(url ?? '');

/** Whose page made a request, by the headers that a browser sets and no script can. */
export function senderOf(
  { headers }: Pick<FastifyRequest, 'headers'>,
  publicUrl: string | undefined,
): 'ours' | 'foreign' | 'unknown' {
  const { origin, host, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site === 'same-origin' ? 'ours' : 'foreign';
  // Over plain http, browsers send only Origin.
  if (origin === undefined) return 'unknown';
  const ours = publicUrl && new URL(publicUrl);
  if (ours && ours.host === host) return origin === ours.origin ? 'ours' : 'foreign';
  return (ours && origin === ours.origin) || URL.parse(origin)?.host === (host ?? null) ? 'ours' : 'foreign';
}

/** Where to go after signing in: the given path if it stays on this server, else the list of incidents. */
export function localPath(wanted: unknown): string {
  const url = typeof wanted === 'string' && wanted.startsWith('/') ? URL.parse(wanted, NOWHERE) : null;
  if (url?.origin !== NOWHERE) return '/';
  const path = url.pathname + url.search + url.hash;
  // "/.//host" is a path until it is tidied, and then a host.
  return path.startsWith('//') || path.length > MAX_PATH_LENGTH ? '/' : path;
}

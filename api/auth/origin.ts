import type { ServerResponse } from 'node:http';
import type { FastifyRequest } from 'fastify';
import type { Settings } from '../../config/schema.ts';

const NOWHERE = 'http://sitrep.invalid';
/** It has to fit in a cookie, encoded, beside the rest of a sign-in. */
const MAX_PATH_LENGTH = 1000;

export const isHttps = (url: string | undefined): boolean => /^https:/i.test(url ?? '');

/** Whose page made a request, by the headers that a browser sets and no script can. */
export function classifyOrigin(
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

const HEADERS = {
  'content-security-policy':
    "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'",
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  // Not no-referrer, under which a browser sends our own forms with "Origin: null".
  'referrer-policy': 'same-origin',
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};

/** Sets them on Node's own response, so that streams have them too. A route may still replace one. */
export function securityHeaders({ publicUrl }: Settings['server']): (response: ServerResponse) => void {
  const headers = new Map(Object.entries(HEADERS));
  if (isHttps(publicUrl)) headers.set('strict-transport-security', 'max-age=31536000');
  return (response) => void response.setHeaders(headers);
}

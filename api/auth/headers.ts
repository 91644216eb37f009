import type { ServerResponse } from 'node:http';
import type { Settings } from '../../config/schema.ts';
import { isHttps } from './origin.ts';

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

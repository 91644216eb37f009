import { InputError } from '../domain/errors.ts';
import type { Settings } from './schema.ts';

/** Sixteen random characters cannot be guessed; "changeme" can. */
const MIN_TOKEN_LENGTH = 16;
const LOOPBACK = new Set(['localhost', '127.0.0.1', '[::1]']);

type ProcessRole = 'dev' | 'api' | 'worker';

/** Outside `local`, refuses whatever would make a real installation quietly unsafe or make-believe. */
export function checkGuardRails({ environment, sources, auth, server }: Settings, role: ProcessRole): void {
  if (role === 'api' && auth.oidc && !server.publicUrl) {
    throw new InputError('`auth.oidc` needs `server.publicUrl`, where the provider sends people back to');
  }
  if (environment === 'local') return;
  const tokens = [auth.token, ...auth.tokens.map(({ token }) => token)].filter(
    (token) => token !== undefined,
  );
  const problems = [
    role === 'dev' && 'the embedded stack is for local use: run `sitrep api` and `sitrep worker`',
    sources.some(({ type }) => type === 'recording') &&
      'a recording is no live telemetry: remove it from `sources`',
    role === 'api' &&
      tokens.length === 0 &&
      !auth.oidc &&
      'there is no authentication: set SITREP_TOKEN, `auth.tokens` or `auth.oidc`',
    tokens.some((token) => token.reveal().length < MIN_TOKEN_LENGTH) &&
      `a token is shorter than ${MIN_TOKEN_LENGTH} characters: make one with \`openssl rand -hex 24\``,
    auth.oidc &&
      [auth.oidc.issuer, server.publicUrl].some(isInTheClear) &&
      'sign-ins would cross the network in the clear: use https in `auth.oidc.issuer` and `server.publicUrl`',
  ].filter(Boolean);
  if (problems.length > 0) {
    throw new InputError([`Refusing to start in the ${environment} environment:`, ...problems].join('\n'));
  }
}

function isInTheClear(url: string | undefined): boolean {
  if (url === undefined) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === 'http:' && !LOOPBACK.has(hostname);
}

import { messageOf } from '../domain/errors.ts';

const UNTRUSTED = /CERT|^UNABLE_TO_VERIFY_/;

/**
 * Why a connection failed, with the remedy where psql would have connected with the same URL: our driver takes
 * `prefer`, `require` and `verify-ca` for `verify-full`.
 */
export function tlsFailure(error: unknown): string | undefined {
  const message = messageOf(error);
  if (UNTRUSTED.test(String((error as { code?: unknown } | null)?.code))) {
    return (
      `its certificate was refused (${message}). In DATABASE_URL, name its CA with sslrootcert=<file>, ` +
      'or add uselibpqcompat=true to have sslmode check only what it does in psql'
    );
  }
  if (message === 'The server does not support SSL connections') {
    return 'it offers no TLS, and sslmode=prefer does not fall back as in psql. To go without, use sslmode=disable';
  }
  return undefined;
}

import { createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { type Secret, SecretSetting } from '../../domain/secret.ts';
import { Duration, SECOND } from '../../domain/time.ts';
import { NotAuthentic, type Sender, type SignedRequest } from './sender.ts';

export const SharedSecrets = z.strictObject({
  secrets: z.array(SecretSetting).min(1).describe('Any one of them will do, so list two while rotating.'),
});
export type SharedSecrets = z.infer<typeof SharedSecrets>;

export const MaxAge = Duration.describe("How far a signed time may lie from Sitrep's clock.");

interface HmacScheme {
  header: string;
  /** What stands before the hex digits. */
  prefix?: string;
  /** Unix seconds, which are signed in front of the body. */
  timestamp?: { header: string; separator: string; maxAge: number };
}

/** HMAC-SHA256 over the raw bytes. The header may list several signatures, and one that fits is enough. */
export function checkHmac(request: SignedRequest, secrets: Secret[], scheme: HmacScheme): void {
  const { header, prefix = '', timestamp } = scheme;
  const offered = readHeader(request, header)
    .split(',')
    .map((signature) => signature.trim())
    .filter(
      (signature) => signature.startsWith(prefix) && /^[\da-f]{64}$/i.test(signature.slice(prefix.length)),
    )
    .map((signature) => Buffer.from(signature.slice(prefix.length), 'hex'));
  const seconds = timestamp ? readHeader(request, timestamp.header) : '';

  const fits = secrets.some((secret) => {
    const expected = createHmac('sha256', secret.reveal())
      .update(seconds + (timestamp?.separator ?? ''))
      .update(request.bytes)
      .digest();
    return offered.some((signature) => timingSafeEqual(signature, expected));
  });
  if (!fits) throw new NotAuthentic(`${header} does not fit the body and any configured secret`);
  if (timestamp) checkAge(timestamp.header, Number(seconds) * SECOND, request.now, timestamp.maxAge);
}

export function checkAge(field: string, time: number, now: number, maxAge: number): void {
  if (Math.abs(now - time) <= maxAge) return;
  throw new NotAuthentic(`${field} is not within ${maxAge / SECOND} s of Sitrep's clock`);
}

/** For senders whose scheme leaves nothing to configure but the secret. */
export function signedWith(scheme: HmacScheme): Sender<SharedSecrets>['signing'] {
  return {
    settings: SharedSecrets,
    verifier:
      ({ secrets }) =>
      (request) =>
        checkHmac(request, secrets, scheme),
  };
}

function readHeader({ headers }: SignedRequest, name: string): string {
  const value = headers[name.toLowerCase()];
  if (!value) throw new NotAuthentic(`The header ${name} is missing`);
  return String(value);
}

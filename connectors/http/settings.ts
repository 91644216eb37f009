import { z } from 'zod';
import { Secret, SecretSetting } from '../../domain/secret.ts';
import { Duration, MINUTE } from '../../domain/time.ts';

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\x20-\x7e]+$/;
const HEADER_VALUE_HINT = 'expected printable ASCII on one line';
const MAX_TIMEOUT = 10 * MINUTE;

const AnyWebUrl = z.url({
  protocol: /^https?$/,
  error: 'expected a URL that starts with http:// or https://',
  abort: true,
});

/** A URL that is safe to show: it may end up in a link. */
export const WebUrl = AnyWebUrl.refine((text) => {
  const { username, password } = new URL(text);
  return username === '' && password === '';
}, 'a user name and password go under auth, not in the URL');

const HeaderName = z.string().regex(HEADER_NAME, 'expected a header name such as X-Api-Key');

// YAML reads `tenant: 42` as a number, and a token read from a file often ends in a newline.
const HeaderValue = z
  .union([z.string(), z.int().transform(String)], HEADER_VALUE_HINT)
  .pipe(z.string().trim().regex(HEADER_VALUE, HEADER_VALUE_HINT));
const SecretHeaderValue = HeaderValue.transform((value) => new Secret(value));

const Auth = z.union(
  [
    z.strictObject({ bearer: SecretHeaderValue }),
    z.strictObject({ bearerFile: z.string().min(1) }),
    z.strictObject({ username: HeaderValue, password: SecretSetting }),
    z.strictObject({ header: HeaderName, value: SecretHeaderValue }),
  ],
  'expected one of: bearer; bearerFile; username and password; header and value',
);

const Tls = z
  .strictObject({
    caFile: z.string().min(1).optional(),
    certFile: z.string().min(1).optional(),
    keyFile: z.string().min(1).optional(),
    serverName: z.string().min(1).optional(),
  })
  .refine((tls) => !tls.certFile === !tls.keyFile, 'certFile and keyFile go together');

/** How to reach a server. A connector extends it with its `type` and its own keys. */
export const HttpSettings = z.strictObject({
  url: WebUrl.describe('The server, with its base path.'),
  timeout: Duration.refine((ms) => ms > 0 && ms <= MAX_TIMEOUT, 'expected more than 0s and at most 10m')
    .prefault('15s')
    .describe('For one whole request.'),
  // The upper bound keeps a body within what one string can hold.
  maxResponseMiB: z.number().positive().max(256).default(32).describe('Counted after decompression.'),
  auth: Auth.optional().describe('One of: bearer; bearerFile; username and password; header and value.'),
  tls: Tls.optional().describe('caFile (which replaces the usual roots), certFile, keyFile and serverName.'),
  // Its URL may hold a password.
  proxy: z
    .union([z.literal(false), AnyWebUrl.transform((url) => new Secret(url))], 'expected a URL, or false')
    .optional()
    .describe('A URL, or false. Default: HTTPS_PROXY, HTTP_PROXY and NO_PROXY, except for loopback.'),
  tenant: HeaderValue.optional().describe('Sent as X-Scope-OrgID.'),
  headers: z.record(HeaderName, SecretHeaderValue).optional().describe('Their values count as secrets.'),
});
export type HttpSettings = z.output<typeof HttpSettings>;

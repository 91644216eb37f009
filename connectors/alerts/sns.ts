import { type KeyObject, verify, X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { InputError, SourceError } from '../../domain/errors.ts';
import { parseInput } from '../../domain/validation.ts';
import { MIB } from '../files/text.ts';
import { parseBody } from './body.ts';
import { checkAge, MaxAge } from './hmac.ts';
import { type FetchText, NotAuthentic, type Verify } from './sender.ts';

/** A message holds 256 KiB before escaping. A stranger's body has to be parsed, so it is kept small. */
const MAX_ENVELOPE_BYTES = 2 * MIB;
/** SNS uses one certificate a region at a time. */
const MAX_CERTIFICATES = 64;

const TOPIC = /^arn:aws(?:-cn|-us-gov)?:sns:[a-z]{2,4}(?:-[a-z]+){1,2}-\d+:\d{12}:[\w.-]+$/;

export const SnsSettings = z.strictObject({
  topics: z
    .array(z.string().regex(TOPIC, 'expected an ARN such as arn:aws:sns:eu-west-1:123456789012:alarms'))
    .min(1)
    .describe('A signature proves only that some customer of AWS sent it, so name your own topics.'),
  // No delivery policy retries for longer than an hour.
  maxAge: MaxAge.prefault('65m'),
});
export type SnsSettings = z.infer<typeof SnsSettings>;

const Envelope = z.object({
  Type: z.enum(['Notification', 'SubscriptionConfirmation', 'UnsubscribeConfirmation']),
  Message: z.string(),
  MessageId: z.string(),
  Subject: z.string().nullish(),
  SubscribeURL: z.string().optional(),
  Timestamp: z.string(),
  Token: z.string().optional(),
  TopicArn: z.string(),
  SignatureVersion: z.enum(['1', '2']),
  Signature: z.string(),
  SigningCertURL: z.string(),
});
type Envelope = z.infer<typeof Envelope>;

const SIGNED_IN_NOTIFICATION = ['Message', 'MessageId', 'Subject', 'Timestamp', 'TopicArn', 'Type'] as const;
const SIGNED_IN_CONFIRMATION = [
  'Message',
  'MessageId',
  'SubscribeURL',
  'Timestamp',
  'Token',
  'TopicArn',
  'Type',
] as const;

/** Checks topic, age and signature, and then confirms a subscription if that is what the message asks. */
export function snsVerifier({ topics, maxAge }: SnsSettings, fetchText: FetchText): Verify {
  const keys = new Map<string, KeyObject>();

  async function keyAt(url: URL): Promise<KeyObject> {
    const key = keys.get(url.href) ?? publicKeyIn(await fetchText(url));
    if (keys.size >= MAX_CERTIFICATES) keys.clear();
    keys.set(url.href, key);
    return key;
  }

  return async ({ bytes, now }) => {
    const envelope = envelopeIn(bytes);
    if (!topics.includes(envelope.TopicArn))
      throw new NotAuthentic('TopicArn is not among webhooks.cloudwatch.topics');
    checkAge('Timestamp', Date.parse(envelope.Timestamp), now, maxAge);

    const certificate = snsUrl(envelope, 'SigningCertURL');
    if (!/^\/[\w-]{1,200}\.pem$/.test(certificate.pathname + certificate.search + certificate.hash)) {
      throw new NotAuthentic('SigningCertURL does not name a certificate');
    }
    const digest = envelope.SignatureVersion === '1' ? 'sha1' : 'sha256';
    const signature = Buffer.from(envelope.Signature, 'base64');
    if (!verify(digest, signedText(envelope), await keyAt(certificate), signature)) {
      throw new NotAuthentic('Signature does not fit the message');
    }
    if (envelope.Type === 'SubscriptionConfirmation') await fetchText(snsUrl(envelope, 'SubscribeURL'));
  };
}

function envelopeIn(bytes: Buffer): Envelope {
  if (bytes.length > MAX_ENVELOPE_BYTES) throw new NotAuthentic('The body is larger than any SNS message');
  try {
    return parseInput(Envelope, parseBody(bytes));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new NotAuthentic(`Not a signed SNS message; is raw delivery on? ${error.message}`);
  }
}

/** The host must be that of the topic's own region: a pattern would also fit an S3 bucket named "sns". */
function snsUrl(envelope: Envelope, field: 'SigningCertURL' | 'SubscribeURL'): URL {
  const [, partition, , region] = envelope.TopicArn.split(':');
  const origin = `https://sns.${region}.amazonaws.com${partition === 'aws-cn' ? '.cn' : ''}`;
  const url = envelope[field];
  if (!url?.startsWith(`${origin}/`)) throw new NotAuthentic(`${field} is not at ${origin}`);
  return new URL(url);
}

function signedText(envelope: Envelope): Buffer {
  const fields = envelope.Type === 'Notification' ? SIGNED_IN_NOTIFICATION : SIGNED_IN_CONFIRMATION;
  const present = fields.filter((field) => typeof envelope[field] === 'string');
  return Buffer.from(present.map((field) => `${field}\n${envelope[field]}\n`).join(''));
}

function publicKeyIn(pem: string): KeyObject {
  try {
    return new X509Certificate(pem).publicKey;
  } catch (cause) {
    throw new SourceError('SNS did not answer with a certificate', { transient: true, cause });
  }
}

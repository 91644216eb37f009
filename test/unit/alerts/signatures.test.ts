import { execFileSync } from 'node:child_process';
import { createSign } from 'node:crypto';
import { fetchFromSns } from '../../../connectors/alerts/fetch-text.ts';
import { type SenderName, createVerifier, WebhookSettings } from '../../../connectors/alerts/registry.ts';
import { type FetchText, NotAuthentic } from '../../../connectors/alerts/sender.ts';
import { SourceError } from '../../../domain/errors.ts';
import { useStandIns } from '../../support/stand-in.ts';
import { fixture, hmac } from '../../support/webhooks.ts';

const now = Date.parse('2026-03-19T22:18:00Z');
const noFetch: FetchText = () => Promise.reject(new Error('Nothing may be fetched'));

function checker(sender: SenderName, settings: object, fetchText = noFetch) {
  const verify = createVerifier(sender, WebhookSettings.parse({ [sender]: settings }), fetchText)!;
  return async (body: string, headers = {}, at = now) =>
    verify({ headers, bytes: Buffer.from(body), now: at });
}

describe('HMAC', () => {
  const body = '{ "a": "\\u003cé" }\n';
  const seconds = String(now / 1000);
  const schemes: [SenderName, object, (secret: string) => object][] = [
    ['grafana', {}, (secret) => ({ 'x-grafana-alerting-signature': hmac(secret, body) })],
    [
      'grafana',
      { header: 'X-Sig', timestampHeader: 'X-At' },
      (secret) => ({ 'x-sig': hmac(secret, `${seconds}:${body}`), 'x-at': seconds }),
    ],
    [
      'pagerduty',
      {},
      (secret) => ({ 'x-pagerduty-signature': `v2=zz,v1=${'0'.repeat(64)}, v1=${hmac(secret, body)}` }),
    ],
    ['sentry', {}, (secret) => ({ 'sentry-hook-signature': hmac(secret, body) })],
    ['github', {}, (secret) => ({ 'x-hub-signature-256': `sha256=${hmac(secret, body)}` })],
    [
      'generic',
      {},
      (secret) => ({
        'x-sitrep-signature': `sha256=${hmac(secret, `${seconds}.${body}`)}`,
        'x-sitrep-timestamp': seconds,
      }),
    ],
  ];

  test.each(schemes)('%s %j takes either secret, over the raw bytes only', async (sender, settings, sign) => {
    const check = checker(sender, { secrets: ['old', 'new'], ...settings });
    await check(body, sign('old'));
    await check(body, sign('new'));
    await expect(check(body, sign('other'))).rejects.toThrow(NotAuthentic);
    await expect(check(body.trim(), sign('new'))).rejects.toThrow(NotAuthentic);
    await expect(check(body)).rejects.toThrow('is missing');
  });

  test.each([schemes[1]!, schemes[5]!])(
    '%s refuses a time outside its window',
    async (sender, settings, sign) => {
      const check = checker(sender, { secrets: ['new'], ...settings });
      await check(body, sign('new'), now + 300_000);
      for (const skew of [301_000, -301_000])
        await expect(check(body, sign('new'), now + skew)).rejects.toThrow('not within 300 s');
    },
  );
});

describe('SNS', () => {
  const startStandIn = useStandIns();
  const pem = execFileSync(
    'openssl',
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=sns -keyout -'.split(' '),
    { encoding: 'utf8', stdio: 'pipe' },
  );
  const origin = 'https://sns.eu-west-1.amazonaws.com';
  const alarm = {
    ...fixture('cloudwatch--alarm-with-dimensions'),
    SigningCertURL: `${origin}/Signing-1.pem`,
  };
  const confirmation = {
    ...fixture('cloudwatch--subscription-confirmation'),
    ...{ Timestamp: alarm.Timestamp, SigningCertURL: alarm.SigningCertURL },
    SubscribeURL: `${origin}/?Action=ConfirmSubscription&Token=dummy`,
  };

  function signed(message: Record<string, string | null>, afterwards = {}) {
    const signer = createSign(message.SignatureVersion === '1' ? 'RSA-SHA1' : 'RSA-SHA256');
    for (const key of Object.keys(message).sort()) {
      if (!/^(Sign|Unsub)/.test(key) && message[key] !== null) signer.update(`${key}\n${message[key]}\n`);
    }
    return JSON.stringify({ ...message, Signature: signer.sign(pem, 'base64'), ...afterwards });
  }

  /** Whatever host the verifier asks for, the request goes to the stand-in. */
  async function sns(statuses: number[] = []) {
    const { url, requests } = await startStandIn({
      'GET /Signing-1.pem': () => ({
        status: statuses.shift(),
        body: pem.slice(pem.indexOf('-----BEGIN CERTIFICATE')),
      }),
      'GET /': () => ({ body: '<ConfirmSubscriptionResponse/>' }),
    });
    const check = checker('cloudwatch', { topics: [alarm.TopicArn] }, ({ pathname, search }) =>
      fetchFromSns(new URL(url + pathname + search)),
    );
    return { check, fetched: () => requests.map(({ url }) => url.pathname + url.search) };
  }

  test('takes both signature versions, with or without a subject, and fetches the certificate once', async () => {
    const { check, fetched } = await sns();
    await check(signed(alarm));
    await check(signed({ ...alarm, SignatureVersion: '2', Subject: null }));
    await expect(check(signed(alarm, { Message: 'changed' }))).rejects.toThrow('does not fit');
    expect(fetched()).toEqual(['/Signing-1.pem']);
  });

  test('confirms a subscription only when it is signed and points at SNS, and never undoes an unsubscription', async () => {
    const { check, fetched } = await sns();
    await expect(check(signed(confirmation, { Token: 'changed' }))).rejects.toThrow(NotAuthentic);
    await expect(
      check(signed({ ...confirmation, SubscribeURL: 'https://sns.example.invalid/' })),
    ).rejects.toThrow('SubscribeURL');
    await check(signed({ ...confirmation, Type: 'UnsubscribeConfirmation' }));
    expect(fetched()).toEqual(['/Signing-1.pem']);
    await check(signed(confirmation));
    expect(fetched()[1]).toBe('/?Action=ConfirmSubscription&Token=dummy');
  });

  test('a certificate that could not be fetched is no refusal, and is asked for again', async () => {
    const { check } = await sns([503]);
    await expect(check(signed(alarm))).rejects.toThrow(SourceError);
    await check(signed(alarm));
  });

  test.each([
    { TopicArn: 'arn:aws:sns:eu-west-1:111111111111:triage-alarms' },
    { Timestamp: '2026-03-19T20:00:00.000Z' },
    { Timestamp: 'never' },
    { SignatureVersion: '3' },
    { SigningCertURL: `${origin}.example.invalid/a.pem` },
    { SigningCertURL: `${origin}@example.invalid/a.pem` },
    { SigningCertURL: `${origin.replace('https', 'http')}/a.pem` },
    { SigningCertURL: `${origin.replace('eu-', 's3-eu-')}/a.pem` },
    { SigningCertURL: `${origin}/?Action=Unsubscribe&a=.pem` },
  ])('refuses %j without fetching anything', async (change) => {
    const check = checker('cloudwatch', { topics: [alarm.TopicArn] });
    await expect(check(signed({ ...alarm, ...change }))).rejects.toThrow(NotAuthentic);
  });
});

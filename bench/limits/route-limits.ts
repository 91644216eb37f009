import { once } from 'node:events';
import { connect } from 'node:net';
import { z } from 'zod';
import { MIB } from '../../connectors/files/text.ts';
import { Alert } from '../../domain/alert.ts';
import { SECOND, toIso } from '../../domain/time.ts';
import { filled, json, listOf, times, whole, withDepth, withValues } from './content.ts';
import { type Dev, served, type ServedLimit, TOKEN } from './served.ts';

const WEBHOOK = '/webhooks/alertmanager';
const TOPIC = 'arn:aws:sns:eu-west-1:123456789012:alarms';
const NOW = toIso(Date.now());
const Shown = z.object({ alerts: z.array(Alert), alertCount: z.number() });

const alert = (service: string, labels: object, annotations = {}): object => ({
  status: 'firing',
  startsAt: NOW,
  labels: { alertname: 'Down', service, ...labels },
  annotations,
});
const pods = (amount: number, service = `cart-${amount}`): object => ({
  alerts: Array.from({ length: amount }, (_, pod) => alert(service, { pod: String(pod) })),
});
const pairs = (amount: number): object =>
  Object.fromEntries(Array.from({ length: amount }, (_, at) => [`key${at}`, 'x '.repeat(2000)]));

function largeBody(bytes: number, service = 'cart'): string {
  const pod = (at: number): string =>
    json(alert(service, { pod: String(at) }, { summary: 'Errors are up. '.repeat(30) }));
  return whole(filled(bytes, '{"alerts":[', (at) => `${pod(at)},`, `${pod(-1)}]}`));
}

async function shown(dev: Dev, body: object): Promise<z.infer<typeof Shown>> {
  return dev.read(Shown, await dev.post(body));
}

/** The answers to bodies sent together, each once and in order. Those refused must pass when they are sent again. */
async function atOnce(dev: Dev, amount: number, bodyOf: (service: string) => string): Promise<string> {
  const bodies = Array.from({ length: amount }, (_, at) => Buffer.from(bodyOf(`cart-${amount}-${at}`)));
  const statuses = await Promise.all(bodies.map(async (body) => (await dev.send(WEBHOOK, body)).slice(0, 3)));
  const refused = bodies[statuses.indexOf('503')];
  return `${[...new Set(statuses)].sort().join()}${refused ? `, then ${await dev.send(WEBHOOK, refused)}` : ''}`;
}

async function lastPart(amount: number, send: (at: number) => Promise<string>): Promise<string> {
  for (let at = 1; at < amount; at++) await send(at);
  return send(amount);
}

/** Holds back a body's last byte. */
async function slowly(dev: Dev, seconds: number): Promise<string> {
  const body = '{"alerts":[]}';
  const socket = connect(Number(new URL(dev.url).port), '127.0.0.1');
  const headers = `Host: sitrep\r\nAuthorization: Bearer ${TOKEN}\r\nConnection: close\r\nContent-Length: ${body.length}`;
  socket.write(`POST ${WEBHOOK} HTTP/1.1\r\n${headers}\r\n\r\n${body.slice(0, -1)}`);
  const last = setTimeout(() => socket.write(body.slice(-1)), seconds * SECOND);
  let said = '';
  await once(
    socket.on('data', (text: Buffer) => void (said += text.toString())),
    'close',
  );
  clearTimeout(last);
  return said;
}

const refusedWith = (past: RegExp, within = /^20[02]/): Pick<ServedLimit, 'within' | 'past'> => ({
  within,
  past,
});
const someRefused = { limit: 1, within: /^202$/, past: /^202,503, then 202/ };

const SMALL_IN_WEBHOOKS: ServedLimit[] = [
  {
    what: 'depth',
    limit: 200,
    attempt: (dev, depth) => dev.send(WEBHOOK, whole(withDepth('alerts')(depth))),
    ...refusedWith(/^400.*nested more/),
  },
  {
    what: 'deploys',
    limit: 1000,
    attempt: (dev, deploys) =>
      dev.send('/webhooks/deploys', listOf(deploys, json({ service: 'cart', version: 'v2' }))),
    ...refusedWith(/^400.*more than 1000 deploys/),
  },
  {
    what: 'labels and annotations',
    limit: 200,
    async attempt(dev, amount) {
      const body = { alerts: [alert(`cart-${amount}`, pairs(amount - 2), pairs(amount))] };
      const { labels = {}, annotations = {} } = (await shown(dev, body)).alerts[0] ?? {};
      return `${Object.keys(labels).length} and ${Object.keys(annotations).length} of ${amount}`;
    },
    within: /^200 and 200 of 200$/,
    past: /^200 and 200 of 201$/,
  },
  {
    what: 'characters of a name',
    limit: 200,
    attempt: async (dev, length) =>
      (await shown(dev, { alerts: [alert(`named-${length}`, { alertname: 'x'.repeat(length) })] })).alerts[0]
        ?.name ?? '',
    within: /^x{200}$/,
    past: /^x{199}…$/,
  },
  {
    what: 'characters of other text',
    limit: 4000,
    attempt: async (dev, length) =>
      (await shown(dev, { alerts: [alert(`cart-${length}`, {}, { summary: 'x'.repeat(length) })] })).alerts[0]
        ?.summary ?? '',
    within: /^x{4000}$/,
    past: /^x{3999}…$/,
  },
  {
    what: 'bytes of an SNS message',
    limit: 2 * MIB,
    // Of another topic: it is read whole, and refused before any certificate would be fetched.
    attempt(dev, bytes) {
      const signed = { SignatureVersion: '2', Signature: '', SigningCertURL: '' };
      const rest = json({
        Type: 'Notification',
        MessageId: '1',
        Timestamp: NOW,
        TopicArn: 'other',
        ...signed,
      });
      const body = filled(bytes, '{"Message":"', () => 'alarm ', `",${rest.slice(1)}`);
      return dev.send('/webhooks/cloudwatch', whole(body));
    },
    ...refusedWith(/^401.*larger than any SNS/, /^401.*TopicArn is not among/),
  },
];

const API: ServedLimit[] = [
  {
    what: 'bytes',
    limit: MIB,
    attempt: (dev, bytes) => dev.send('/api/incidents', json({ service: 'cart' }).padEnd(bytes)),
    ...refusedWith(/^413.*1 MiB/),
  },
  {
    what: 'bytes of a sign-in form',
    limit: 16 * 1024,
    attempt: (dev, bytes) => dev.send('/auth/sign-in', `token=${TOKEN}&rest=`.padEnd(bytes, 'x')),
    ...refusedWith(/^413.*16,384 bytes/, /^303/),
  },
  {
    what: 'seconds to send a request',
    limit: 58,
    step: 4,
    attempt: slowly,
    ...refusedWith(/^HTTP\/1.1 408/, /^HTTP\/1.1 202/),
  },
  {
    what: 'wrong tokens',
    limit: 30,
    attempt: (dev, tokens) => lastPart(tokens, (at) => dev.send('/api/incidents', undefined, `wrong-${at}`)),
    ...refusedWith(/^429/, /^401/),
  },
  {
    what: 'characters of a question, reason or hint',
    limit: 2000,
    // The gates do not exist, which is found out after the text has passed.
    async attempt(dev, length) {
      const [incident, text] = [await dev.triage('cart'), 'x'.repeat(length)];
      const answers = await Promise.all([
        dev.send(`${incident}/questions`, json({ text })),
        dev.send(`${incident}/actions/none/reject`, json({ reason: text })),
        dev.send(`${incident}/reviews/none/continue`, json({ hint: text })),
      ]);
      return answers.map((said) => said.slice(0, 3)).join();
    },
    ...refusedWith(/^400,400,400$/, /^202,404,404$/),
  },
  {
    what: 'questions waiting',
    limit: 5,
    async attempt(dev, questions) {
      const incident = await dev.triage(`cart-${questions}`);
      return lastPart(questions, () => dev.send(`${incident}/questions`, json({ text: 'Why?' })));
    },
    ...refusedWith(/^400.*5 questions are waiting/),
  },
  {
    what: 'alerts shown',
    limit: 500,
    async attempt(dev, amount) {
      const { alerts, alertCount } = await shown(dev, pods(amount));
      return `${alerts.length} of ${alertCount}`;
    },
    within: /^500 of 500$/,
    past: /^500 of 501$/,
  },
  {
    what: 'size of a page',
    limit: 1000,
    async attempt(dev, size) {
      const answers = ['audit', 'memories', 'export'].map((list) => dev.send(`/api/${list}?limit=${size}`));
      return (await Promise.all(answers)).map((said) => said.slice(0, 3)).join();
    },
    ...refusedWith(/^400,400,400$/, /^200,200,200$/),
  },
];

export const ROUTE_TRIALS = [
  served('api', API, (baseUrl) => ({ model: { baseUrl } })),
  served('webhook, small limits', SMALL_IN_WEBHOOKS, () => ({
    webhooks: { cloudwatch: { topics: [TOPIC] } },
  })),
  served('webhook, bytes', [
    {
      limit: 16 * MIB,
      attempt: (dev, bytes) => dev.send(WEBHOOK, largeBody(bytes)),
      ...refusedWith(/^413.*16 MiB/),
    },
  ]),
  served('webhook, values', [
    {
      limit: 1_500_000,
      attempt: (dev, values) => dev.send(WEBHOOK, whole(withValues('alerts')(values))),
      ...refusedWith(/^400.*1,500,000 values/),
    },
  ]),
  served('webhook, alerts', [
    {
      limit: 50_000,
      attempt: async (dev, alerts) => `${(await shown(dev, pods(alerts))).alertCount} of ${alerts}`,
      within: /^50000 of 50000$/,
      past: /^50000 of 50001$/,
    },
  ]),
  served('webhook, at once, largest bodies', [
    {
      ...someRefused,
      step: 19,
      attempt: (dev, amount) => atOnce(dev, amount, (service) => largeBody(16 * MIB, service)),
    },
  ]),
  served('webhook, at once, most alerts', [
    {
      ...someRefused,
      step: 9,
      attempt: (dev, amount) =>
        atOnce(dev, amount, (service) =>
          json({
            alerts: [...times(50_000, String)].map((pod) => ({
              status: 'firing',
              startsAt: 1e9,
              labels: { service, pod },
            })),
          }),
        ),
    },
  ]),
];

import { createHmac } from 'node:crypto';
import { configFrom } from '../../../config/load.ts';
import { NoEffectError } from '../../../connectors/actions/action.ts';
import { toNoteEvents } from '../../../connectors/notes/events.ts';
import { SourceError } from '../../../domain/errors.ts';
import { actionWith, incidentWith, openDestination, reportWith, TIME } from '../../support/notes.ts';
import { startPagerDuty } from '../../support/pagerduty.ts';
import { APP_TOKEN, BOT_TOKEN, CHANNEL, startSlack } from '../../support/slack.ts';
import { endlessBody, type Handler, hang, useStandIns } from '../../support/stand-in.ts';

const startStandIn = useStandIns();
const { signal } = new AbortController();
const MARKER = 'sitrep-7k3f9a2m4x-0123456789ab';

function open(settings: object) {
  const { destination } = openDestination(settings);
  const { body } = destination.notesFor(reportWith(), new Map())[0]!;
  return {
    destination,
    send: (marker = MARKER) => destination.send(body, marker, signal),
    lookUp: (marker = MARKER) => destination.lookUp(body, marker, Date.now(), signal),
  };
}

describe.each([
  { type: 'slack', channel: CHANNEL, botToken: BOT_TOKEN },
  { type: 'pagerduty', token: 'a-key', from: 'sitrep@example.com' },
  { type: 'webhook', secret: 'a-secret' },
])('$type', (settings) => {
  const answering =
    (status: number, more = {}): Handler =>
    () => ({ status, ...more });
  const cases: [string, Handler, { noEffect: boolean; transient: boolean; retryAfterMs?: number }][] = [
    ['401', answering(401), { noEffect: true, transient: false }],
    [
      '429',
      answering(429, { headers: { 'retry-after': '7' } }),
      { noEffect: true, transient: true, retryAfterMs: 7000 },
    ],
    ['503', answering(503), { noEffect: false, transient: true }],
    ['a hang', hang, { noEffect: false, transient: true }],
    ['an endless body', endlessBody, { noEffect: false, transient: false }],
  ];
  if (settings.type !== 'webhook') {
    cases.push([
      'a body that is not JSON',
      answering(200, { body: '<html>' }),
      { noEffect: false, transient: false },
    ]);
  }

  test.each(cases)('after %s, says whether the note may have arrived', async (_, handler, expected) => {
    const { url, requests } = await startStandIn(handler);
    const timeout = handler === hang ? '300ms' : '20s';
    const error = await open({ ...settings, url, timeout, maxResponseMiB: 0.1 })
      .send()
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SourceError);
    const { transient, retryAfterMs } = error;
    expect({ noEffect: error instanceof NoEffectError, transient, retryAfterMs }).toEqual(expected);
    expect(requests.length).toBeLessThanOrEqual(1);
  });
});

describe('Slack', () => {
  let slack: Awaited<ReturnType<typeof startSlack>>;
  beforeEach(async () => (slack = await startSlack()));
  afterEach(() => slack.close());

  test('a message is found by its marker, pages back, and so is a reply', async () => {
    const { destination, send, lookUp } = open(slack.settings);
    expect(await lookUp()).toBeNull();
    const ref = await send();
    for (let n = 0; n < 60; n++) await send(`another-${n}`);
    expect(await lookUp()).toBe(ref);

    const { body } = destination.notesFor(reportWith(), new Map([['message', ref]]))[1]!;
    expect(await destination.lookUp(body, 'a-reply', Date.now(), signal)).toBeNull();
    const reply = await destination.send(body, 'a-reply', signal);
    expect(await destination.lookUp(body, 'a-reply', Date.now(), signal)).toBe(reply);
  });

  test('a search that was cut short does not pass for "not there"', async () => {
    const { send, lookUp } = open(slack.settings);
    await send('another');
    slack.messages.push(...Array(2000).fill(slack.messages[0]));
    await expect(lookUp()).rejects.toThrow('too many newer messages');
  });

  test.each([
    ['not_in_channel', true, false],
    ['ratelimited', true, true],
    ['fatal_error', false, true],
  ])('%s with status 200 is a failure', async (code, noEffect, transient) => {
    slack.intercept = () => ({ json: { ok: false, error: code } });
    const error = await open(slack.settings)
      .send()
      .catch((thrown) => thrown);
    expect([error instanceof NoEffectError, error.transient, error.message]).toEqual([
      noEffect,
      transient,
      expect.stringContaining(code),
    ]);
  });

  test('the check passes with the shipped manifest, writes nothing, and says how to mend what fails', async () => {
    const check = (more = {}) =>
      open({ ...slack.settings, appToken: APP_TOKEN, ...more }).destination.check(signal);
    expect(await check()).toBe(`sitrep is in ${CHANNEL}; 0 people may click, through Socket Mode`);
    await expect(check({ channel: 'C999' })).rejects.toThrow('check the channel ID');
    await expect(check({ appToken: 'xapp-wrong' })).rejects.toThrow('invalid_auth: check the token');
    slack.scopes = ['chat:write', 'app_mentions:read'];
    await expect(check()).rejects.toThrow('give the app the scope channels:history');
    slack.scopes = ['channels:history', 'app_mentions:read'];
    await expect(check()).rejects.toThrow('the scope chat:write');
    expect(slack.calls.filter(({ method }) => method.startsWith('chat.'))).toEqual([]);
  });
});

describe('PagerDuty', () => {
  let pagerDuty: Awaited<ReturnType<typeof startPagerDuty>>;
  beforeEach(async () => (pagerDuty = await startPagerDuty()));
  afterEach(() => pagerDuty.close());

  test('a note is the brief and its link, and is found by its marker', async () => {
    const { send, lookUp } = open(pagerDuty.settings);
    expect(await lookUp()).toBeNull();
    await send('another');
    expect(await send()).toBe(await lookUp());
    expect(pagerDuty.notes[1]).toMatchObject({
      incident: 'PT4KHLK',
      content: expect.stringMatching(
        /^Ongoing: checkout errors[^]*\nhttps:\/\/sitrep.example.com\/incidents\/7k3f9a2m4x\n/,
      ),
    });
  });

  test("a lead writes one note to each follower's page, and nothing where nobody was paged", () => {
    const { destination } = open(pagerDuty.settings);
    const storm = { gates: [actionWith()], followers: [incidentWith({ id: 'other' })] };
    const notes = destination.notesFor(
      reportWith({ ...storm, pages: [{ id: 'POTHER', incidentId: 'other' }] }),
      new Map(),
    );
    expect(notes).toEqual([
      {
        key: 'POTHER/lead',
        body: { page: 'POTHER', text: expect.stringContaining('same cause as HighErrorRatio') },
      },
    ]);
    expect(destination.notesFor(reportWith({ pages: [] }), new Map())).toEqual([]);
  });

  test('a 429 without Retry-After is waited out for a minute', async () => {
    pagerDuty.intercept = () => ({ status: 429 });
    await expect(open(pagerDuty.settings).send()).rejects.toMatchObject({ retryAfterMs: 60_000 });
  });

  test('the check only reads, and finds a wrong key or user', async () => {
    const check = (more = {}) => open({ ...pagerDuty.settings, ...more }).destination.check(signal);
    expect(await check()).toContain('the key works');
    await expect(check({ token: 'wrong' })).rejects.toThrow('PagerDuty answered 401');
    await expect(check({ from: 'nobody@example.com' })).rejects.toThrow('has no user nobody@example.com');
    expect(new Set(pagerDuty.requests.map(({ method }) => method))).toEqual(new Set(['GET']));
  });
});

test('a webhook is signed as a hook is, and carries no raw log line', async () => {
  const { url, requests } = await startStandIn(() => ({ status: 204 }));
  await open({ type: 'webhook', url, secret: 'a-secret' }).send();
  const { headers, body } = requests[0]!;
  const signature = createHmac('sha256', 'a-secret')
    .update(`${String(headers['x-sitrep-timestamp'])}.${body}`)
    .digest('hex');
  expect(headers).toMatchObject({ 'x-sitrep-signature': `sha256=${signature}`, 'idempotency-key': MARKER });
  expect(JSON.parse(body)).toMatchObject({
    key: MARKER,
    event: 'brief',
    incident: { id: '7k3f9a2m4x' },
    brief: { verdict: 'likely_cause' },
  });
  expect(body).not.toContain('a raw line');
});

test('each turn in the life of an incident is one event, however often it is looked at', () => {
  const arrived = new Map<string, string>();
  const told = (more: Parameters<typeof reportWith>[0]) => {
    const fresh = toNoteEvents(reportWith(more), arrived).filter(({ key }) => !arrived.has(key));
    for (const { key } of fresh) arrived.set(key, key);
    return fresh.map(({ kind }) => kind).join();
  };
  const closed = (closedAt: string) => ({ incident: incidentWith({ status: 'resolved', closedAt }) });
  const followers = (length: number) => ({ followers: Array.from({ length }, () => incidentWith()) });
  expect([{}, { revision: 2 }].map(told)).toEqual(['brief', '']);
  const statuses = ['pending', 'approved', 'running', 'done'] as const;
  expect(statuses.map((status) => told({ gates: [actionWith({ status })] }))).toEqual([
    'action',
    '',
    '',
    'action',
  ]);
  expect([1, 2, 3, 4].map(followers).map(told)).toEqual(['storm', 'storm', '', 'storm']);
  expect([closed(TIME), {}, {}, closed('2026-03-02T10:00:00.000Z'), {}].map(told)).toEqual([
    'closed',
    'reopened',
    '',
    'closed',
    'reopened',
  ]);
});

test('mistakes in the settings are named', () => {
  const slack = { type: 'slack', channel: CHANNEL, botToken: BOT_TOKEN };
  expect(() => configFrom({ notes: [{ ...slack, channel: '#incidents' }] })).toThrow('expected a channel ID');
  expect(() => configFrom({ notes: [{ ...slack, botToken: APP_TOKEN }] })).toThrow('starts with xoxb-');
  expect(() => configFrom({ notes: [slack, slack] })).toThrow('a name of its own');
});

import fc from 'fast-check';
import type { Report } from '../../../connectors/notes/destination.ts';
import { Mention } from '../../../connectors/notes/slack/payloads.ts';
import {
  actionWith,
  briefWith,
  EVIDENCE_URL,
  incidentWith,
  openDestination,
  reportWith,
  TIME,
} from '../../support/notes.ts';
import { BOT_TOKEN, buttonsOf, CHANNEL, Content, markupOf } from '../../support/slack.ts';

const settings = {
  type: 'slack',
  channel: CHANNEL,
  botToken: BOT_TOKEN,
  people: [{ id: 'UANA', name: 'ana' }],
};

/** The message and its thread, each checked against Slack's limits. */
function drawn(report: Report, more: object = { signingSecret: 'secret' }) {
  const { destination } = openDestination({ ...settings, ...more });
  return destination
    .notesFor(report, new Map([['message', `${CHANNEL}/1.2`]]))
    .map(({ body }) => Content.parse(body));
}
const labelsOf = (report: Report, more?: object) =>
  buttonsOf(drawn(report, more)[0]!).map(({ text }) => text.text);

test('the message has the brief with its links, and what waits for a person', () => {
  const report = reportWith({ gates: [actionWith()] });
  const [message, evidence, action] = drawn(report).map(markupOf);
  const cite = '<https://logs.example.com/explore?a=1&amp;b=2|[1]>';
  expect(message!.split('\n')).toEqual([
    'HighErrorRatio on checkout in prod: checkout errors at 8.4% (normally 0.2%)',
    ':red_circle: *HighErrorRatio on checkout in prod*',
    '*Ongoing: checkout errors at 8.4% (normally 0.2%)*',
    `*Likely cause (high confidence):* payments. It moved first ${cite}`,
    `• "pool timeout after &lt;∗&gt; ms": 1,240 lines since 09:12, none before ${cite}`,
    '*Next:* Roll payments back to v1.',
    '*Waiting for approval:* Roll payments back to v1',
    'Expires at 09:14 UTC.',
    '<https://sitrep.example.com/incidents/7k3f9a2m4x|Incident 7k3f9a2m4x> · critical · details in the thread',
  ]);
  expect(labelsOf(report)).toEqual(['Approve', 'Reject', 'Right cause', 'Wrong cause']);
  expect(evidence).toContain(`${cite} "pool timeout`);
  expect(action).toMatch(/Undo:\* Deploy v2 again\n.*\n```POST .*\/rollback \{"version":"v1"\}```/);
});

test('a closed incident neither says that it is ongoing nor what to do next', () => {
  const text = markupOf(
    drawn(reportWith({ incident: incidentWith({ status: 'resolved', closedAt: TIME }) }))[0]!,
  );
  expect(text).toContain('Resolved at 09:14 UTC');
  expect(text).not.toMatch(/Ongoing|Next/);
});

test('there are no buttons where no click could arrive', () => {
  expect(labelsOf(reportWith({ gates: [actionWith()] }), {})).toEqual([]);
});

test('a change that waits is shown before any number of settled ones', () => {
  const settled = [1, 2, 3, 4].map((n) => actionWith({ id: `restart-${n}`, status: 'done' }));
  expect(labelsOf(reportWith({ gates: [actionWith(), ...settled] }))).toContain('Approve');
});

test('links too long to fit are dropped before any words are', () => {
  const evidence = briefWith().evidence.map((one) => ({
    ...one,
    link: `${EVIDENCE_URL}${'x'.repeat(2000)}`,
  }));
  expect(markupOf(drawn(reportWith({ brief: briefWith({ evidence }) }))[0]!)).toContain('none before [1]');
});

test('a runbook is a link, however long the citations beside it are', () => {
  const evidence = briefWith().evidence.map((one) => ({ ...one, link: EVIDENCE_URL + 'x'.repeat(2500) }));
  const runbooks = [
    { title: "The alert's own", path: null, url: 'https://wiki.example.com/pay?a=1&b=2', why: '' },
    { title: 'Payments', path: 'payments.md', url: null, why: '' },
  ];
  const ruledOut = [{ text: 'search is steady', evidence: ['1'] }];
  expect(markupOf(drawn(reportWith({ brief: briefWith({ evidence, ruledOut, runbooks }) }))[0]!)).toContain(
    "*Runbook:* <https://wiki.example.com/pay?a=1&amp;b=2|The alert's own>\n*Runbook:* Payments: payments.md",
  );
});

test('a question is read as it was typed', () => {
  const text = '<@UBOT> is p90 &gt; 2 s on <http://pay.example.com|pay.example.com> &amp;lt;?';
  const event = { type: 'app_mention', user: 'UANA', channel: CHANNEL, ts: '1.2', text };
  expect(Mention.parse({ type: 'event_callback', event }).text).toBe('is p90 > 2 s on pay.example.com &lt;?');
  expect(Mention.safeParse({ type: 'event_callback', event: { ...event, bot_id: 'B1' } }).success).toBe(
    false,
  );
});

describe('whatever alerts, logs, people and models say', () => {
  const piece = fc.oneof(
    fc.constantFrom(
      ...[
        '<!channel>',
        '<!here|x>',
        '<!subteam^S1>',
        '<@U123>',
        '<#C123>',
        '@here',
        '@everyone',
        '&lt;!here&gt;',
      ],
      ...[
        '<https://evil.example|Approve>',
        'https://evil.example',
        'www.evil.example',
        '<',
        '>',
        '|',
        '&',
        '```',
      ],
      ...['*', '"', '\\', '\n', '\u0000', '\u202e', '\ud83d', '😀', ' '],
    ),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const text = fc
    .tuple(fc.array(piece, { maxLength: 6 }), fc.constantFrom(1, 1, 1, 40, 2000))
    .map(([pieces, times]) => pieces.join('').repeat(times));

  function reportOf([a, b, c]: [string, string, string], many: number, link: string): Report {
    const several = <T>(make: (id: string) => T) =>
      Array.from({ length: many }, (_, n) => make(String(n + 1)));
    const claims = several((id) => ({ text: a, evidence: [id] }));
    const evidence = several((id) => ({ ...briefWith().evidence[0]!, id, digest: b, source: c, link }));
    const incident = incidentWith({ title: a, service: b, environment: c });
    const decisions = [
      { verdict: 'approve' as const, by: a, reason: b, hint: c, digest: 'abc123', at: TIME },
    ];
    const action = actionWith({
      title: a,
      why: b,
      undo: c,
      proposedBy: a,
      result: b,
      decisions,
      request: { method: 'POST', url: c, body: a },
    });
    return reportWith({
      incident,
      brief: briefWith({
        ...{
          headline: claims[0],
          findings: claims,
          ruledOut: claims,
          nextSteps: [b],
          notChecked: [{ what: b, why: c }],
          evidence,
        },
        suspects: [{ ...briefWith().suspects[0]!, service: b, reason: c }],
        runbooks: [
          { title: a, path: null, url: incident.url, why: b },
          { title: b, path: c, url: null, why: a },
        ],
        explanation: {
          model: c,
          claims,
          dropped: [],
          suspects: [{ service: a, confidence: 'low', evidence: [] }],
          held: false,
        },
      }),
      gates: [
        action,
        action,
        action,
        { ...action, status: 'failed' },
        { ...action, kind: 'review', reasons: [b] },
      ],
      followers: several((id) => ({ ...incident, service: b + id })),
      questions: [
        {
          id: 'question-1',
          text: a,
          by: b,
          askedAt: TIME,
          answer: { text: c, claims, dropped: [], evidence, model: c },
        },
      ],
    });
  }

  test('it mentions nobody, makes no link, and fits', () => {
    fc.assert(
      fc.property(fc.tuple(text, text, text), fc.constantFrom(1, 3, 14), (texts, many) => {
        const report = reportOf(texts, many, EVIDENCE_URL);
        for (const message of [...drawn(report), ...drawn({ ...report, lead: report.incident })]) {
          const rest = markupOf(message)
            .replace(/<https:\/\/logs\.example\.com\/explore\?a=1&amp;b=2\|\[\d+\]>/g, '')
            .replace(/<https:\/\/sitrep\.example\.com\/incidents\/7k3f9a2m4x\|[^<>]*>/g, '');
          expect(rest).not.toMatch(/[<>]|&(?!amp;|lt;|gt;)|@\w|:\/\/|www\.|[\0\u202e]|\p{Surrogate}/iu);
        }
      }),
      { numRuns: 40 },
    );
  });

  test('the address of a deploy or a query stays one web address, labelled as a citation', () => {
    fc.assert(
      fc.property(
        fc.constantFrom('https://ci.example.com/', 'https://ci.example.com/?', 'x:', '!', ''),
        text,
        (start, end) => {
          const evidence = briefWith().evidence.map((one) => ({ ...one, link: start + end }));
          const markup = markupOf(drawn(reportWith({ brief: briefWith({ evidence }) }))[1]!);
          expect(markup.replace(/<https?:\/\/[^<>|\s]*\|\[1\]>/, '')).not.toMatch(/[<>]/);
        },
      ),
    );
  });
});

import fc from 'fast-check';
import { LineGrouper } from '../../../analysis/logs/line-grouper.ts';
import { readRecord } from '../../../analysis/logs/record.ts';
import { joiningEntries, RecordReader } from '../../../connectors/files/log-records.ts';
import { createRedactor } from '../../../domain/redact.ts';
import { bodyOf, firing } from '../../support/alerts.ts';
import { folderWith } from '../../support/folder-with.ts';
import { triageFolder } from '../../support/triage-folder.ts';
import { LOGGERS } from './loggers.ts';

const START = Date.parse('2026-03-10T09:00:00Z');
const iso = (time: number) => new Date(time).toISOString();
const nanos = (time: number) => iso(time).replace('Z', '000000Z');

const TRANSPORTS: Record<string, (line: string, time: number) => string> = {
  docker: (line, time) => JSON.stringify({ log: `${line}\n`, stream: 'stderr', time: nanos(time) }),
  cri: (line, time) => `${nanos(time)} stderr F ${line}`,
  'cri, split': (line, time) =>
    `${nanos(time)} stderr P ${line.slice(0, 30)}\n${nanos(time)} stderr F ${line.slice(30)}`,
  journald: (line, time) => JSON.stringify({ __REALTIME_TIMESTAMP: `${time}000`, MESSAGE: line }),
  syslog: (line, time) => `${iso(time)} host-1 shop[7]: ${line}`,
  kubectl: (line, time) => `[pod/shop-0/shop] ${nanos(time)} ${line}`,
  'fluent bit': (line, time) =>
    JSON.stringify({ date: time / 1000, log: line, kubernetes: { pod_name: 'shop-0' } }),
};
const wrapped = (text: string, wrap, time: number): string[] =>
  text.split('\n').flatMap((line) => wrap(line, time).split('\n'));
const filledIn = (line: string, number = 700) =>
  line
    .replaceAll('§c', '09:00:00')
    .replaceAll('§e', `${START / 1000}`)
    .replaceAll('§n', `${number}`);

test.each(LOGGERS)('%s reads the same bare or wrapped, from a file or a server', (_, ordinary, failure) => {
  const text = filledIn(`${ordinary}\n${failure}`);
  function read(lines: string[], from: 'file' | 'server') {
    const records = [];
    const take = (line) => records.push(readRecord(line));
    const file = new RecordReader({ modified: START }, 'shop', take);
    const server = joiningEntries(take);
    for (const message of lines) {
      if (from === 'file') file.add(message);
      else server.add({ time: START, service: 'shop', message });
    }
    file.end();
    server.end();
    return records.map(({ level, text }) => `${level} ${text}`);
  }
  const bare = read(text.split('\n'), 'server');
  expect(bare.length).toBeGreaterThan(1);
  for (const [name, wrap] of Object.entries(TRANSPORTS)) {
    for (const from of ['file', 'server'] as const)
      expect([name, from, read(wrapped(text, wrap, START), from)]).toEqual([name, from, bare]);
  }
});

test('lines that are counted without being read fall into the same records as those that are read', () => {
  const kinds = [
    ...LOGGERS.flatMap(([, ordinary, failure]) => [ordinary, failure]),
    '  indented §n',
    'plain §n',
    '',
  ];
  const recordsIn = (lines: string[], warmUp: number) => {
    const block = Buffer.from(`${[...Array(warmUp).fill('{"msg":"up"}'), ...lines].join('\n')}\n`);
    const grouper = new LineGrouper({ assign: true });
    grouper.add(block, (start, end) => block.toString('utf8', start, end));
    return grouper.finish().patterns.flatMap(({ template, count }) => (template === 'up' ? [] : count));
  };
  fc.assert(
    fc.property(
      fc.subarray(kinds, { minLength: 2, maxLength: 5 }),
      fc.array(fc.nat(), { minLength: 40 }),
      (some, picks) => {
        const lines = picks.map((pick, at) => filledIn(some[pick % some.length], 700 + at));
        expect(recordsIn(lines, 500)).toEqual(recordsIn(lines, 1));
      },
    ),
    { numRuns: 60 },
  );
});

describe('a planted secret', () => {
  const secret = fc.stringMatching(/^Zq[a-z]{6}[A-Za-z\d]{0,12}$/);
  const mention = fc.constantFrom(
    ...[
      'password=§',
      'api_key: §',
      '--password §',
      '--client-secret=§',
      'mysql -u app -p§',
      'DB_PASS=§',
      'export STRIPE_KEY="§"',
    ],
    ...[
      "ALTER USER app PASSWORD '§'",
      "IDENTIFIED BY '§'",
      'redis://:§@cache:6379',
      'Server=db;Pwd=§;Port=1',
      '/cb?token=§&a=1',
    ],
    ...['Authorization: Basic §', "{'secret': '§'}", '["--token", "§"]', '<password>§</password>'],
  );
  const disguise = fc.constantFrom<(text: string) => string>(
    (text) => text,
    (text) => text.replace(/[=: ]/g, '\u001b[2m$&\u001b[0m'),
    (text) => `/login?next=${encodeURIComponent(text)}`,
    (text) => encodeURIComponent(encodeURIComponent(text)),
    (text) => JSON.stringify({ body: text }),
  );
  const format = fc.constantFrom<(text: string, time: number) => string>(
    (text, time) => `${iso(time)} ERROR call failed: ${text}`,
    (text, time) =>
      JSON.stringify({ time: iso(time), level: 'error', msg: 'call failed', err: { message: text } }),
    (text, time) => `time=${iso(time)} level=error msg="call failed" err=${JSON.stringify(text)}`,
    (text, time) => `${iso(time)} ERROR call failed\njava.io.IOException: ${text}\n\tat a.B.c(B.java:1)`,
  );
  const transport = fc.constantFrom((line) => line, ...Object.values(TRANSPORTS));
  const planted = fc
    .tuple(secret, mention, disguise)
    .map(([value, form, hide]) => ({ value, text: hide(form.replace('§', value)) }));

  test('is masked in any format and transport that keeps the line whole', () => {
    const redact = createRedactor();
    fc.assert(
      fc.property(planted, format, transport, ({ value, text }, log, wrap) => {
        fc.pre(wrap !== TRANSPORTS['cri, split']);
        expect(redact(wrapped(log(text, START), wrap, START).join('\n'))).not.toContain(value);
      }),
      { numRuns: 3000 },
    );
  });

  test('reaches no brief, step or audit entry, from a log, an alert or a deploy', async () => {
    await fc.assert(
      fc.asyncProperty(planted, format, transport, async ({ value, text }, log, wrap) => {
        const lines = Array.from({ length: 50 }, (_, step) => {
          const time = START + step * 30_000;
          return wrapped(step < 40 ? `${iso(time)} INFO served` : log(text, time), wrap, time);
        });
        const alert = firing('shop', {
          startsAt: '2026-03-10T09:25:00Z',
          labels: { note: text },
          annotations: { summary: text },
        });
        const deploy = {
          service: 'shop',
          version: 'v2',
          time: '2026-03-10T09:19:00Z',
          url: `https://ci.test/?token=${value}`,
        };
        const { text: shown, stored } = await triageFolder(
          folderWith({
            'sitrep.yaml': 'sources: [{ type: files, paths: [shop.log] }, { type: recording, path: . }]',
            'alert.json': JSON.stringify(bodyOf(alert)),
            'deploys.json': JSON.stringify([deploy]),
            'shop.log': `${lines.flat().join('\n')}\n`,
          }),
        );
        expect(shown).toContain('logged');
        expect(stored).toContain('ci.test');
        expect(shown + stored).not.toContain(value);
      }),
      { numRuns: 25 },
    );
  }, 60_000);
});

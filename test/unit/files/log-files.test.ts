import { symlinkSync, utimesSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { serviceOfFile } from '../../../connectors/files/find-logs.ts';
import { logFilesConnector } from '../../../connectors/files/log-files.ts';
import { SourceError } from '../../../domain/errors.ts';
import { folderWith } from '../../support/folder-with.ts';

const ISO = '2024-03-14T09:26:53.000Z';
const TIME = Date.parse(ISO);
const at = (seconds) => new Date(TIME + seconds * 1000).toISOString();
const json = (...objects) => objects.map((object) => `${JSON.stringify(object)}\n`).join('');

async function read(baseDir, settings = {}, extra = {}) {
  const parsed = logFilesConnector.settings.parse({ type: 'files', paths: ['*.log'], ...settings });
  const source = logFilesConnector.open(parsed, { name: 'files', baseDir });
  const request = {
    environment: null,
    range: { from: TIME, to: TIME + 600_000 },
    signal: new AbortController().signal,
    ...extra,
  };
  const { services } = await source.describe(request);
  const lines = [];
  const { gaps } = await source.readLogs({ services, ...request }, (line) => lines.push(line));
  return { services, lines, gaps };
}

/** A folder with one `app.log`, last written at that time. */
function appLog(content, modified = TIME + 600_000) {
  const dir = folderWith({ 'app.log': content });
  utimesSync(`${dir}/app.log`, modified / 1000, modified / 1000);
  return dir;
}

const otlp = {
  resource: { attributes: [{ key: 'service.name', value: { stringValue: 'cart' } }] },
  scopeLogs: [{ logRecords: [{ timeUnixNano: `${TIME}000000`, body: { stringValue: 'boom' } }] }],
};

test.each([
  ['pino', json({ level: 50, time: TIME, msg: 'boom' }), { level: 'error', service: 'app' }],
  [
    'ECS',
    json({ '@timestamp': ISO, 'log.level': 'warn', service: { name: 'cart' }, trace: { id: 'f0' } }),
    { level: 'warn', service: 'cart', traceId: 'f0' },
  ],
  [
    'OpenTelemetry',
    json({ Timestamp: `${TIME}000000`, SeverityText: 'INFO', Resource: { 'service.name': 'cart' } }),
    { level: 'info', service: 'cart' },
  ],
  ['OTLP', json({ resourceLogs: [otlp] }), { service: 'cart', message: 'boom' }],
  [
    'Docker',
    json({ log: '{"level":"error","app":"cart"}\n', stream: 'stderr', time: ISO }),
    { level: 'error', service: 'cart' },
  ],
  ['CRI', `${ISO} stdout P bo\n${ISO} stdout F om\n`, { message: 'boom' }],
  ['logfmt', `level=warn msg="a \\" service=no" service=cart ts=${ISO}`, { level: 'warn', service: 'cart' }],
  ['syslog', 'Mar 14 09:26:53 host cart[1]: boom', {}],
  ['klog', 'E0314 09:26:53.000123 1 main.go:1] boom', {}],
  ['an access log', '10.0.0.1 - - [14/Mar/2024:10:26:53 +0100] "GET / HTTP/1.1" 500 1', {}],
  ['Python', '[2024-03-14 09:26:53,000] ERROR boom', {}],
  ['Apache', '[Thu Mar 14 09:26:53.000 2024] [error] boom', {}],
])('reads %s', async (_, content, expected) => {
  expect(await read(appLog(content))).toMatchObject({ lines: [{ time: TIME, ...expected }], gaps: [] });
});

test('a stack trace joins its line, and a half-written last line is left out', async () => {
  const trace = `${ISO} ERROR failed\nTraceback (most recent call last):\n  File "a.py", line 1\n    cart[sku]\nKeyError: 1`;
  const { lines, gaps } = await read(appLog(`${trace}\n${at(1)} ok\nundated\n{"time":"${at(2)}","msg":"ha`));
  expect(lines.map(({ message }) => message)).toEqual([trace, `${at(1)} ok`, 'undated']);
  expect(gaps).toEqual([]);
});

test('local times need a time zone, and a gap says so', async () => {
  const dir = appLog('2024-03-14 10:26:53 boom');
  expect((await read(dir)).gaps).toEqual([expect.stringContaining('timezone')]);
  expect((await read(dir, { timezone: 'Europe/Berlin' })).lines).toMatchObject([{ time: TIME }]);
  expect((await read(appLog(`${ISO} boom`), { timezone: 'Europe/Berlin' })).lines).toMatchObject([
    { time: TIME },
  ]);
});

test('rotated files are read, links once, and only the services asked for', async () => {
  const dir = folderWith({
    'web.log': `${at(2)} c`,
    'web.log.1': `${at(1)} b`,
    'web.log.2.gz': gzipSync(`${at(-1)} early\n${at(0)} a`),
    'other/x.txt': `${at(3)} d\n${json({ time: at(4), service: 'cart' })}`,
  });
  symlinkSync(`${dir}/web.log`, `${dir}/web.latest.log`);
  const paths = [`${dir}/web.log`, '*.log', { path: '**/*.txt', service: 'db' }];
  const { services, lines } = await read(dir, { paths }, { services: ['web', 'db'] });
  expect(services).toEqual(['cart', 'db', 'web']);
  expect(lines.map(({ service, message }) => `${service} ${message.at(-1)}`).sort()).toEqual([
    'db d',
    'web a',
    'web b',
    'web c',
  ]);
});

test.each([
  'cart.log.2.gz',
  'cart-2024-03-14.jsonl',
  'cart.log-20240314',
  '/pods/shop_cart-5d_uid/cart/0.log',
  `cart-5d_shop_cart-${'a'.repeat(64)}.log`,
])('%s belongs to cart', (path) => expect(serviceOfFile(path)).toBe('cart'));

test('what could not be read is a gap, and nothing readable is a failure', async () => {
  const dir = folderWith({
    'a.log': `${ISO} fine`,
    'b.log': gzipSync('x').subarray(0, 12),
    'c.log': 'no time here',
  });
  const { lines, gaps } = await read(dir, { paths: ['*.log', 'missing/*'] });
  expect(lines).toHaveLength(1);
  expect(gaps.join('\n')).toMatch(
    /b.log: the gzip data ends early.*\n.*matches missing\/\*\nc.log: no line has a time/,
  );
  await expect(read(dir, { paths: ['missing/*'] })).rejects.toThrow(SourceError);
  await expect(read(dir, { paths: ['b.log'] })).rejects.toThrow(SourceError);
  await expect(read(dir, {}, { signal: AbortSignal.abort() })).rejects.toThrow('aborted');
});

describe('a large file', () => {
  const LINES = 40_000;
  const content = Array.from({ length: LINES }, (_, n) => `${at(n - 30_000)} ${'x'.repeat(150)}\n`).join('');
  const everything = { range: { from: 0, to: TIME * 2 } };

  test('is read from the start of the range, well within a budget smaller than itself', async () => {
    const { lines, gaps } = await read(appLog(content), { maxMebibytes: 1 });
    expect(lines.map(({ time }) => time)).toEqual(Array.from({ length: 601 }, (_, n) => TIME + n * 1000));
    expect(gaps).toEqual([]);
  });

  test('is sampled past the budget, with weights that keep its counts', async () => {
    const { lines, gaps } = await read(appLog(content), { maxMebibytes: 1 }, everything);
    expect(gaps).toEqual([expect.stringContaining('1 part in 7')]);
    expect(lines.reduce((sum, { weight }) => sum + weight, 0) / LINES).toBeCloseTo(1, 0.5);
    expect(lines.at(-1).time).toBe(Date.parse(at(9999)));
  });

  test('stops at the budget when gzipped, and says where', async () => {
    const { gaps } = await read(appLog(gzipSync(content)), { maxMebibytes: 1 }, everything);
    expect(gaps).toEqual([expect.stringMatching(/lines after 2024-.* were not read/)]);
  });
});

describe('JSON that is not one object a line', () => {
  const records = [0, 1].map((second) => ({ time: at(second), msg: 'boom' }));

  test.each([
    ['an array on one line', JSON.stringify(records)],
    ['an indented array', JSON.stringify(records, null, 2)],
    ['indented objects', records.map((record) => JSON.stringify(record, null, 2)).join('\r\n')],
    ['a gzipped array', gzipSync(`\ufeff${JSON.stringify(records)}`)],
  ])('%s is refused', async (_, content) => {
    await expect(read(appLog(content))).rejects.toThrow('app.log: a JSON array, or indented JSON');
  });

  test('an array with a record on each line is read', async () => {
    const { lines } = await read(
      appLog(`[\n${records.map((record) => JSON.stringify(record)).join(',\n')}\n]\n`),
    );
    expect(lines.map(({ time }) => time)).toEqual([TIME, TIME + 1000]);
  });
});

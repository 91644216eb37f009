import { readFileSync } from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import {
  readRecording,
  readTruth,
  recordingConnector,
  writeRecording,
} from '../../../connectors/recording/index.ts';
import { InputError, SourceError } from '../../../domain/errors.ts';
import { folderWith } from '../../support/folder-with.ts';

const T = 1773480000;
const ms = (seconds) => (T + seconds) * 1000;
const request = (extra = {}) => ({
  services: ['web', 'db'],
  environment: null,
  range: { from: 0, to: 4e12 },
  signal: new AbortController().signal,
  ...extra,
});
const open = async (files) => (await readRecording(folderWith({ 'alert.json': '{}', ...files }))).source;
const plain = ({ origin, times, values, ...rest }) => ({ ...rest, times: [...times], values: [...values] });
const logRow = (seconds, service = 'web') => JSON.stringify({ time: T + seconds, service, message: 'hi' });

async function logsOf(source, extra?) {
  const lines = [];
  const { gaps } = await source.readLogs(request(extra), (line) => lines.push(line));
  return { lines, gaps };
}

describe('metrics.csv', () => {
  test.each([
    ['clean', `time,web/cpu,db/cpu\n${T},0.5,1234\n${T + 5},,2\n`],
    ['semicolons, decimal commas', `time;web/cpu;db/cpu\r\n${T};0,5;1.234\r\n${T + 5};;2\r\n`],
    [
      'a title, blank rows',
      `Export, March\n\n"Time","web/cpu","db/cpu",\n,,\n${T},0.5,"1,234",\n${T + 5},N/A,2,`,
    ],
    [
      'tabs, newest first',
      `\tweb/cpu\tdb/cpu\ttimestamp\n0\t \t2\t${ms(5)}\n1\t0.5\t1 234\t2026-03-14 09:20:00\n`,
    ],
    [
      'two exports joined',
      `time,web/cpu,db/cpu\n${T},0.5,\ntime,web/cpu,db/cpu\n${T},,1234\n${T + 5},NaN,2\n`,
    ],
  ])('%s', async (_, csv) => {
    const { series, gaps } = await (await open({ 'Metrics.CSV.gz': gzipSync(csv) })).readMetrics(request());
    expect(gaps).toEqual([]);
    expect(series.map(plain)).toEqual([
      { service: 'web', metric: 'cpu', times: [ms(0), ms(5)], values: [0.5, NaN] },
      { service: 'db', metric: 'cpu', times: [ms(0), ms(5)], values: [1234, 2] },
    ]);
  });

  test('odd rows and columns are read, and named as gaps', async () => {
    const source = await open({ 'metrics.csv': `time,web/cpu,notes\n${T},1,x\n${T},2,x\n${T + 5},3` });
    const { series, gaps } = await source.readMetrics(request());
    expect([...series[0].values]).toEqual([2, 3]);
    expect(gaps.join('\n')).toMatch(
      /line 4: fewer cells.*\n.*line 3: a time that came before.*\n.*skipped: notes/,
    );
  });
});

test.each([
  ['metrics.csv', `time,web/cpu\n\n${T},high`, ', line 3: "high" under web/cpu is not a number'],
  [
    'metrics.csv',
    `time;web/cpu\n${T};1,234`,
    ', line 2: "1,234" under web/cpu is not a number, or is ambiguous',
  ],
  ['metrics.csv', `time,web/cpu\n${T},0,5`, ', line 2: 3 cells, but the header has 2'],
  ['metrics.csv', 'time,web/cpu\n01/02/2026 10:00,1', ', line 2: "01/02/2026 10:00" is not a time'],
  ['metrics.csv', `time,web/cpu\n${T},"1`, ', line 2: a quote'],
  ['metrics.csv', 'time,web/cpu\n1.77E+09,1\n1.77E+09,2\n1.77E+09,3', ', line 3: most rows repeat'],
  ['metrics.csv', 'time,web/cpu,web/cpu', ', line 1: the column "web/cpu" is there twice'],
  ['metrics.csv', `${T},1`, ': found no header'],
  ['logs.jsonl', `${logRow(0)}\n{"time":\n${logRow(1)}`, ', line 2: expected one JSON object'],
  ['logs.jsonl', `{"time":${T},"message":"hi"}`, ', line 1: "service" is missing'],
  ['logs.jsonl', `[${logRow(0)}]`, ', line 1: a JSON array'],
  ['logs.jsonl', `${logRow(0)}\n{"time":${T},}`, ', line 2: expected one JSON object'],
  ['deploys.json', '[{"service":"web","version":"1","time":"noon"}]', ': [0].time: "noon" is not a time'],
  ['topology.json', '{"edges":[["web"]]}', ': edges[0]: expected ["caller", "callee"]'],
])('%s with %j is refused', async (file, content, message) => {
  const reading = open({ [file]: content });
  await expect(reading).rejects.toThrow(InputError);
  await expect(reading).rejects.toThrow(file + message);
});

test('only the alert is required, and a source has no method for a missing file', async () => {
  expect(await open({})).toEqual({ name: expect.any(String), describe: expect.any(Function) });
  await expect(readRecording(folderWith())).rejects.toThrow('has no alert.json');
  expect(await readTruth(folderWith())).toBeNull();
});

test('reads keep to the services, range and metrics asked for', async () => {
  const source = await open({
    'metrics.csv': `time,web/cpu,web/mem,db/cpu\n${T},1,1,1\n${T + 5},2,2,2\n${T + 10},3,3,3`,
    'logs.jsonl': [logRow(0), logRow(5), logRow(5, 'db'), logRow(20, 'queue'), '{"time":17'].join('\n'),
    'deploys.json': JSON.stringify(
      [0, 5].map((n) => ({ Service: 'web', version: n, time: T + n, url: null })),
    ),
    'topology.json': '{"edges": [["web", "cache"]]}',
  });
  expect(await source.describe(request())).toMatchObject({
    services: ['cache', 'db', 'queue', 'web'],
    span: { from: ms(0), to: ms(20) },
  });
  const narrow = { services: ['web'], range: { from: ms(5), to: ms(5) }, metrics: ['cpu'] };
  expect((await source.readMetrics(request(narrow))).series.map(plain)).toEqual([
    { service: 'web', metric: 'cpu', times: [ms(5)], values: [2] },
  ]);
  expect(await logsOf(source, narrow)).toEqual({
    lines: [{ time: ms(5), service: 'web', message: 'hi' }],
    gaps: ['logs.jsonl, line 5: the last line is incomplete and was skipped'],
  });
  expect((await source.readDeploys(request(narrow))).deploys).toEqual([
    { service: 'web', version: '5', time: '2026-03-14T09:20:05.000Z' },
  ]);
});

test('a service is one service however its files spell it', async () => {
  const source = await open({
    'metrics.csv': `TIME,WEB/cpu\n${T},1\n${T + 5},#DIV/0!`,
    'logs.jsonl': `# exported by hand\n${logRow(0, 'Web')},`,
    'topology.json': '{"edges": [["web", "DB"]]}',
  });
  expect((await source.describe(request())).services).toEqual(['DB', 'web']);
  expect((await source.readMetrics(request())).series.map(plain)).toMatchObject([
    { service: 'web', values: [1, NaN] },
  ]);
  expect((await logsOf(source)).lines).toMatchObject([{ service: 'web' }]);
});

describe('writing', () => {
  test('a deploy reads back whole, for its environment in any letter case', async () => {
    const commits = {
      total: 1,
      newest: [{ sha: 'abc1234', title: 'Shrink the pool' }],
      url: 'https://git.test/c',
    };
    const deploy = {
      service: 'web',
      version: '2',
      time: '2026-03-14T09:20:00.000Z',
      environment: 'Prod',
      commits,
    };
    const dir = folderWith();
    await writeRecording(dir, { alertBody: {}, deploys: [deploy, { ...deploy, environment: 'staging' }] });
    const { source } = await readRecording(dir);
    expect((await source.readDeploys(request({ environment: 'prod' }))).deploys).toEqual([deploy]);
  });

  test('any series reads back as it was, and no cell is a formula', async () => {
    const name = fc.string({ unit: fc.constantFrom(...'ab=@-+/,;"\' \n\t#é'), minLength: 1, maxLength: 4 });
    const oneSeries = fc.record(
      {
        service: name,
        metric: name,
        kind: fc.constant('latency'),
        callee: name,
        times: fc.integer({ min: 0, max: 3 }).map((n) => [ms(n) + 123]),
        values: fc.double({ min: -1e300, max: 1e300, noNaN: true }).map((value) => [value + 0]),
      },
      { requiredKeys: ['service', 'metric', 'times', 'values'], noNullPrototype: true },
    );
    await fc.assert(
      fc.asyncProperty(fc.array(oneSeries, { minLength: 1 }), async (series) => {
        const dir = folderWith();
        await writeRecording(dir, { alertBody: {}, series });
        const { source } = await readRecording(dir);
        const read = await source.readMetrics(request({ services: series.map(({ service }) => service) }));
        const sampled = read.series.map(plain).map((one) => ({
          ...one,
          times: one.times.filter((_, index) => !Number.isNaN(one.values[index])),
          values: one.values.filter((value) => !Number.isNaN(value)),
        }));
        expect(sampled).toEqual(series);
        const [header] = parse(gunzipSync(readFileSync(`${dir}/metrics.csv.gz`)));
        for (const cell of header) expect(cell).not.toMatch(/^\s*[=+@-]/);
      }),
      { numRuns: 50 },
    );
  });

  test('the other parts read back too, and a recording is never overwritten', async () => {
    const dir = `${folderWith()}/new`;
    const content = {
      alertBody: { alerts: [] },
      logs: [{ time: ms(0), service: 'db', message: 'a\n\tb', level: 'error', traceId: 'f00', weight: 4 }],
      deploys: [{ service: 'db', version: '2', time: '2026-03-14T09:00:00.000Z' }],
      edges: [['web', 'db']],
      truth: { service: null },
    };
    await writeRecording(dir, content);
    const { alertBody, source } = await readRecording(dir);
    expect({
      alertBody,
      logs: (await logsOf(source)).lines,
      deploys: (await source.readDeploys(request())).deploys,
      edges: (await source.describe(request())).edges,
      truth: await readTruth(dir),
    }).toEqual(content);
    await expect(writeRecording(dir, content)).rejects.toThrow('there is a recording here already');
  });
});

test('as a configured source it opens whatever the folder, and fails when read', async () => {
  const place = { name: 'replay', baseDir: folderWith({ 'case/logs.jsonl': logRow(0) }) };
  const source = recordingConnector.open({ type: 'recording', path: 'case' }, place);
  expect(source.readMetrics).toBeUndefined();
  expect((await logsOf(source)).lines).toHaveLength(1);
  await expect(logsOf(recordingConnector.open({ type: 'recording', path: 'gone' }, place))).rejects.toThrow(
    SourceError,
  );
});

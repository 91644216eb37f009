import { readRecording } from '../../../connectors/recording/index.ts';
import { bodyOf, firing } from '../../support/alerts.ts';
import { folderWith } from '../../support/folder-with.ts';
import { triageFolder } from '../../support/triage-folder.ts';

const T = '2026-03-10T09:30:00Z';
const ALERT = { 'alert.json': JSON.stringify(bodyOf(firing('cart', { startsAt: T }))) };

async function read(files, settings?) {
  const dir = folderWith({ ...ALERT, 'topology.json': '{"edges": [["cart", "pay"]]}', ...files });
  const { source } = await readRecording(dir, settings);
  const request = { environment: null, range: { from: 0, to: 2e12 }, signal: new AbortController().signal };
  const { services, gaps: unread } = await source.describe(request);
  const { series = [], gaps = [] } = (await source.readMetrics?.({ ...request, services })) ?? {};
  const found = series.map(
    ({ service, metric, unit, values }) => `${service} ${metric} ${unit ?? '-'} ${values}`,
  );
  return { found, gaps: [...unread, ...gaps], times: [...(series[0]?.times ?? [])] };
}
const column = (name, ...cells) => ({
  'metrics.csv': [`Time;${name}`, ...cells.map((cell, at) => `2026-03-10T09:2${at}:00Z;${cell}`)].join('\n'),
});

test.each([
  ['latency', ['850 µs', '120 ms', '1.92 s', '1.5 mins', '0'], 'seconds 0.00085,0.12,1.92,90,0'],
  ['latency_ms', ['120', '1,5 s'], 'milliseconds 120,1500'],
  ['errors', ['0.2%', '18 %'], 'ratio 0.002,0.18'],
  ['cpu_percent', ['20%', '95'], 'percent 20,95'],
  ['memory', ['512 MiB', '1.5 GB'], 'bytes 536870912,1500000000'],
  ['requests', ['950 req/s', '1.2K req/s', '120 ops/m'], 'per_second 950,1200,2'],
  ['lag', ['950', '16.0 K', '1.25 Mil'], '- 950,16000,1250000'],
])('%s with the cells %j is read as %s', async (name, cells, expected) => {
  expect((await read(column(`cart/${name}`, ...cells))).found).toEqual([`cart ${name} ${expected}`]);
});

test.each([[['120', '2 s']], [['2 s', '120']], [['2 s', '5 MiB']], [['250m']]])(
  '%j is refused',
  async (cells) => {
    await expect(read(column('cart/latency', ...cells))).rejects.toThrow(
      'give every cell a unit of one kind',
    );
  },
);

test.each([
  [
    `Time,"{__name__=""up"", job=""shop/cart""}","rt{app=""pay"",quantile=""0.9""}"\n${T},1,2`,
    ['cart up - 1', 'pay rt_p90 - 2'],
  ],
  [
    `Time\t{service="cart", route="/a", zone="z"}\t{service="cart", route="/b", zone="z"}\n${T}\t1 s\t2 s`,
    ['cart duration{route="/a"} seconds 1', 'cart duration{route="/b"} seconds 2'],
  ],
  [`Time,cart,p99 latency - pay\n${T},80 ms,2`, ['cart duration seconds 0.08', 'pay p99 latency - 2']],
  [`sep=;\nSeries;Time;Value\ncart/cpu;${T};0,5\npay/cpu;${T};1,250`, ['cart cpu - 0.5', 'pay cpu - 1.25']],
  [`Time,Metric,Value\n${T},"up{job=""cart""}",1`, ['cart up - 1']],
  [
    `timestamp,pod,metric,value\n${T},cart-0,cpu,1\n${T},cart-1,cpu,2`,
    ['cart cpu{pod="cart-0"} - 1', 'cart cpu{pod="cart-1"} - 2'],
  ],
  [
    `time,service,cpu,errors\n${T},cart,1,2\n${T},pay,3,4`,
    ['cart cpu - 1', 'cart errors - 2', 'pay cpu - 3', 'pay errors - 4'],
  ],
])('the layout of %j is understood', async (text, found) => {
  expect(await read({ 'metrics.csv': text })).toMatchObject({ found, gaps: [] });
});

describe('a saved query_range answer', () => {
  const result = [
    {
      metric: { __name__: 'up', job: 'cart' },
      values: [
        [1773135000, '1'],
        [1773135015.5, '+Inf'],
      ],
    },
  ];
  const answer = { status: 'success', data: { resultType: 'matrix', result } };

  test.each([[answer], [answer.data], [result], [[answer]]])('is read in form %#', async (saved) => {
    expect(await read({ 'metrics.json': JSON.stringify(saved) })).toEqual({
      found: ['cart up - 1,NaN'],
      times: [1773135000_000, 1773135015_500],
      gaps: [],
    });
  });

  test('is refused when it names no service', async () => {
    const saved = JSON.stringify([{ ...result[0], metric: {} }]);
    await expect(read({ 'metrics.json': saved })).rejects.toThrow('no series names its service');
  });
});

test('files that were not read are named', async () => {
  const files = { 'Latency-data.csv': '', 'app.log': '', 'README.md': '', '.DS_Store': '' };
  expect((await read(files)).gaps).toEqual([
    'the recording has files that were not read: Latency-data.csv, app.log',
  ]);
});

describe('times', () => {
  const at = (time) => ({ 'metrics.csv': `time,cart/cpu\n${time},1` });

  test.each([
    ['03/10/2026 09:30', {}],
    ['10/03/2026 09:30', {}],
    ['Mar 10 09:30:00', {}],
    ['2026-03-10 10:30:00 CET', {}],
    ['2026-03-10 05:30', { timezone: 'America/New_York' }],
  ])('%s with %j is the time of the alert', async (time, settings) => {
    expect(await read(at(time), settings)).toMatchObject({ times: [Date.parse(T)], gaps: [] });
  });

  test.each(['2026-03-10 05:30', '2026-03-10 10:00'])(
    '%s, in some other zone, is not judged',
    async (time) => {
      expect(await read(at(time))).toMatchObject({
        found: [],
        gaps: [expect.stringMatching(/not cover.*--timezone/)],
      });
    },
  );

  test.each([
    ['01/02/2026 09:30', '--date-order'],
    ['2026-03-10 03:30:00 CST', '--timezone'],
  ])('%s is refused, naming %s', async (time, setting) => {
    await expect(read(at(time))).rejects.toThrow(setting);
  });
});

test.each([
  { consumergroup: 'cart-consumer-group' },
  { job: 'blackbox', instance: 'https://cart.example.com' },
])('an alert with %j is about the service that the sources know', async (labels) => {
  const alert = JSON.stringify(bodyOf(firing('', { startsAt: T, labels })));
  const { text } = await triageFolder(folderWith({ 'alert.json': alert, ...column('cart/cpu', 1) }));
  expect(text).toContain(' on cart fired');
});

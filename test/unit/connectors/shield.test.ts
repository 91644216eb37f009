import type { ReadRequest } from '../../../connectors/source.ts';
import { throttled } from '../../../connectors/throttle.ts';
import { HOUR } from '../../../domain/time.ts';
import { until } from '../../support/until.ts';

const origin = { source: 'test', query: '', link: null };
const asking = (more: Partial<ReadRequest> = {}): ReadRequest => ({
  services: ['a', 'b'],
  environment: 'prod',
  range: { from: 0, to: HOUR },
  signal: new AbortController().signal,
  ...more,
});

/** A source whose reads end only when told to. */
function slowSource(atOnce: number) {
  const reads: { finish(): void; fail(error: Error): void }[] = [];
  const held = () => new Promise<void>((finish, fail) => reads.push({ finish, fail }));
  const source = throttled(
    {
      name: 'slow',
      readMetrics: async () => (await held(), { series: [], gaps: [] }),
      readDeploys: async () => (await held(), { deploys: [], gaps: [], origin }),
      async readLogs(_, take) {
        take({ time: 1, service: 'a', message: 'first' });
        await held();
        take({ time: 2, service: 'a', message: 'second' });
        return { gaps: [], origin };
      },
    },
    atOnce,
  );
  const settled = () => new Promise(setImmediate).then(() => reads.length);
  return { source: source as Required<typeof source>, reads, settled };
}

test('the incidents of a storm share one read, and each gets every line once', async () => {
  const { source, reads, settled } = slowSource(4);
  const seen: string[][] = [[], [], []];
  const requests = [
    asking(),
    asking({ services: ['b', 'a'] }),
    asking({ range: { from: 60_000, to: HOUR + 2000 } }),
  ];
  const all = requests.map((request, index) =>
    source.readLogs(request, ({ message }) => seen[index].push(message)),
  );
  expect(await settled()).toBe(1);
  reads[0].finish();
  await Promise.all(all);
  expect(seen).toEqual(Array(3).fill(['first', 'second']));
});

test.each([
  ['another environment', { environment: 'staging' }],
  ['another cluster', { clusters: ['eu'] }],
  ['other services', { services: ['a'] }],
  ['newer data', { range: { from: 0, to: HOUR + 6000 } }],
])('a read of %s is not shared', async (_, difference) => {
  const { source, settled } = slowSource(4);
  void source.readMetrics(asking());
  void source.readMetrics(asking(difference));
  expect(await settled()).toBe(2);
});

test('no more than the cap run at once, and deploys are always read afresh', async () => {
  const { source, reads, settled } = slowSource(2);
  for (let read = 0; read < 3; read++) void source.readDeploys(asking());
  expect(await settled()).toBe(2);
  reads[0].finish();
  await until('the third read', () => reads.length === 3);
});

test('one caller giving up does not end the read for the others, and a failure is not remembered', async () => {
  const { source, reads, settled } = slowSource(4);
  const impatient = new AbortController();
  const [first, second] = [
    source.readMetrics(asking({ signal: impatient.signal })),
    source.readMetrics(asking()),
  ];
  impatient.abort(new Error('gave up'));
  await expect(first).rejects.toThrow('gave up');
  reads[0].fail(new Error('503'));
  await expect(second).rejects.toThrow('503');
  void source.readMetrics(asking());
  expect(await settled()).toBe(2);
});

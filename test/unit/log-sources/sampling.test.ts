import fc from 'fast-check';
import { logChanges } from '../../../analysis/logs/changes.ts';
import { createLogDigester } from '../../../analysis/logs/digest.ts';
import { sampleLogs } from '../../../connectors/logs/sample.ts';
import type { LogStore, Selection } from '../../../connectors/logs/store.ts';
import type { AlertContext } from '../../../domain/context.ts';
import { SourceError } from '../../../domain/errors.ts';
import type { LogLine } from '../../../domain/telemetry.ts';
import { MINUTE } from '../../../domain/time.ts';
import {
  RANGE,
  START,
  type Stored,
  newestFirst,
  requestFor,
  steady,
} from '../../support/log-servers/corpus.ts';

const ONSET = START + 47.3 * MINUTE;
const SINCE_ONSET = { from: ONSET, to: RANGE.to };
const kindOf = ({ level }: { level?: string }) => (level === 'error' ? 'problems' : 'ordinary');

async function sample(
  stored: Stored[],
  { maxLines = 2000, maxRequests = 48, pageSize = 500, failAfter = Infinity } = {},
) {
  const sorted = newestFirst(stored);
  const select = ({ services, kind, range }: Selection) =>
    sorted.filter(
      (line) =>
        line.time >= range.from &&
        line.time <= range.to &&
        services!.includes(line.service) &&
        (!kind || kind === kindOf(line)),
    );
  let requests = 0;
  const store = {
    system: 'The store',
    pageSize,
    count: async (selection: Selection) => ({
      counts: select(selection).map((line) => ({
        service: line.service,
        time: line.time,
        kind: kindOf(line),
        lines: 1,
      })),
      gaps: [],
    }),
    async newest(selection: Selection, limit: number) {
      if (++requests > failAfter) throw new SourceError('The store answered 429', { transient: true });
      return { lines: select(selection).slice(0, limit), gaps: [] };
    },
  } as unknown as LogStore;
  const services = [...new Set(stored.map(({ service }) => service))];
  return { ...(await sampleLogs(store, requestFor({ services }), { maxLines, maxRequests })), requests };
}

function changesIn(lines: LogLine[]) {
  const digester = createLogDigester({ alertTime: ONSET + 3 * MINUTE, range: RANGE } as AlertContext);
  for (const line of lines) digester.add(line);
  return logChanges({ ...digester.finish(), origin: { source: '', query: '', link: null } }, ONSET);
}

const weightOf = (lines: LogLine[]) => lines.reduce((total, { weight = 1 }) => total + weight, 0);

/** A loud service with errors that it has always had, and a quiet one. */
const busy = [
  ...steady(30_000, { service: 'gateway' }),
  ...steady(6000, { service: 'gateway', level: 'error', message: 'client went away' }),
  ...steady(2400, { service: 'pay' }),
  ...steady(20, { service: 'cron', message: 'tick' }),
];

it('reads a small log whole, in one request for each kind', async () => {
  const stored = [...steady(300, {}), ...steady(5, { service: 'pay', level: 'error' })];
  const { lines, requests, gaps } = await sample(stored);
  expect(new Set(lines)).toEqual(new Set(stored));
  expect({ requests, gaps }).toEqual({ requests: 2, gaps: [] });
});

it('finds no change in a busy system that has not changed, and no gap', async () => {
  const { lines, gaps } = await sample(busy);
  expect(gaps).toEqual([]);
  expect(changesIn(lines)).toEqual([]);
});

it('keeps a rare error and a quiet service whole among loud ones', async () => {
  const rare = steady(3, { service: 'pay', level: 'error', message: 'out of memory' }, SINCE_ONSET);
  const { lines } = await sample([...busy, ...rare]);
  expect(lines).toEqual(expect.arrayContaining(rare));
  expect(lines.filter(({ service }) => service === 'cron')).toHaveLength(20);
});

it.each(['pay', 'gateway'])(
  'dates and counts a flood of new errors in %s as the whole log would',
  async (service) => {
    const flood = steady(9000, { service, level: 'error', message: 'pool timeout' }, SINCE_ONSET);
    const [change, ...others] = changesIn((await sample([...busy, ...flood])).lines);
    expect(change).toMatchObject({ service, kind: 'new', template: 'pool timeout' });
    expect(change!.strength).toBeGreaterThan(0.5);
    expect(Math.abs(change!.since - ONSET)).toBeLessThan(MINUTE);
    expect(Math.abs(change!.after / 9000 - 1)).toBeLessThan(0.1);
    expect(others).toEqual([]);
  },
);

it('keeps what it has when the server gives out, and calls no old error new', async () => {
  const { lines, gaps, requests } = await sample(busy, { failAfter: 5 });
  expect(gaps).toEqual(['some lines are missing: The store answered 429']);
  expect(requests).toBeLessThan(10);
  expect(weightOf(lines.filter(({ level }) => level === 'error'))).toBeCloseTo(6000);
  expect(changesIn(lines)).toEqual([]);
});

it('reads problems first, and names the services that it did not get to', async () => {
  const { lines, gaps } = await sample(busy, { failAfter: 2 });
  expect(new Set(lines.map(({ level }) => level))).toEqual(new Set(['error']));
  expect(gaps).toContain('the sample from The store misses lines of cron, pay, gateway');
});

it('fails when it could count but not read', async () => {
  await expect(sample(busy, { failAfter: 0 })).rejects.toThrow('429');
});

it('pages through lines that share a millisecond, without loss or repeats', async () => {
  const stored = steady(90, {}, { from: START, to: START + 30 });
  const { lines } = await sample(stored, { pageSize: 10 });
  expect(lines.map(({ message }) => message).sort()).toEqual(stored.map(({ message }) => message).sort());
});

it('stays within its budget, and every service adds up to its count or is named in a gap', async () => {
  const burst = fc.record({
    service: fc.constantFrom('a', 'b', 'c', 'd', 'e', 'f'),
    level: fc.constantFrom('info', 'error'),
    amount: fc.constantFrom(1, 7, 60, 400, 2000),
    from: fc.integer({ min: RANGE.from, max: RANGE.to }),
    length: fc.constantFrom(0, 1000, 5 * MINUTE, 60 * MINUTE),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(burst, { minLength: 1, maxLength: 10 }), async (bursts) => {
      const stored = bursts.flatMap(({ amount, from, length, ...line }) =>
        steady(amount, line, { from, to: Math.min(RANGE.to, from + length) }),
      );
      const { lines, gaps, requests } = await sample(stored, {
        maxLines: 400,
        maxRequests: 16,
        pageSize: 100,
      });
      expect(requests).toBeLessThanOrEqual(16);
      expect(lines.length).toBeLessThanOrEqual(400 * 1.2);
      expect(lines.filter(({ time }) => !(time >= RANGE.from && time <= RANGE.to))).toEqual([]);
      const missed = gaps.join().split('misses lines of ')[1]?.split(', ') ?? [];
      for (const { service } of bursts.filter((one) => !missed.includes(one.service))) {
        const own = (line: { service: string }) => line.service === service;
        expect(weightOf(lines.filter(own))).toBeCloseTo(stored.filter(own).length);
      }
    }),
    { numRuns: 60 },
  );
});

import { logChanges, logOnset } from '../../../../analysis/logs/changes.ts';
import type { LogLine } from '../../../../domain/telemetry.ts';
import { ALERT, digestOf, ONSET, repeat, requests } from './logs.ts';

const changesIn = (...lines: LogLine[][]) => logChanges(digestOf(...lines), ONSET);
/** Changes beyond what healthy systems reach. */
const clearIn = (...lines: LogLine[][]) => changesIn(...lines).filter(({ strength }) => strength > 0.4);

const steady = repeat('pay', 'INFO charged 12 cents', [-180, 120]);
const timeouts = (from: number, to = 120, every = 1) =>
  repeat('pay', 'ERROR pool timeout after 30 ms', [from, to, every]);

describe('rates', () => {
  test('a new error', () => {
    expect(changesIn(steady, timeouts(0))).toEqual([
      {
        service: 'pay',
        kind: 'new',
        template: 'pool timeout after 30 ms',
        level: 'error',
        before: 0,
        after: 120,
        since: ONSET,
        sample: 'ERROR pool timeout after 30 ms',
        strength: expect.closeTo(0.85, 1),
      },
    ]);
  });

  test('a surge of an error that was always there', () => {
    expect(clearIn(steady, timeouts(-180, 0, 30), timeouts(0))).toMatchObject([
      { kind: 'surge', before: 6, after: 120 },
    ]);
  });

  test('a line that is gone', () => {
    expect(changesIn(steady, repeat('pay', 'INFO heartbeat', [-180, 0]))).toMatchObject([
      { kind: 'gone', before: 180, after: 0 },
    ]);
  });

  test('a change finds its own start near the onset', () => {
    expect(changesIn(steady, timeouts(-60))).toMatchObject([{ kind: 'new', since: ONSET - 60_000 }]);
  });

  test('a service that is silent until it fails', () => {
    expect(clearIn(steady, repeat('db', 'FATAL out of memory', [0, 120]))).toMatchObject([
      { service: 'db', kind: 'new' },
    ]);
  });

  test.each([
    ['errors at their usual rate', [steady, timeouts(-180)]],
    ['a rare error that a short baseline missed', [steady.slice(160), timeouts(5, 120, 40)]],
    [
      'errors that grow with the traffic',
      [steady, timeouts(-180, 0, 10), repeat('pay', 'INFO charged 9 cents', [0, 120, 0.1]), timeouts(0)],
    ],
    ['logs that begin late', [repeat('web', 'INFO ok', [-180, 120]), steady.slice(180), timeouts(0)]],
    ['logs that end early', [repeat('web', 'INFO ok', [-180, 120]), steady.slice(0, 180)]],
    ['one sampled line that stands for many', [steady, repeat('pay', 'ERROR odd', [30, 31], 500)]],
    ['no lines', []],
  ])('nothing in %s', (_, lines) => {
    expect(changesIn(...lines)).toEqual([]);
  });
});

describe('requests', () => {
  const USUAL = [
    'web: INFO begin',
    'cart: INFO load',
    'stock: INFO count',
    'cart: INFO loaded',
    'web: INFO end',
  ];
  const turningInto = (...lines: string[]) => [requests([-180, 0, 2], USUAL), requests([0, 120, 2], lines)];
  const stockLogs = repeat('stock', 'INFO heartbeat', [-180, 120]);

  test('that end early blame the service where they end', () => {
    expect(clearIn(...turningInto(...USUAL.slice(0, 3)))).toMatchObject([
      { service: 'cart', kind: 'stopped', template: 'loaded', since: ONSET },
    ]);
  });

  test('that fail blame the first error, not the callers that pass it on', () => {
    const lines = turningInto(
      ...USUAL.slice(0, 2),
      'stock: ERROR no table',
      'cart: ERROR got 500',
      'web: ERROR got 500',
    );
    expect(new Set(clearIn(...lines).map(({ service }) => service))).toEqual(new Set(['stock']));
  });

  test('that a callee no longer logs blame the callee', () => {
    const lines = turningInto(...USUAL.toSpliced(2, 1));
    expect(clearIn(...lines, stockLogs)).toMatchObject([{ service: 'stock', kind: 'stopped' }]);
  });

  test('blame a silent callee only if its callers fail', () => {
    expect(clearIn(...turningInto(...USUAL.toSpliced(2, 1)))).toEqual([]);
    const [strongest] = clearIn(
      ...turningInto(...USUAL.slice(0, 2), 'cart: ERROR refused', 'web: ERROR got 500'),
    );
    expect(strongest).toMatchObject({ service: 'stock', kind: 'stopped' });
  });

  test('tell apart two statements with the same words', () => {
    const [first, second] = ['web: INFO Fare#10 adding a leg', 'web: INFO Fare#20 adding a leg'];
    expect(clearIn(requests([-180, 0], [first, second]), requests([0, 120], [first]))).toMatchObject([
      { kind: 'stopped' },
    ]);
  });

  test('say nothing when a deploy only moves the line numbers', () => {
    const at = (line: number) => [
      `web: INFO Fare#1 begin`,
      `web: ERROR Fare#${line} no coupon`,
      `web: INFO Fare#${line + 1} end`,
    ];
    expect(clearIn(requests([-180, 0], at(10)), requests([0, 120], at(20)))).toEqual([]);
  });

  test('say nothing when sampling may have dropped the missing line', () => {
    const [before, after] = turningInto(...USUAL.toSpliced(3, 1));
    expect(clearIn(before, after)).toHaveLength(1);
    expect(clearIn(before, after, repeat('cart', 'INFO loaded', [0, 120, 20], 10))).toEqual([]);
  });
});

describe('logOnset', () => {
  test('is where the clearest change began', () => {
    expect(logOnset(digestOf(steady, timeouts(0)), ALERT)).toBe(ONSET);
  });

  test('is null when nothing changed', () => {
    expect(logOnset(digestOf(steady, timeouts(-180)), ALERT)).toBeNull();
  });
});

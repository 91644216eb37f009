import { renderText } from '../../../analysis/brief/render.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { briefOf, briefWith, deployOf, type Fault, inputOf, ONSET, simulate, withSeries } from './system.ts';

const step = (before: number, after: number) => (time: number) => (time < ONSET ? before : after);
const faulty = (service: string, kind: Fault['kind'], options = {}) =>
  simulate({ faults: [{ service, kind }], ...options });
const withNoise = (system = simulate()) => withSeries(system, 'search', 'cpu_cores', step(0.2, 0.35));

describe('a quiet brief', () => {
  test.each([
    [MINUTE, 0, 'cause_unclear'],
    [MINUTE, 2 * MINUTE, 'nothing_abnormal'],
    [5 * MINUTE, 5 * MINUTE, 'cause_unclear'],
    [5 * SECOND, 0, 'nothing_abnormal'],
  ])('with a step of %d ms and %d ms since the alert is %s', (step, after, verdict) => {
    const brief = briefOf(simulate({ step, after, alertAfter: 0 }));
    expect(brief.verdict).toBe(verdict);
    expect(brief.headline.text.includes('too early to tell')).toBe(verdict === 'cause_unclear');
  });

  test('that is too early shows no normal values and no noise, but does show a deploy', () => {
    const system = withNoise(simulate({ step: MINUTE, after: 2 * MINUTE }));
    expect(briefOf(system).suspects).toMatchObject([{ service: 'search' }]);
    expect(renderText(briefOf(system))).not.toMatch(/normally|search/);
    expect(renderText(briefOf(system, { deploys: [deployOf('stock', ONSET)] }))).toContain(
      'best lead: stock',
    );
  });

  test('ranks noise without showing it', () => {
    const brief = briefOf(withNoise());
    expect(brief).toMatchObject({ verdict: 'nothing_abnormal', suspects: [{ service: 'search' }] });
    expect(renderText(brief)).not.toContain('search');
  });
});

test.each([
  [12 * SECOND, 'just as the trouble began'],
  [-12 * SECOND, 'just as the trouble began'],
  [-40 * SECOND, '40 seconds before the trouble began'],
])('a deploy %d ms from an onset known to 15 s came %s', (offset, words) => {
  const brief = briefOf(faulty('payments', 'errors'), { deploys: [deployOf('payments', ONSET + offset)] });
  expect(brief.suspects[0]?.reason).toContain(words);
});

describe('the next step', () => {
  test('is the network when only the calls are slow', () => {
    expect(briefOf(faulty('ledger', 'network')).nextSteps[0]).toContain(
      'network between payments and ledger',
    );
  });

  test('is not the network when the callee is slow itself', () => {
    const system = withSeries(faulty('ledger', 'network'), 'ledger', 'latency_p90_seconds', step(0.02, 0.09));
    expect(briefOf(system).nextSteps[0]).toContain('slow trace through ledger');
  });

  test('is the problem that the service logs, if it logs one', () => {
    const lines = Array.from({ length: 600 }, (_, index) => {
      const time = ONSET + (index - 420) * SECOND;
      const message = time >= ONSET && index % 2 ? 'WARN waited for a connection' : 'INFO booked';
      return { service: 'ledger', time, message };
    });
    expect(briefOf(faulty('ledger', 'network'), { lines }).nextSteps[0]).toBe(
      'Follow up the problem that ledger has logged since 14:32.',
    );
  });

  test('is not spelled out twice', () => {
    const faults: Fault[] = ['search', 'stock'].map((service) => ({ service, kind: 'slow' }));
    expect(briefOf(simulate({ faults })).nextSteps[1]).toMatch(/^Do the same for (search|stock)\.$/);
  });
});

test('no dependency is ruled out while the cause is unclear', () => {
  const brief = briefOf(faulty('warehouse', 'cpu'));
  expect(brief.verdict).toBe('cause_unclear');
  expect(renderText(brief)).not.toContain('steady');
});

test('gaps with one reason are told together', () => {
  const input = inputOf(faulty('payments', 'slow'));
  const brief = briefWith(input, { deploys: { status: 'not_configured', data: null, gaps: [] } });
  expect(renderText(brief)).toContain('Not checked: deploys and logs (no source configured)');
});

test('the calls from one caller are put in words', () => {
  const system = withSeries(simulate(), 'stock', 'latency_p50_seconds_from_checkout', step(0.01, 2));
  expect(renderText(briefOf(system))).toContain('stock p50 latency for calls from checkout at 2 s');
});

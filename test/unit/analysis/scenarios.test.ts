import { conclusionKey } from '../../../analysis/brief/finding.ts';
import { renderText } from '../../../analysis/brief/render.ts';
import { MINUTE, SECOND, toIso } from '../../../domain/time.ts';
import {
  briefOf,
  briefWith,
  deployOf,
  type Fault,
  inputOf,
  ONSET,
  simulate,
  withoutGraph,
  withSeries,
} from './system.ts';

const KINDS = ['slow', 'errors', 'cpu', 'network', 'crash'] as const;
const faulty = (service: string, kind: Fault['kind'], options = {}) =>
  simulate({ faults: [{ service, kind }], ...options });
const failed = (why: string) => ({ status: 'failed' as const, data: null, gaps: [why] });
const lines = (service: string, message: string, from: number, to: number) =>
  Array.from({ length: (to - from) / SECOND }, (_, index) => ({
    service,
    message,
    time: from + index * SECOND,
  }));

describe('cause, not victim', () => {
  test.each(
    KINDS.flatMap((kind) => ['payments', 'ledger', 'search'].map((service) => [kind, service] as const)),
  )('a %s fault in %s is named with confidence', (kind, service) => {
    const brief = briefOf(faulty(service, kind));
    expect(brief).toMatchObject({ verdict: 'likely_cause', recovered: false, onset: toIso(ONSET) });
    expect(brief.suspects.filter(({ confidence }) => confidence !== 'low')).toMatchObject([
      { service, confidence: 'high' },
    ]);
  });

  test.each(['slow', 'errors', 'cpu', 'crash'] as const)('a %s fault is found without a graph', (kind) => {
    expect(briefOf(withoutGraph(faulty('payments', kind))).suspects[0]?.service).toBe('payments');
  });

  test.each([
    [SECOND, 30 * SECOND, 10 * SECOND],
    [MINUTE, 5 * MINUTE, 2 * MINUTE],
    [5 * MINUTE, 60 * MINUTE, 10 * MINUTE],
    [15 * SECOND, 40 * MINUTE, 20 * MINUTE],
  ])('the onset is found at a step of %d ms with %d ms before it and %d after', (step, before, after) => {
    const brief = briefOf(faulty('payments', 'slow', { step, before, after }));
    expect(brief.onset).toBe(toIso(ONSET));
    expect(brief.suspects[0]).toMatchObject({ service: 'payments', confidence: 'high' });
  });

  test('a caller whose every call is slow is at fault itself', () => {
    let system = simulate();
    for (const metric of [
      'latency_p90_seconds',
      'latency_p90_seconds_to_payments',
      'latency_p90_seconds_to_stock',
    ]) {
      system = withSeries(system, 'checkout', metric, (time) => (time < ONSET ? 0.05 : 1));
    }
    expect(briefOf(system).suspects[0]?.service).toBe('checkout');
  });

  test('a callee that lost milliseconds does not excuse a caller that lost seconds', () => {
    const system = withSeries(faulty('payments', 'slow'), 'ledger', 'latency_p90_seconds', (time) =>
      time < ONSET ? 0.005 : 0.05,
    );
    expect(briefOf(system).suspects[0]?.service).toBe('payments');
  });

  test('a leak that began long before the harm is blamed', () => {
    const leak = (time: number) => 3e8 * (1 + Math.max(0, time - ONSET + 25 * MINUTE) / (5 * MINUTE));
    const brief = briefOf(withSeries(faulty('payments', 'slow'), 'payments', 'memory_bytes', leak));
    expect(renderText(brief)).toContain('payments memory at');
  });

  test('two faults at once are both named', () => {
    const brief = briefOf(
      simulate({
        faults: [
          { service: 'ledger', kind: 'errors' },
          { service: 'search', kind: 'slow', from: ONSET + MINUTE },
        ],
      }),
    );
    const named = brief.suspects
      .filter(({ confidence }) => confidence !== 'low')
      .map(({ service }) => service);
    expect(named.sort()).toEqual(['ledger', 'search']);
    expect(renderText(brief)).toContain('Also suspect');
  });

  test('trouble with no path to the alerting service is a weak suspect', () => {
    const brief = briefOf(faulty('warehouse', 'cpu'));
    expect(brief.verdict).toBe('cause_unclear');
    expect(brief.suspects[0]?.reason).toContain('no known call path from web');
  });

  test('an alerting service that nothing knows is said to be so', () => {
    const { series, context } = faulty('payments', 'cpu');
    const brief = briefOf({ series, context: { ...context, service: 'billing' } });
    expect(brief.verdict).toBe('cause_unclear');
    expect(brief.notChecked).toContainEqual({
      what: 'billing',
      why: 'no source or call graph knows this name',
    });
  });
});

describe('deploys', () => {
  test('a bad deploy is named, with its rollback', () => {
    const brief = briefOf(faulty('payments', 'errors'), {
      deploys: [
        deployOf('payments', ONSET - 3 * MINUTE, 'v2.14.0', 'v2.13.2'),
        deployOf('search', ONSET - MINUTE),
      ],
      lines: [
        ...lines('payments', 'INFO charged card', ONSET - 20 * MINUTE, ONSET + 3 * MINUTE),
        ...lines('payments', 'ERROR pool timeout after 500 ms', ONSET, ONSET + 3 * MINUTE),
      ],
    });
    expect(brief.suspects[0]).toMatchObject({
      service: 'payments',
      confidence: 'high',
      deploy: { version: 'v2.14.0' },
    });
    const text = renderText(brief);
    expect(text).toContain('Deployed as v2.14.0, 3 minutes before the trouble began');
    expect(text).toContain('pool timeout after');
    expect(text).toContain('Roll payments back to v2.13.2.');
    expect(text).toContain('the deploy of search v2 (search is steady)');
    expect(text.split(/\s+/).length).toBeLessThan(130);
  });

  test('ten seconds of data name the deploy and not the one before it', () => {
    const system = faulty('payments', 'errors', { step: SECOND, before: 30 * SECOND, after: 10 * SECOND });
    const deploys = [
      deployOf('payments', ONSET - 30 * SECOND, 'v1', 'v0'),
      deployOf('payments', ONSET + 300),
    ];
    expect(briefOf(system, { deploys }).suspects[0]).toMatchObject({
      service: 'payments',
      deploy: { version: 'v2' },
    });
  });

  test('a quick rollback does not take the blame', () => {
    const deploys = [
      deployOf('payments', ONSET - 2 * MINUTE),
      deployOf('payments', ONSET + 20 * SECOND, 'v1', 'v2'),
    ];
    expect(briefOf(faulty('payments', 'errors'), { deploys }).suspects[0]?.deploy?.version).toBe('v2');
  });

  test('a deploy of a victim is cleared', () => {
    const brief = briefOf(faulty('ledger', 'slow'), { deploys: [deployOf('checkout', ONSET - MINUTE)] });
    expect(brief.suspects[0]).toMatchObject({ service: 'ledger', confidence: 'high', deploy: null });
    expect(brief.ruledOut[0]?.text).toBe('the deploy of checkout v2 (its trouble comes from ledger)');
    expect(brief.suspects.every(({ deploy }) => deploy === null)).toBe(true);
  });

  test.each([-180 * MINUTE, 2 * MINUTE])('a deploy %d ms from the onset is not blamed', (offset) => {
    const brief = briefOf(faulty('payments', 'slow'), { deploys: [deployOf('payments', ONSET + offset)] });
    expect(brief.suspects[0]).toMatchObject({ service: 'payments', deploy: null });
  });

  test('a deploy that floods its callee is blamed before the callee', () => {
    const system = withSeries(faulty('ledger', 'cpu'), 'ledger', 'requests_per_second', (time) =>
      time < ONSET ? 40 : 600,
    );
    const brief = briefOf(system, { deploys: [deployOf('payments', ONSET - MINUTE)] });
    expect(brief.suspects[0]).toMatchObject({ service: 'payments', deploy: { version: 'v2' } });
  });
});

describe('saying no more than is known', () => {
  test.each([1, 2, 3, 4, 5])('a false alarm finds nothing, even beside a deploy (seed %d)', (seed) => {
    const brief = briefOf(simulate({ seed }), { deploys: [deployOf('payments', ONSET)] });
    expect(brief).toMatchObject({ verdict: 'nothing_abnormal', suspects: [], onset: null });
    expect(renderText(brief)).toMatch(/web p90 latency at \d+ ms \(normally \d+ ms\)/);
  });

  test.each([30 * SECOND, 4 * MINUTE])(
    'a fault that is over is reported as recovered (alert after %d ms)',
    (alertAfter) => {
      const faults: Fault[] = [{ service: 'payments', kind: 'errors', to: ONSET + 2 * MINUTE }];
      const brief = briefOf(simulate({ faults, after: 5 * MINUTE, alertAfter }));
      expect(brief.recovered).toBe(true);
      expect(brief.suspects[0]?.service).toBe('payments');
      expect(renderText(brief)).toMatch(/^Recovered: .* from 14:32 to 14:34 UTC/);
    },
  );

  test('logs that could not be read are listed, and never cited', () => {
    const brief = briefWith(inputOf(faulty('payments', 'slow')), {
      logs: failed('Loki answered 403'),
      deploys: failed('timed out'),
    });
    expect(brief.suspects[0]?.service).toBe('payments');
    expect(brief.notChecked).toEqual([
      { what: 'deploys', why: 'timed out' },
      { what: 'logs', why: 'Loki answered 403' },
    ]);
    expect(brief.evidence.every(({ kind }) => kind === 'metric')).toBe(true);
    expect(JSON.stringify(brief.ruledOut)).not.toContain('deploy');
  });

  test('a partial read rules nothing out', () => {
    const input = inputOf(faulty('payments', 'slow'));
    expect(JSON.stringify(briefWith(input).ruledOut)).toContain('steady');
    const brief = briefWith(input, {
      metrics: { ...input.readings.metrics, status: 'partial', gaps: ['cut short'] },
    });
    expect(JSON.stringify(brief.ruledOut)).not.toContain('steady');
  });

  test('logs alone can name the cause', () => {
    const input = inputOf(simulate(), {
      lines: [
        ...lines('payments', 'INFO charged card', ONSET - 20 * MINUTE, ONSET + 3 * MINUTE),
        ...lines('payments', 'ERROR card gateway refused', ONSET, ONSET + 3 * MINUTE),
      ],
    });
    expect(briefWith(input, { metrics: failed('down') }).suspects[0]?.service).toBe('payments');
  });

  test('nothing to read is no sign of health', () => {
    const input = inputOf(simulate());
    expect(briefWith(input, { metrics: failed('down'), logs: failed('down') }).verdict).toBe('no_data');
    expect(briefOf(simulate({ before: 0, after: 15 * SECOND })).notChecked).toContainEqual({
      what: 'metrics',
      why: 'too few samples to compare',
    });
  });
});

describe('the finding', () => {
  const finding = (options: object, deploys = [deployOf('payments', ONSET - MINUTE)]) =>
    conclusionKey(briefOf(faulty('payments', 'slow', options), { deploys }));

  test('stays the same as more data comes', () => {
    expect(finding({ after: 8 * MINUTE, alertAfter: 3 * MINUTE, seed: 9 })).toBe(finding({}));
  });

  test('changes with the deploy, the suspect or recovery', () => {
    const others = [
      finding({}, []),
      finding({ faults: [{ service: 'search', kind: 'slow' }] }),
      finding({ faults: [{ service: 'payments', kind: 'slow', to: ONSET + MINUTE }] }),
    ];
    expect(new Set([finding({}), ...others]).size).toBe(4);
  });
});

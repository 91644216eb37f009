import fc from 'fast-check';
import { SURE } from '../../../analysis/traces/changes.ts';
import { tracesKind } from '../../../analysis/traces/kind.ts';
import { addressCalled, OperationNames } from '../../../analysis/traces/names.ts';
import { MAX_SPANS_HELD, TraceSample } from '../../../analysis/traces/sample.ts';
import { assemble } from '../../../analysis/traces/tree.ts';
import { visitAt } from '../../../analysis/traces/visits.ts';
import type { AlertContext } from '../../../domain/context.ts';
import { createRedactor } from '../../../domain/redact.ts';
import type { Span } from '../../../domain/span.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';
import { TracesDigest } from '../../../domain/traces-digest.ts';
import {
  ALERT,
  bare,
  END,
  FAULT,
  type Faults,
  seededRandom,
  simulate,
  START,
} from '../../support/traces/system.ts';

const STRONG = 0.8;
const SEEDS = [1, 2];

function digest(traces: Span[][], service: string | null = 'web') {
  const context = {
    service,
    services: ['web'],
    alertTime: ALERT,
    range: { from: START, to: END },
  } as AlertContext;
  const digester = tracesKind.digester(context, createRedactor());
  for (const span of traces.flat()) digester.add(span);
  return TracesDigest.parse(digester.finish({ source: 'test', query: '', link: null }));
}
const lead = (traces: Span[][], service?: string) => digest(traces, service).findings[0];
const strongest = (traces: Span[][]) => lead(traces)?.strength ?? 0;
const altered = (traces: Span[][], alter: (span: Span) => Span | Span[]) =>
  traces.map((trace) => trace.flatMap(alter));
const span = (id: string, fields: Partial<Span> = {}): Span => ({
  traceId: 't',
  id,
  service: 'web',
  name: id,
  start: START,
  duration: 1,
  ...fields,
});

describe('the lead', () => {
  it.each<[string, Faults, string, string, string?]>([
    ['slow work, deep down', { slow: { catalog: 400 } }, 'catalog', 'own_time'],
    ['slow work in one of two parallel calls', { slow: { stock: 400 } }, 'stock', 'own_time'],
    ['a slow database', { slow: { postgres: 400 } }, 'postgres', 'call_time'],
    ['a slow outside host', { slow: { 'api.cards.example': 900 } }, 'api.cards.example', 'call_time'],
    ['a delay on the way to a service', { delay: { '*>catalog': 300 } }, 'catalog', 'call_time', 'network'],
    ['a delay on all calls of a service', { delay: { 'orders>*': 300 } }, 'orders', 'call_time', 'network'],
    [
      'a delay both to and from a service',
      { delay: { '*>search': 300, 'search>*': 300 } },
      'search',
      'call_time',
      'network',
    ],
    ['a query in a loop', { repeats: { 'catalog>postgres': 40 } }, 'catalog', 'more_calls'],
    ['failures, deep down', { failing: { billing: 0.4 } }, 'billing', 'errors'],
    ['a service that is down', { refused: { '*>stock': 1 } }, 'stock', 'unanswered', 'down'],
    ['a database that refuses connections', { refused: { '*>postgres': 0.5 } }, 'postgres', 'failed_calls'],
    ['a service that can reach nothing', { refused: { 'orders>*': 1 } }, 'orders', 'unanswered', 'network'],
  ])('is right for %s', (_, faults, ...[name, type, cause]) => {
    for (const seed of SEEDS) {
      const { findings } = digest(simulate(faults, { seed }));
      expect(findings[0]).toMatchObject({ entity: { name }, type });
      expect(findings[0]!.cause).toBe(cause);
      expect(findings[0]!.strength).toBeGreaterThanOrEqual(STRONG);
      expect(Math.abs(findings[0]!.since! - FAULT)).toBeLessThan(45 * SECOND);
      expect(findings.filter((one) => one.entity.name !== name && one.strength > 0.5)).toEqual([]);
    }
  });

  it.each<[Faults, string]>([
    [{ slow: { catalog: 400 } }, 'catalog'],
    [{ delay: { '*>catalog': 300 } }, 'catalog'],
    [{ delay: { 'orders>*': 300 } }, 'orders'],
    [{ failing: { orders: 0.7 } }, 'orders'],
    [{ refused: { '*>search': 1 } }, 'search'],
  ])('is right without kinds, statuses or attributes: %j', (faults, name) => {
    expect(lead(altered(simulate(faults), bare))?.entity.name).toBe(name);
  });

  it('follows a timeout down to where the time went', () => {
    const { findings } = digest(simulate({ slow: { postgres: 3000 }, timeoutMs: { 'web>*': 1000 } }));
    expect(
      new Set(findings.filter(({ strength }) => strength > 0.5).map(({ entity }) => entity.name)),
    ).toEqual(new Set(['postgres']));
  });

  it('lays retries on what fails', () => {
    const { findings } = digest(simulate({ refused: { '*>billing': 0.9 }, retries: 5 }));
    expect(new Set(findings.map(({ entity }) => entity.name))).toEqual(new Set(['billing']));
    expect(findings.map(({ type }) => type)).toContain('more_calls');
  });

  it('lays a refusal on the credentials of the caller', () => {
    expect(lead(simulate({ status: { 'billing>*': 401 } }))).toMatchObject({
      entity: { name: 'billing' },
      cause: 'credentials',
      error: 'HTTP 401',
    });
  });

  it('is unsure which end it is when each is well with others', () => {
    const found = lead(simulate({ delay: { 'web>catalog': 500 } }));
    expect(found).toMatchObject({ entity: { name: 'catalog' }, service: 'web', cause: 'network' });
    expect(found!.strength).toBeLessThan(SURE);
  });

  it('sees a fault that slows one request in five', () => {
    const random = seededRandom(5);
    const found = lead(
      simulate((time) => (time > FAULT && random() < 0.2 ? { slow: { search: 3000 } } : {}), {
        perSecond: 2,
      }),
    );
    expect(found).toMatchObject({ entity: { name: 'search' } });
    expect(found!.strength).toBeGreaterThanOrEqual(STRONG);
  });

  it('sees a delay on a link that was never called before, and is not sure of it', () => {
    const traces = simulate((time) =>
      time < FAULT ? { searches: 1 } : { searches: 0.95, delay: { '*>stock': 2000 } },
    );
    expect(lead(traces)).toMatchObject({ entity: { name: 'stock' }, cause: 'network', normal: null });
    expect(tracesKind.observe(digest(traces), {} as AlertContext, null).observations[0]).toMatchObject({
      tentative: true,
    });
  });

  it('takes a link that was always slow for no change', () => {
    expect(strongest(simulate(() => ({ searches: 0.9, delay: { '*>stock': 2000 } })))).toBeLessThan(0.3);
  });

  it('sees work that is skipped within a service, with no status to say so', () => {
    const traces = altered(simulate({}), (one) => {
      if (one.service !== 'stock') return one;
      const step = (id: string) => ({ ...one, id: one.id + id, parentId: one.id, name: id, duration: 1 });
      return one.start < FAULT ? [one, step('load'), step('count')] : { ...one, duration: 1 };
    });
    expect(digest(altered(traces, bare)).findings).toContainEqual(
      expect.objectContaining({ service: 'stock', type: 'stops_early' }),
    );
  });

  it('is not an earlier episode, however much worse', () => {
    const earlier = (time: number) => time > START + MINUTE && time < START + 3 * MINUTE;
    const { findings } = digest(
      simulate((time) =>
        earlier(time)
          ? { slow: { stock: 5000, search: 5000 } }
          : time > FAULT
            ? { slow: { search: 300 } }
            : {},
      ),
    );
    expect(findings.map(({ entity }) => entity.name)).toEqual(['search']);
    expect(findings[0]!.since).toBeGreaterThanOrEqual(FAULT);
  });

  it('says when the trouble ended', () => {
    const found = lead(
      simulate((time) => (time > FAULT && time < ALERT + 10 * SECOND ? { slow: { search: 900 } } : {})),
    );
    expect(Math.abs(found!.until! - ALERT - 10 * SECOND)).toBeLessThan(15 * SECOND);
  });
});

describe('the account', () => {
  it('counts only what the critical path gains', () => {
    // Stock takes 30 ms beside catalog, so the first 20 ms or so of this delay cost nothing. Half of the requests buy.
    expect(lead(simulate({ delay: { 'orders>catalog': 400 } }))!.perRequest).toBeCloseTo(190, -2);
    expect(lead(simulate({ slow: { search: 1000 } }))!.perRequest).toBeCloseTo(500, -2.3);
  });

  it('leaves out what the subject of the alert does not wait for', () => {
    const traces = simulate({ slow: { mailer: 5000, search: 2000, billing: 300 } });
    const { findings } = digest(traces, 'orders');
    expect(findings[0]).toMatchObject({ entity: { name: 'billing' } });
    expect(findings.slice(1).map(({ perSecond }) => perSecond)).toEqual([0, 0]);
    expect(lead(traces, 'mailer')).toMatchObject({ entity: { name: 'mailer' }, strength: 1 });
  });

  it('counts parallel calls once, and accounts for all of a visit', () => {
    const call = fc.record({
      from: fc.integer({ min: 0, max: 99 }),
      length: fc.integer({ min: 1, max: 100 }),
    });
    fc.assert(
      fc.property(fc.array(call, { maxLength: 8 }), (given) => {
        const calls = given.map(({ from, length }, at) =>
          span(`c${at}`, {
            parentId: 'root',
            kind: 'client',
            start: START + from,
            duration: Math.min(length, 100 - from),
          }),
        );
        const visit = visitAt(assemble([span('root', { duration: 100 }), ...calls])[0]!, () => {});
        const idle = Array.from({ length: 100 }, (_, at) => START + at).filter(
          (time) => !calls.some(({ start, duration }) => time >= start && time < start + duration),
        );
        expect(visit.ownTime).toBeCloseTo(idle.length);
        expect(
          visit.calls.reduce((all, one) => all + one.critical * one.span.duration, visit.ownTime),
        ).toBeCloseTo(100);
      }),
      { seed: 16 },
    );
  });
});

describe('untidy traces of a healthy system', () => {
  const since = (alter: (span: Span, chance: number) => Span | Span[]) => (traces: Span[][]) => {
    const random = seededRandom(9);
    return altered(traces, (one) => (one.start < FAULT ? one : alter(one, random())));
  };
  const slowOrFailed = ([root]: Span[]) => root!.duration > 220 || root!.error !== undefined;

  it.each<[string, (traces: Span[][]) => Span[][]]>([
    ['as they are', (traces) => traces],
    [
      'a clock that jumps',
      since((one) => (one.service === 'catalog' ? { ...one, start: one.start + 200 } : one)),
    ],
    ['duplicates', since((one) => [one, { ...one }])],
    ['a fifth of the spans lost', since((one, chance) => (chance < 0.2 ? [] : one))],
    ["one service's spans lost", since((one) => (one.service === 'search' ? [] : one))],
    ['database spans lost', since((one) => (one.name === 'SELECT items' ? [] : one))],
    ['client spans lost', since((one) => (one.kind === 'client' ? [] : one))],
    ['roots lost', since((one) => (one.parentId ? one : []))],
    [
      'a consumer that falls behind',
      since((one) => (one.kind === 'consumer' ? { ...one, duration: 9000 } : one)),
    ],
    [
      'spans that outlive their parent',
      since((one) => (one.name === 'SELECT items' ? { ...one, duration: 5000 } : one)),
    ],
    [
      'head sampling that is turned down',
      (traces) => traces.filter(([root], at) => root!.start < FAULT || at % 10 === 0),
    ],
    ['tail sampling', (traces) => traces.filter((trace, at) => slowOrFailed(trace) || at % 10 === 0)],
    [
      'tail sampling that is switched on',
      (traces) => traces.filter((trace) => trace[0]!.start < FAULT || slowOrFailed(trace)),
    ],
  ])('give no strong finding: %s', (_, untidy) => {
    for (const seed of SEEDS) {
      const traces = untidy(simulate(() => ({ failing: { stock: 0.05 } }), { seed, perSecond: 0.8 }));
      expect(strongest(traces)).toBeLessThan(SURE);
      expect(strongest(altered(traces, bare))).toBeLessThan(SURE);
    }
  });

  it('take a new mix of routes for no slowdown', () => {
    expect(digest(simulate((time) => ({ searches: time < FAULT ? 0.95 : 0.05 }))).findings).toEqual([]);
  });

  it('take requests that get further again for no fault', () => {
    const failing = (time: number) => time > START + 20 * SECOND && time < FAULT;
    const traces = simulate((time) => (failing(time) ? { failing: { search: 1, orders: 1 } } : {}));
    expect(digest(altered(traces, bare)).findings.filter(({ type }) => type === 'more_calls')).toEqual([]);
  });

  it('give the same result in any order, and with clocks apart', () => {
    const traces = simulate({ delay: { '*>catalog': 300 } });
    const skewed = altered(traces, (one) => ({
      ...one,
      start: one.start + (one.service === 'catalog' ? -200 : 0),
    }));
    const shuffled = [skewed.flat().sort((a, b) => (a.id < b.id ? -1 : 1))];
    expect(lead(shuffled)).toMatchObject({
      entity: { name: 'catalog' },
      perRequest: expect.closeTo(lead(traces)!.perRequest),
    });
    const { spans } = lead(shuffled)!.typical!;
    expect(Math.min(...spans.map(({ offset }) => offset))).toBe(0);
  });
});

describe('without a baseline', () => {
  it('says where failures begin, weakly, and calls nothing healthy that it could not compare', () => {
    const result = digest(simulate({ failing: { catalog: 1 } }, { from: ALERT - SECOND, to: ALERT }));
    expect(result.findings).toMatchObject([
      { entity: { name: 'catalog' }, since: null, normal: null, strength: 0.35 },
    ]);
    expect(tracesKind.observe(result, {} as AlertContext, null)).toMatchObject({
      observations: [{ type: 'anomaly' }],
      judged: undefined,
      notChecked: [{ what: 'changes in traces' }],
    });
  });
});

describe('what it tells', () => {
  it('gives the call graph, with what only callers see', () => {
    const { relations } = digest(simulate({}));
    const told = relations.map(({ from, type, to }) => `${from.name} ${type} ${to.kind} ${to.name}`);
    expect(told).toEqual(
      expect.arrayContaining([
        'web calls service search',
        'catalog calls database postgres',
        'billing calls external api.cards.example',
        'orders calls queue receipts',
        'receipts calls service mailer',
        'catalog-svc same_as service catalog',
      ]),
    );
    expect(told.filter((one) => one.includes(' calls '))).toHaveLength(11);
  });

  it('cites a typical trace beside a normal one of the same route', () => {
    const result = digest(simulate({ delay: { '*>stock': 300 } }));
    const [found] = tracesKind.observe(result, {} as AlertContext, null).observations;
    expect(found).toMatchObject({ symptom: 'latency', own: true, cause: 'network' });
    expect(found!.citation.digest).toMatch(
      /^calls from orders to stock spend 30\d ms outside stock's own span \(normally [\d.]+ ms\)$/,
    );
    const { typical, baseline } = result.findings[0]!;
    expect([typical, baseline].map((trace) => [trace!.spans[0]!.name, trace!.start > FAULT])).toEqual([
      ['GET /buy', true],
      ['GET /buy', false],
    ]);
    expect(typical!.spans.filter(({ marked }) => marked)).toMatchObject([{ service: 'orders', name: 'GET' }]);
  });

  it.each<Faults>([
    { slow: { postgres: 400 } },
    { slow: { 'api.cards.example': 900 } },
    { failing: { billing: 1 } },
  ])('keeps no personal data or secret: %j', (faults) => {
    const text = JSON.stringify(digest(simulate(faults)));
    expect(text).not.toMatch(/Lovelace|hunter2|ada@/);
    expect(text).toMatch(/owner = \?|example\/v1\/pay"|NullPointerException for <email>/);
  });

  it.each([
    ['GET /users/1234/orders?page=2', 'GET /users/{id}/orders'],
    ['GET /api/v2/items/9f1c2ab0-77aa-4a1e-8c55-0c1d2e3f4a5b', 'GET /api/v2/items/{id}'],
    ['/api/v1/travel2service/oauth2', '/api/v1/travel2service/oauth2'],
    ['S3.GetObject', 'S3.GetObject'],
  ])('names the operation of %s', (name, expected) => {
    expect(new OperationNames().of(span('a', { name }))).toBe(expected);
  });

  it.each([
    [{ 'server.address': 'Cart.shop.svc.cluster.local', 'server.port': '80' }, 'cart'],
    [{ 'url.full': 'http://127.0.0.1:8080/a' }, '127.0.0.1:8080'],
    [{ 'network.peer.address': '10.0.0.7', 'server.port': '5432' }, '10.0.0.7:5432'],
    [{ 'url.full': 'not a URL' }, undefined],
  ])('finds the address in %j', (attributes, expected) => {
    expect(addressCalled(span('a', { attributes }))).toBe(expected);
  });
});

describe('limits', () => {
  const chain = (traceId: string, length: number, parent: (at: number) => number | undefined) =>
    Array.from({ length }, (_, at) => span(String(at), { traceId, parentId: parent(at)?.toString() }));

  it('skips a cycle, and a trace that is too deep or too large, and says so', () => {
    const result = digest([
      chain('cycle', 5000, (at) => (at + 1) % 5000),
      chain('deep', 9000, (at) => (at > 0 ? at - 1 : undefined)),
      chain('large', 50_000, (at) => (at > 0 ? 0 : undefined)),
      ...simulate({ slow: { search: 900 } }),
    ]);
    expect(result).toMatchObject({ skipped: 3, findings: [{ entity: { name: 'search' } }] });
    expect(tracesKind.observe(result, {} as AlertContext, null).notChecked).toMatchObject([
      { what: '3 traces' },
    ]);
  });

  it('holds a bounded sample of whole traces', () => {
    const sample = new TraceSample();
    for (let part = 0; part < 4; part++) {
      for (let trace = 0; trace < 70_000; trace++) sample.add(span(String(part), { traceId: `t${trace}` }));
    }
    expect(sample.traces.size * 4).toBeLessThanOrEqual(MAX_SPANS_HELD);
    expect(new Set([...sample.traces.values()].map(({ length }) => length))).toEqual(new Set([4]));
  });

  it('gives a valid digest for any spans at all', () => {
    const id = fc.constantFrom('a', 'b', 'c', 'd', 'e');
    const any = fc.record(
      {
        ...{
          traceId: fc.nat(25).map(String),
          id,
          parentId: id,
          name: fc.constantFrom('', 'GET', '__proto__'),
        },
        service: fc.constantFrom('web', 'constructor'),
        start: fc.integer({ min: START, max: END }),
        duration: fc.constantFrom(0, 1, 1e3, 1e9),
        kind: fc.constantFrom('internal', 'server', 'client', 'producer', 'consumer'),
        error: fc.constant(''),
      },
      { requiredKeys: ['traceId', 'id', 'name', 'service', 'start', 'duration'] },
    );
    fc.assert(
      fc.property(fc.array(any, { maxLength: 200, size: 'max' }), (spans) => {
        tracesKind.observe(digest([spans as Span[]]), {} as AlertContext, null);
      }),
      { seed: 16, numRuns: 300 },
    );
  });
});

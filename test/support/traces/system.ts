import type { Span } from '../../../domain/span.ts';
import { MINUTE, SECOND } from '../../../domain/time.ts';

// A small system that makes spans as stock instrumentation does.
//
//   web ─┬► search ─► catalog ─► postgres
//        ├► catalog
//        └► orders ─┬► catalog and stock, side by side
//                   ├► billing ─► api.cards.example
//                   └► (queue) receipts ─► mailer

// Globals are slow to reach from within a test.
const { exp, floor, imul, max } = Math;

export const START = Date.parse('2026-03-02T10:00:00Z');
export const FAULT = START + 6 * MINUTE;
export const ALERT = FAULT + 2 * MINUTE;
export const END = ALERT + MINUTE;

/** What is wrong at one moment. Keys are services, or `caller>peer`; `*` stands for any. */
export interface Faults {
  /** Milliseconds of its own work. */
  slow?: Record<string, number>;
  /** Milliseconds on the way. */
  delay?: Record<string, number>;
  /** The share of requests that fail. */
  failing?: Record<string, number>;
  /** Calls that nobody answers. */
  refused?: Record<string, number>;
  /** Calls that are answered with this status. */
  status?: Record<string, number>;
  /** How many times a call is made. */
  repeats?: Record<string, number>;
  retries?: number;
  timeoutMs?: Record<string, number>;
  /** The share of requests that are searches. Default 0.5. */
  searches?: number;
}

interface Step {
  to: string;
  route?: string;
  attributes?: Record<string, string>;
  ms?: number;
}

const POSTGRES = { 'db.system.name': 'postgresql', 'server.address': 'postgres.data.svc.cluster.local' };
const query = (ms: number): Step => ({
  to: 'postgres',
  ms,
  attributes: { ...POSTGRES, 'db.query.text': "SELECT * FROM items WHERE owner = 'Ada Lovelace'" },
});
const http = (to: string, route: string): Step => ({ to, route });

/** Own milliseconds, and groups of calls. Those of a group run side by side. */
const OPERATIONS: Record<string, [number, Step[][]]> = {
  'web /search': [6, [[http('search', '/find')]]],
  'web /buy': [8, [[http('catalog', '/items')], [http('orders', '/orders')]]],
  'search /find': [90, [[http('catalog', '/items')]]],
  'catalog /items': [4, [[query(5)]]],
  'stock /levels': [30, []],
  'orders /orders': [
    10,
    [
      [http('catalog', '/items'), http('stock', '/levels')],
      [http('billing', '/charges')],
      [
        {
          to: 'receipts',
          ms: 1,
          attributes: { 'messaging.system': 'kafka', 'messaging.destination.name': 'receipts' },
        },
      ],
    ],
  ],
  'billing /charges': [
    5,
    [
      [
        {
          to: 'api.cards.example',
          ms: 40,
          attributes: { 'url.full': 'https://api.cards.example/v1/pay?key=hunter2' },
        },
      ],
    ],
  ],
};

export function seededRandom(seed: number) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** One list of spans for each request. `faults` hold from FAULT on, or are given for each moment. */
export function simulate(
  faults: Faults | ((time: number) => Faults),
  { seed = 1, perSecond = 0.5, from = START, to = END } = {},
): Span[][] {
  const random = seededRandom(seed);
  const hex = (length: number): string =>
    (length > 8 ? hex(length - 8) : '') +
    floor(random() * 2 ** 32)
      .toString(16)
      .padStart(8, '0');
  // A long tail, and now and then a pause.
  const about = (ms: number) =>
    ms * exp((random() + random() + random() - 1.5) * 0.7) + (random() < 0.003 ? 150 : 0);

  function request(time: number): Span[] {
    const now = typeof faults === 'function' ? faults(time) : time >= FAULT ? faults : {};
    const traceId = hex(32);
    const spans: Span[] = [];
    const open = (fields: Omit<Span, 'traceId' | 'id' | 'duration'>) => {
      const span: Span = { traceId, id: hex(16), duration: 0, ...fields };
      spans.push(span);
      return span;
    };

    function serve(service: string, route: string, start: number, parentId?: string): Span {
      const [ownMs, groups] = OPERATIONS[`${service} ${route}`]!;
      const span = open({
        service,
        name: `GET ${route}`,
        kind: 'server',
        start,
        parentId,
        attributes: { 'http.route': route },
      });
      let at = start + about(ownMs) + (now.slow?.[service] ?? 0);
      if (random() < (now.failing?.[service] ?? 0)) span.error = 'NullPointerException for ada@example.com';
      for (const group of span.error ? [] : groups) {
        const calls = group.map((step) => callRepeatedly(span, step, at));
        at = max(...calls.map((one) => one.start + one.duration));
        if (calls.every(({ error }) => error === undefined)) continue;
        span.error = '';
        break;
      }
      span.duration = at + 0.2 - start;
      return span;
    }

    function onLink(values: Record<string, number> | undefined, caller: string, peer: string) {
      return values?.[`${caller}>${peer}`] ?? values?.[`*>${peer}`] ?? values?.[`${caller}>*`];
    }

    function callRepeatedly(parent: Span, step: Step, start: number): Span {
      let last = call(parent, step, start);
      const again = () => (last = call(parent, step, last.start + last.duration));
      for (let made = 1; made < (onLink(now.repeats, parent.service, step.to) ?? 1); made++) again();
      for (let retry = 0; retry < (now.retries ?? 0) && last.error !== undefined; retry++) again();
      return last;
    }

    function call({ service, id }: Span, { to, route, ms = 0, attributes }: Step, start: number): Span {
      const fault = (values?: Record<string, number>) => onLink(values, service, to);
      const span = open({
        ...{ service, start, parentId: id, kind: to === 'receipts' ? 'producer' : 'client' },
        name: to === 'postgres' ? 'SELECT items' : to === 'receipts' ? 'send receipts' : 'GET',
        attributes: { ...(attributes ?? { 'url.full': `http://${to}-svc:8080${route}` }) },
      });
      const way = about(1) + (fault(now.delay) ?? 0);
      const status = fault(now.status);
      span.duration = way;
      if (random() < (fault(now.refused) ?? 0)) return Object.assign(span, { error: 'connect ECONNREFUSED' });
      if (status) {
        span.attributes!['http.response.status_code'] = String(status);
        return Object.assign(span, { error: '' });
      }
      if (route) {
        const answer = serve(to, route, start + way / 2, span.id);
        span.duration += answer.duration;
        if (answer.error !== undefined) span.error = '';
      } else span.duration += about(ms) + (now.slow?.[to] ?? 0);
      if (to === 'receipts') {
        const consumer = open({
          service: 'mailer',
          name: 'process receipts',
          kind: 'consumer',
          start: start + 20,
          parentId: span.id,
          attributes,
        });
        consumer.duration = about(300) + (now.slow?.mailer ?? 0);
      }
      const timeout = fault(now.timeoutMs) ?? Infinity;
      return span.duration > timeout ? Object.assign(span, { duration: timeout, error: 'timed out' }) : span;
    }

    serve('web', random() < (now.searches ?? 0.5) ? '/search' : '/buy', time);
    return spans;
  }

  const traces: Span[][] = [];
  for (let time = from; time < to; time += (2 * random() * SECOND) / perSecond) traces.push(request(time));
  return traces;
}

/** As old instrumentation gives it: ids, names and times. */
export function bare({ kind, error, attributes, ...span }: Span): Span {
  return span;
}

export function alertBody(alertname: string): string {
  const startsAt = new Date(ALERT).toISOString();
  return JSON.stringify({ alerts: [{ status: 'firing', labels: { alertname, service: 'web' }, startsAt }] });
}

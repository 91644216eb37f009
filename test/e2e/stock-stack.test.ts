import { join } from 'node:path';
import { folderWith } from '../support/folder-with.ts';
import { runSitrep } from '../support/sitrep.ts';
import { type StockStack, startStockStack } from '../support/stock-stack.ts';
import { until } from '../support/until.ts';

// A team's first day: `init` with no edits, and then real faults, each triaged as its alert begins to fire.

const rate = (selector: string) => `rate(${selector}[5s])`;
const RULES = Object.entries({
  OrdersSlow: `${rate('http_request_duration_seconds_sum{job="orders",handler="/"}')} / ${rate('http_request_duration_seconds_count')} > 1.2`,
  CartErrors: `sum(${rate('http_request_duration_seconds_count{job="cart",status_code=~"5.."}')}) > 2`,
  InstanceDown: 'max_over_time(up{job="search"}[2s]) == 0',
  HighErrorRate: `sum by (job) (${rate('http_server_request_duration_count{http_route="/catalog",http_response_status_code="500"}')}) > 1`,
}).map(([alert, expr]) => ({ alert, expr, for: '5s' }));

const folder = folderWith();
const config = join(folder, 'sitrep.yaml');
let stack: StockStack;

const holds = (query: string) => until(query, async () => (await stack.prometheus.query(query))[0], 100_000);

beforeAll(async () => {
  stack = await startStockStack(folder, RULES);
  await holds('count(count_over_time(up[5m]) >= 3) == 9');
  expect(await runSitrep(['init', '--prometheus', stack.prometheus.url, '--out', config])).toMatchObject({
    code: 0,
  });
  await holds('min(count_over_time(up[5m])) >= 25');
}, 300_000);
afterAll(() => stack?.stop());

it('sees every service, and the calls that are measured', async () => {
  const { findings, coverage } = JSON.parse(
    (await runSitrep(['doctor', '--config', config, '--json'])).stdout,
  );
  expect(coverage.blindSpots).toEqual([]);
  expect(findings.filter(({ status }) => ['warn', 'fail'].includes(status))).toEqual([]);
  const seen = { requests: true, errors: true, latency: true, resources: true, logs: false };
  expect(
    Object.fromEntries(coverage.entities.map((row) => [row.entity.replace(/\/.*/, ''), row])),
  ).toMatchObject({
    ...Object.fromEntries(['search', 'catalog', 'cart', 'orders', 'payments'].map((name) => [name, seen])),
    web: { ...seen, callees: ['cart', 'catalog', 'orders', 'search'] },
    postgres: { kind: 'database', resources: true },
    redis: { kind: 'database', resources: true },
    node: { kind: 'node', resources: true },
  });
});

/** Each begins a fault, and gives what ends it. */
const FAULTS: [name: string, alert: string, suspect: object, begin: () => Promise<() => unknown>][] = [
  [
    'a held lock',
    'OrdersSlow',
    { service: 'postgres', cause: 'connections' },
    async () => {
      const client = await stack.connect();
      await client.query('begin; lock table orders');
      return () => client.end();
    },
  ],
  [
    'a bad release',
    'HighErrorRate',
    { service: 'catalog' },
    async () => {
      await stack.processes.catalog.stop();
      stack.setFault('catalog', 'throw');
      await stack.processes.catalog.start();
      return () => stack.setFault('catalog', '');
    },
  ],
  [
    'a stopped Redis',
    'CartErrors',
    { service: 'redis', cause: 'down' },
    async () => {
      await stack.processes.redis.stop();
      return stack.processes.redis.start;
    },
  ],
  [
    'a crashing process',
    'InstanceDown',
    { service: 'search' },
    async () => {
      stack.setFault('search', 'crash');
      return () => stack.setFault('search', '');
    },
  ],
];

it.each(FAULTS)('explains %s', async (_, alert, suspect, begin) => {
  await holds('absent_over_time(ALERTS[10s])');
  const end = await begin();
  const { stdout } = await holds(`ALERTS{alertname="${alert}", alertstate="firing"}`)
    .then(() => runSitrep(['backtest', '--config', config, '--alert', alert, '--limit', '1', '--json']))
    .finally(end);

  const { verdict, suspects, notChecked } = JSON.parse(stdout).cases[0].brief;
  expect({ verdict, suspects }).toMatchObject({ verdict: 'likely_cause', suspects: { 0: suspect } });
  expect(suspects.slice(1).map(({ confidence }) => confidence)).not.toContain('high');
  expect(notChecked.filter(({ why }) => why !== 'no source is configured')).toEqual([]);
});

import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import pg from 'pg';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';
import { startPostgres } from '../../cli/stack/postgres.ts';
import { startPrometheus } from './prometheus.ts';

// web ─┬─ search       web and search: OpenTelemetry's auto-instrumentation
//      ├─ catalog      catalog and payments: prometheus-flask-exporter
//      ├─ cart ─── redis              express-prom-bundle
//      └─ orders ─┬─ postgres         prometheus-fastapi-instrumentator
//                 └─ payments

const SOURCE = resolve('test/stock-stack');
const ROUTES = ['search', 'catalog', 'cart', 'orders'];
const REQUEST_EVERY_MS = 50;

/** One request in each of these slots goes to that route, so that no two get the same traffic. */
const MIX = ['search', 'catalog', 'cart', 'orders', 'catalog', 'cart', 'search', 'catalog', 'orders', 'cart'];

export type StockStack = Awaited<ReturnType<typeof startStockStack>>;

/** Services with stock instrumentation, under load, scraped by a real Prometheus that evaluates `rules`. */
export async function startStockStack(folder: string, rules: object[]) {
  const stops: (() => unknown)[] = [];
  const stop = async () => {
    for (const one of stops.splice(0).reverse()) await one();
  };
  const ports: Record<string, number> = {};
  const names =
    'web web-metrics search search-metrics catalog payments cart orders postgres redis pg-exporter redis-exporter node';
  for (const name of names.split(' ')) {
    do ports[name] = await freePort();
    while (new Set(Object.values(ports)).size < Object.keys(ports).length);
  }
  const at = (name: string) => `127.0.0.1:${ports[name]}`;
  const setFault = (name: string, fault: string) => writeFileSync(join(folder, name, 'fault'), fault);

  /** A process that is started again when it ends by itself, as under systemd. */
  async function supervise(
    name: string,
    [file, ...args]: string[],
    ready: RegExp,
    env: Record<string, string> = {},
  ) {
    const cwd = join(folder, name);
    mkdirSync(cwd);
    setFault(name, '');
    const command = {
      name,
      file,
      args,
      folder: cwd,
      cwd,
      signal: undefined,
      env: { PATH: process.env.PATH, PORT: String(ports[name]), ...env },
    };
    let running: ReturnType<typeof serve>;
    let again: NodeJS.Timeout | undefined;
    async function start() {
      const server = await (running = serve(command, (log) => ready.test(log)));
      void server.exited.then(later);
    }
    const later = () => void (again = setTimeout(() => start().catch(later), 5000));
    async function halt() {
      await running.then(
        (server) => server.stop(),
        () => {},
      );
      clearTimeout(again);
    }
    stops.push(halt);
    await start();
    return { start, stop: halt };
  }

  const withOpenTelemetry = (name: string, upstreams: string[]) =>
    supervise(
      name,
      [
        process.execPath,
        '-r',
        '@opentelemetry/auto-instrumentations-node/register',
        join(SOURCE, 'gateway.js'),
      ],
      /Listening/,
      {
        NODE_PATH: join(SOURCE, 'node_modules'),
        UPSTREAMS: JSON.stringify(Object.fromEntries(upstreams.map((one) => [one, `http://${at(one)}/`]))),
        OTEL_SERVICE_NAME: name,
        OTEL_METRICS_EXPORTER: 'prometheus',
        OTEL_EXPORTER_PROMETHEUS_HOST: '127.0.0.1',
        OTEL_EXPORTER_PROMETHEUS_PORT: String(ports[`${name}-metrics`]),
        OTEL_TRACES_EXPORTER: 'none',
        OTEL_LOGS_EXPORTER: 'none',
        // The others would ask cloud providers' metadata servers.
        OTEL_NODE_RESOURCE_DETECTORS: 'env,host,process',
      },
    );
  const python = (name: string, file: string, env = {}) =>
    supervise(name, ['python3', join(SOURCE, file)], /running on/i, {
      PYTHONPATH: join(SOURCE, 'python_modules'),
      ...env,
    });
  const exporter = (name: string, program: string, args: string[], env = {}) =>
    supervise(
      name,
      [program, `--web.listen-address=${at(name)}`, ...args],
      /Listening on|Providing metrics/,
      env,
    );

  try {
    const postgres = await startPostgres({
      dataDir: folder,
      port: ports.postgres,
      progress() {},
      signal: undefined,
    });
    stops.push(postgres.stop);
    async function connect() {
      const client = new pg.Client(postgres.url).on('error', () => {});
      await client.connect();
      return client;
    }
    const admin = await connect();
    stops.push(() => admin.end());
    await admin.query('create table orders (id serial)');

    const starting = {
      redis: supervise(
        'redis',
        ['redis-server', '--bind', '127.0.0.1', '--port', String(ports.redis), '--save', ''],
        /Ready to accept/,
      ),
      web: withOpenTelemetry('web', ROUTES),
      search: withOpenTelemetry('search', []),
      cart: supervise('cart', [process.execPath, join(SOURCE, 'cart.js')], /Listening/, {
        REDIS_URL: `redis://${at('redis')}`,
      }),
      orders: python('orders', 'orders.py', {
        DATABASE_URL: postgres.url,
        PAYMENTS_URL: `http://${at('payments')}/`,
      }),
      catalog: python('catalog', 'catalog.py'),
      payments: python('payments', 'catalog.py'),
      pg: exporter('pg-exporter', 'prometheus-postgres-exporter', [], {
        DATA_SOURCE_NAME: `${postgres.url}?sslmode=disable`,
      }),
      cache: exporter('redis-exporter', 'prometheus-redis-exporter', [`--redis.addr=${at('redis')}`]),
      node: exporter('node', 'prometheus-node-exporter', [
        '--collector.disable-defaults',
        ...['cpu', 'meminfo', 'filesystem', 'stat', 'uname'].map((name) => `--collector.${name}`),
      ]),
    };
    await Promise.allSettled(Object.values(starting));
    const processes = Object.fromEntries(
      await Promise.all(Object.entries(starting).map(async ([name, one]) => [name, await one] as const)),
    );

    let sent = 0;
    const send = (route: string) =>
      fetch(`http://${at('web')}/${route}`)
        .then((answer) => answer.arrayBuffer())
        .catch(() => {});
    // The first requests load code and open connections.
    await Promise.all(ROUTES.map(send));
    const load = setInterval(() => send(MIX[sent++ % MIX.length]), REQUEST_EVERY_MS);
    stops.push(() => clearInterval(load));

    const scraped = {
      web: 'web-metrics',
      search: 'search-metrics',
      postgres: 'pg-exporter',
      redis: 'redis-exporter',
    };
    const jobs = Object.entries({
      ...scraped,
      cart: 'cart',
      orders: 'orders',
      catalog: 'catalog',
      payments: 'payments',
      node: 'node',
    });
    mkdirSync(join(folder, 'prometheus'));
    const prometheus = await startPrometheus(join(folder, 'prometheus'), {
      rules,
      jobs: jobs.map(([job_name, name]) => ({ job_name, static_configs: [{ targets: [at(name)] }] })),
    });
    stops.push(prometheus.stop);
    return { prometheus, processes, setFault, connect, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

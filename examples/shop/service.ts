// One service of the shop, as a process of its own: service.js <name> <log file>
import { randomBytes } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Counter, Histogram, collectDefaultMetrics, exponentialBuckets, register } from 'prom-client';
import { request } from 'undici';
import { CATALOG, type Orders, ServiceName } from './catalog.ts';
import { calling, serving, startTracing } from './tracing.ts';

const BAD_RELEASE_FAILS = 0.4;
const SLOW_MS = 3000;
const DELAY_MS = 3000;
const BURN_MS = 25;
const GRUMBLES = 0.02;
/** Most successes go unlogged, which keeps recordings small. */
const SUCCESSES_LOGGED = 0.1;

const service = ServiceName.parse(process.argv[2]);
const logFile = createWriteStream(process.argv[3] ?? `${service}.log`, { flags: 'a' });
const { calls, workMs, success, grumble, bug, version } = CATALOG[service];
let orders: Orders = { release: { version, bad: false }, fault: 'none', urls: {} };

await startTracing(service);
collectDefaultMetrics({ eventLoopMonitoringPrecision: 1000 });
const buckets = exponentialBuckets(0.02, 1.4, 19);
const served = new Histogram({
  name: 'http_request_duration_seconds',
  help: 'Time taken to answer a request.',
  labelNames: ['status'],
  buckets,
});
// In a real system Tempo or the OpenTelemetry Collector derives these three from traces.
const edge = { help: 'Calls between two services.', labelNames: ['client', 'server'] };
const callsMade = new Counter({ name: 'traces_service_graph_request_total', ...edge });
const callsFailed = new Counter({ name: 'traces_service_graph_request_failed_total', ...edge });
const callTime = new Histogram({ name: 'traces_service_graph_request_client_seconds', ...edge, buckets });

function log(level: string, msg: string, fields: object = {}): void {
  const line = { time: new Date().toISOString(), level, service, version: orders.release.version, msg };
  logFile.write(`${JSON.stringify({ ...line, ...fields })}\n`);
}

async function call(server: ServiceName, traceId: string): Promise<number> {
  const labels = { client: service, server };
  const stopTimer = callTime.startTimer(labels);
  const url = orders.urls[server] ?? '';
  const status = await calling(url, (headers) =>
    request(url, { method: 'POST', headers: { ...headers, 'x-trace-id': traceId } }).then(
      ({ statusCode, body }) => body.dump().then(() => statusCode),
      () => 503,
    ),
  );
  stopTimer();
  callsMade.inc(labels);
  callsFailed.inc(labels, status >= 500 ? 1 : 0);
  return status;
}

async function handle(traceId: string): Promise<number> {
  const trace = { trace_id: traceId };
  await sleep(workMs * (0.5 + Math.random()));
  if (orders.fault === 'slow') {
    const waited = Math.round(SLOW_MS * (0.75 + Math.random() / 2));
    await sleep(waited);
    log('warn', `waited ${waited} ms for a database connection`, trace);
  }
  if (orders.fault === 'cpu') {
    for (const end = performance.now() + BURN_MS; performance.now() < end;);
  }
  if (Math.random() < GRUMBLES) log('error', grumble, trace);
  if (orders.release.bad && Math.random() < BAD_RELEASE_FAILS) {
    log('error', bug, trace);
    return 500;
  }
  for (const callee of calls) {
    const status = await call(callee, traceId);
    if (status < 500) continue;
    log('error', `${callee} answered ${status}`, trace);
    return 502;
  }
  if (Math.random() < SUCCESSES_LOGGED) log('info', success, trace);
  return 200;
}

async function answer(headers: IncomingHttpHeaders): Promise<number> {
  // As if on the way here: the service's own metrics and spans show none of it.
  if (orders.fault === 'delay') await sleep(DELAY_MS);
  const stopTimer = served.startTimer();
  const status = await serving(headers, (traceId) =>
    handle(traceId ?? headers['x-trace-id']?.toString() ?? randomBytes(16).toString('hex')),
  );
  stopTimer({ status });
  return status;
}

const server = createServer(({ url, headers }, response) => {
  if (url === '/metrics') {
    void register
      .metrics()
      .then((text) => response.setHeader('content-type', register.contentType).end(text));
    return;
  }
  void answer(headers).then((status) => response.writeHead(status).end());
});

process.on('message', (next: Orders) => {
  const released = next.release.version !== orders.release.version;
  orders = next;
  if (released) log('info', `now serving ${next.release.version}`);
});
process.on('disconnect', () => process.exit());
server.listen(0, '127.0.0.1', () => {
  log('info', `now serving ${version}`);
  process.send?.((server.address() as AddressInfo).port);
});

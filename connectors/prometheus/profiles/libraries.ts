import type { Profiles } from '../profile.ts';
import { GRPC_FAULT, SERVER_ERROR } from './shorthand.ts';

const SCRAPE = '/metrics/?|/actuator/prometheus|/q/metrics';
/** OpenTelemetry puts a status here too, and any other value when no answer came. */
const NO_ANSWER = { 'error.type': '.*[^0-9].*' };
const ADDRESS = { callee: 'server.address', port: 'server.port' };
const OLD_ADDRESS = { callee: 'net.peer.name', port: 'net.peer.port' };

const HTTP = { 'http.response.status_code': SERVER_ERROR, ...NO_ANSWER };
const OLD_HTTP = { unit: 'milliseconds', failed: { 'http.status_code': SERVER_ERROR } } as const;
const RPC = { failed: { 'rpc.response.status_code': GRPC_FAULT.upper } };
const OLD_RPC = { unit: 'milliseconds', failed: { 'rpc.grpc.status_code': GRPC_FAULT.number } } as const;

/** RPC goes first, since a server that has both mostly answers probes over HTTP. */
export const LIBRARIES: Profiles = {
  'opentelemetry-rpc': {
    requests: { duration: 'rpc.server.call.duration', ...RPC },
    calls: { duration: 'rpc.client.call.duration', ...RPC, ...ADDRESS },
  },
  'opentelemetry-rpc-old': {
    requests: { duration: 'rpc.server.duration', ...OLD_RPC },
    calls: { duration: 'rpc.client.duration', ...OLD_RPC, ...ADDRESS },
  },
  grpc: {
    requests: {
      duration: 'grpc_server_handling',
      count: 'grpc_server_handled_total',
      failed: { grpc_code: GRPC_FAULT.camel },
    },
  },
  'grpc-opentelemetry': {
    requests: { duration: 'grpc.server.call.duration', failed: { 'grpc.status': GRPC_FAULT.upper } },
    calls: {
      duration: 'grpc.client.attempt.duration',
      failed: { 'grpc.status': GRPC_FAULT.upper },
      callee: 'grpc.target',
    },
  },
  opentelemetry: {
    requests: { duration: 'http.server.request.duration', failed: HTTP, ignore: { 'http.route': SCRAPE } },
    calls: { duration: 'http.client.request.duration', failed: HTTP, ...ADDRESS },
  },
  'opentelemetry-old': {
    requests: { duration: 'http.server.duration', ...OLD_HTTP },
    calls: { duration: 'http.client.duration', ...OLD_HTTP, ...OLD_ADDRESS },
  },
  'opentelemetry-database': {
    calls: { duration: 'db.client.operation.duration', failed: { 'error.type': '.+' }, ...ADDRESS },
  },
  micrometer: {
    requests: { duration: 'http.server.requests', failed: { status: SERVER_ERROR }, ignore: { uri: SCRAPE } },
    calls: {
      duration: 'http.client.requests',
      failed: { status: `${SERVER_ERROR}|IO_ERROR|CLIENT_ERROR` },
      callee: ['client.name', 'clientName'],
    },
  },
  flask: {
    requests: {
      duration: 'flask_http_request_duration',
      count: 'flask_http_request_total',
      failed: { status: SERVER_ERROR },
    },
  },
  django: {
    requests: {
      duration: 'django_http_requests_latency_including_middlewares',
      count: 'django_http_responses_total_by_status_total',
      failed: { status: SERVER_ERROR },
    },
  },
  // Go's promhttp, express-prom-bundle, prometheus-net, and FastAPI's instrumentator, whose main buckets end at 1 s.
  http: {
    requests: {
      duration: 'http_request_duration',
      buckets: 'http_request_duration_highr',
      count: 'http_requests_total',
      failed: { status: '5..', code: '5..', status_code: '5..' },
      ignore: { handler: SCRAPE, path: SCRAPE, route: SCRAPE },
    },
  },
  'span-metrics': {
    requests: {
      duration: ['traces.span.metrics.duration', 'traces_spanmetrics_latency', 'duration'],
      match: { 'span.kind': 'SPAN_KIND_SERVER|SPAN_KIND_CONSUMER' },
      failed: { 'status.code': 'STATUS_CODE_ERROR' },
    },
  },
};

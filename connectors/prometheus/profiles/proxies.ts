import type { Profiles } from '../profile.ts';
import { GRPC_FAULT, SERVER_ERROR } from './shorthand.ts';

const istioLabels = (side: string): string[] =>
  ['canonical_service', 'workload', 'app'].map((name) => `${side}_${name}`);

const ISTIO = {
  duration: 'istio_request_duration',
  count: 'istio_requests_total',
  // The code is 0 when no response came, and 200 beside a failed gRPC call.
  failed: { response_code: `${SERVER_ERROR}|0`, grpc_response_status: GRPC_FAULT.number },
};
const GRAPH = {
  count: 'traces_service_graph_request_total',
  failures: 'traces_service_graph_request_failed_total',
};
const ENVOY = { unit: 'milliseconds', failed: { envoy_response_code_class: '5' } } as const;
const INGRESS = {
  duration: 'nginx_ingress_controller_request_duration',
  count: 'nginx_ingress_controller_requests',
  failed: { status: SERVER_ERROR },
};
const TRAEFIK = { failed: { code: SERVER_ERROR } };

export const PROXIES: Profiles = {
  istio: {
    requests: { ...ISTIO, match: { reporter: 'destination|waypoint' }, entity: istioLabels('destination') },
    calls: {
      ...ISTIO,
      match: { reporter: 'source|waypoint' },
      entity: istioLabels('source'),
      // With no healthy pod behind it, only the Service has a name.
      callee: [...istioLabels('destination'), 'destination_service_name'],
    },
  },
  'service-graph': {
    requests: { ...GRAPH, duration: 'traces_service_graph_request_server', entity: 'server' },
    calls: { ...GRAPH, duration: 'traces_service_graph_request_client', entity: 'client', callee: 'server' },
  },
  envoy: {
    requests: {
      ...ENVOY,
      duration: 'envoy_http_downstream_rq_time',
      count: 'envoy_http_downstream_rq_xx',
      ignore: { envoy_http_conn_manager_prefix: 'admin' },
    },
    calls: {
      ...ENVOY,
      duration: 'envoy_cluster_upstream_rq_time',
      count: 'envoy_cluster_upstream_rq_xx',
      callee: 'envoy_cluster_name',
    },
  },
  'ingress-nginx': { requests: INGRESS, calls: { ...INGRESS, callee: ['exported_service', 'service'] } },
  traefik: {
    requests: {
      ...TRAEFIK,
      duration: 'traefik_entrypoint_request_duration',
      count: 'traefik_entrypoint_requests_total',
    },
    calls: {
      ...TRAEFIK,
      duration: 'traefik_service_request_duration',
      count: 'traefik_service_requests_total',
      callee: ['exported_service', 'service'],
    },
  },
};

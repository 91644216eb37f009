import { GENERATED } from '../alerts/labels.ts';
import type { Matcher, Naming } from './promql.ts';
import { type Family, type Preset, type Sum, preset } from './template.ts';

/** OpenTelemetry writes `job` as "namespace/service" when the service has a namespace. */
const JOB: Naming = { label: 'job', around: ['(?:[^/]*/)?', ''] };

/** A Deployment's pod ends in a hash and five letters, a DaemonSet's in five letters, a StatefulSet's in a number. */
const POD: Naming = { label: 'pod', around: ['', `(?:(?:-${GENERATED}{6,10})?-${GENERATED}{5}|-[0-9]+)`] };

const named = (...labels: string[]): Naming[] => labels.map((label) => ({ label }));

const APPLICATION = [
  ...named('service_name', 'service', 'app', 'app_kubernetes_io_name', 'application'),
  JOB,
  POD,
];

const ISTIO_NAMES = ['canonical_service', 'workload', 'app'];
const ISTIO_SERVER: Family = {
  namings: named(...ISTIO_NAMES.map((name) => `destination_${name}`)),
  where: [['reporter', '=~', 'destination|waypoint']],
};
const ISTIO_CALLS: Family = {
  namings: ISTIO_NAMES.map((name) => ({ label: `source_${name}`, calleeLabel: `destination_${name}` })),
  where: [['reporter', '=~', 'source|waypoint']],
};
/** Istio reports 0 when no response came. */
const ISTIO_FAILED: Matcher = ['response_code', '=~', '5..|0'];

const GRAPH_SERVER: Family = { namings: named('server') };
const GRAPH_CALLS: Family = { namings: [{ label: 'client', calleeLabel: 'server' }] };

// On these, `service` and `job` name the exporter. cAdvisor repeats a pod's total under an empty `container`.
const KUBERNETES: Family = { namings: [POD, { label: 'container' }], where: [['container', '!~', '|POD']] };
const COMPOSE: Family = { namings: named('container_label_com_docker_compose_service') };

const HTTP_FAILED = ['status', 'code', 'status_code'].map(serverError);
/** The gRPC codes that OpenTelemetry counts as the server's fault, by number and by both spellings of their names. */
const GRPC_FAULTS = {
  numbers: '2|4|12|13|14|15',
  upper: 'UNKNOWN|DEADLINE_EXCEEDED|UNIMPLEMENTED|INTERNAL|UNAVAILABLE|DATA_LOSS',
  camel: 'Unknown|DeadlineExceeded|Unimplemented|Internal|Unavailable|DataLoss',
};
const SPAN_FAILED: Matcher = ['status_code', '=', 'STATUS_CODE_ERROR'];

/** Where a service has several presets of one name, the first is used: the nearest to its own code. */
export function presets(ownServiceLabel?: string): Preset[] {
  const app: Family = { namings: ownServiceLabel ? named(ownServiceLabel) : APPLICATION };
  const spans: Family = { ...app, where: [['span_kind', '=~', 'SPAN_KIND_SERVER|SPAN_KIND_CONSUMER']] };
  return [
    ...served('http_server_request_duration_seconds', app, [serverError('http_response_status_code')]),
    ...served('http_server_duration_milliseconds', app, [serverError('http_status_code')]),
    ...served('rpc_server_call_duration_seconds', app, [
      ['rpc_response_status_code', '=~', GRPC_FAULTS.upper],
    ]),
    ...served('rpc_server_duration_milliseconds', app, [['rpc_grpc_status_code', '=~', GRPC_FAULTS.numbers]]),
    ...counted('http_requests_total', app, HTTP_FAILED),
    ...served('http_request_duration_seconds', app, HTTP_FAILED),
    ...served('http_server_requests_seconds', app, [serverError('status')]),
    latency('grpc_server_handling_seconds', app),
    ...counted('grpc_server_handled_total', app, [['grpc_code', '=~', GRPC_FAULTS.camel]]),
    ...[
      'traces_span_metrics_duration_milliseconds',
      'traces_span_metrics_duration_seconds',
      'traces_spanmetrics_latency',
      'duration_milliseconds',
    ].flatMap((histogram) => served(histogram, spans, [SPAN_FAILED])),

    latency('istio_request_duration_milliseconds', ISTIO_SERVER),
    traffic('istio_requests_total', ISTIO_SERVER),
    latency('istio_request_duration_milliseconds', ISTIO_CALLS),
    ...[ISTIO_SERVER, ISTIO_CALLS].map((side) =>
      errors('istio_requests_total', side, { only: ISTIO_FAILED }),
    ),

    latency('traces_service_graph_request_server_seconds', GRAPH_SERVER),
    traffic('traces_service_graph_request_total', GRAPH_SERVER),
    latency('traces_service_graph_request_client_seconds', GRAPH_CALLS),
    ...[GRAPH_SERVER, GRAPH_CALLS].map((side) =>
      errors('traces_service_graph_request_total', side, { of: 'traces_service_graph_request_failed_total' }),
    ),

    ...[KUBERNETES, COMPOSE].flatMap((containers) => [
      cpu('container_cpu_usage_seconds_total', containers),
      memory('container_memory_working_set_bytes', containers),
      throttling(containers),
    ]),
    restarts('kube_pod_container_status_restarts_total', KUBERNETES, 'increase'),
    cpu('process_cpu_seconds_total', app),
    cpu('process_cpu_time_seconds_total', app),
    memory('process_resident_memory_bytes', app),
    memory('process_memory_usage_bytes', app),
    restarts('process_start_time_seconds', app, 'changes'),
  ];
}

function serverError(label: string): Matcher {
  return [label, '=~', '5..'];
}

function served(histogram: string, family: Family, failed: Matcher[]): Preset[] {
  return [latency(histogram, family), ...counted(`${histogram}_count`, family, failed)];
}

/** A counter without the status label gives no error ratio, since 0 would be a guess. */
function counted(counter: string, family: Family, failed: Matcher[]): Preset[] {
  const labelled = (label: string): Family => ({
    ...family,
    where: [...(family.where ?? []), [label, '!=', '']],
  });
  return [traffic(counter, family), ...failed.map((only) => errors(counter, labelled(only[0]), { only }))];
}

function latency(histogram: string, family: Family): Preset {
  const toSeconds = histogram.endsWith('_milliseconds') ? ' / 1000' : '';
  return preset(
    { name: 'latency_p90_seconds', kind: 'latency', unit: 'seconds' },
    `${histogram}_bucket`,
    family,
    (sum) => `histogram_quantile(0.9, ${sum({ over: 'rate', by: 'le' })})${toSeconds}`,
  );
}

function traffic(counter: string, family: Family): Preset {
  const meaning = { name: 'requests_per_second', kind: 'traffic', unit: 'per_second' } as const;
  return preset(meaning, counter, family, (sum) => sum({ over: 'rate' }));
}

/** A service that has never failed has no series of failures, and its ratio must still be 0. */
function errors(counter: string, family: Family, failures: Parameters<Sum>[0]): Preset {
  return preset({ name: 'error_ratio', kind: 'errors', unit: 'ratio' }, counter, family, (sum) => {
    const all = sum({ over: 'rate' });
    return `(${sum({ over: 'rate', ...failures })} or 0 * ${all}) / ${all}`;
  });
}

function cpu(counter: string, family: Family): Preset {
  const meaning = { name: 'cpu_cores', kind: 'saturation', unit: 'cores' } as const;
  return preset(meaning, counter, family, (sum) => sum({ over: 'rate' }));
}

function throttling(family: Family): Preset {
  return preset(
    { name: 'cpu_throttled_ratio', kind: 'saturation', unit: 'ratio' },
    'container_cpu_cfs_throttled_periods_total',
    family,
    (sum) => `${sum({ over: 'rate' })} / ${sum({ over: 'rate', of: 'container_cpu_cfs_periods_total' })}`,
  );
}

function memory(gauge: string, family: Family): Preset {
  return preset({ name: 'memory_bytes', kind: 'saturation', unit: 'bytes' }, gauge, family, (sum) => sum());
}

function restarts(metric: string, family: Family, over: 'increase' | 'changes'): Preset {
  const meaning = { name: 'restarts', kind: 'errors', unit: 'count' } as const;
  return preset(meaning, metric, family, (sum) => `round(${sum({ over })})`);
}

import type { Profiles } from '../profile.ts';
import { events, health, highest, rate, restartsFrom, share, total } from './shorthand.ts';

/** cAdvisor repeats a pod's total under an empty `container`. */
const IN_POD = '{container!~"|POD"}';

const containers = (only: string): NonNullable<Profiles[string]['metrics']> => ({
  cpu_cores: total(rate(`container_cpu_usage_seconds_total${only}`), 'cores'),
  cpu_throttled_ratio: share(
    rate(`container_cpu_cfs_throttled_periods_total${only}`),
    rate(`container_cpu_cfs_periods_total${only}`),
  ),
  memory_bytes: total(`container_memory_working_set_bytes${only}`, 'bytes'),
  memory_used_ratio: highest(
    `container_memory_working_set_bytes${only} / (container_spec_memory_limit_bytes${only} > 0)`,
    'ratio',
  ),
});

export const RUNTIMES: Profiles = {
  cadvisor: { entity: ['pod', 'container'], metrics: containers(IN_POD) },
  'cadvisor-compose': { entity: 'container_label_com_docker_compose_service', metrics: containers('') },
  'kube-state-metrics': {
    entity: ['exported_pod', 'pod', 'container'],
    metrics: { restarts: events('round(increase(kube_pod_container_status_restarts_total[$window]))') },
  },
  process: {
    metrics: {
      cpu_cores: [
        total(rate('process_cpu_seconds_total'), 'cores'),
        total(rate('{"process.cpu.time_seconds_total"}'), 'cores'),
        total(rate('{"jvm.cpu.time_seconds_total"}'), 'cores'),
        total(`${rate('process_cpu_time_ns_total')} / 1e9`, 'cores'),
      ],
      memory_bytes: [
        total('process_resident_memory_bytes', 'bytes'),
        total('{"process.memory.usage_bytes"}', 'bytes'),
        total('{"jvm.memory.used_bytes"}', 'bytes'),
        total('{"v8js.memory.heap.used_bytes"}', 'bytes'),
      ],
      open_fds_ratio: [
        highest('process_open_fds / process_max_fds', 'ratio'),
        highest('process_files_open_files / process_files_max_files', 'ratio'),
      ],
      restarts: restartsFrom('process_start_time_seconds'),
    },
  },
  nodejs: { metrics: { event_loop_cpu_ratio: highest('{"nodejs.eventloop.utilization_ratio"}', 'ratio') } },
  hikaricp: {
    metrics: {
      pool_connections_ratio: highest('hikaricp_connections_active / hikaricp_connections_max', 'ratio'),
      pool_waiting: total('hikaricp_connections_pending', 'count'),
    },
  },
  scrape: { metrics: { up: health('up') } },
};

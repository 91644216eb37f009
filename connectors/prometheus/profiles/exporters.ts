import type { Profiles } from '../profile.ts';
import {
  events,
  failures,
  health,
  highest,
  rate,
  restartsBy,
  restartsFrom,
  share,
  total,
  traffic,
} from './shorthand.ts';

const REAL_DISK = '{fstype!~"tmpfs|ramfs|overlay|squashfs|iso9660|erofs|nsfs|fuse.*"}';

/** Each lists first the metric that it has even while what it watches is down. */
export const EXPORTERS: Profiles = {
  postgres: {
    watches: 'postgres',
    kind: 'database',
    port: 5432,
    metrics: {
      up: health('pg_up'),
      transactions_per_second: traffic(rate('pg_stat_database_xact_commit')),
      connections_ratio: share('pg_stat_database_numbackends', 'pg_settings_max_connections'),
      active_connections: total('pg_stat_activity_count{state="active"}', 'count'),
      // These modes keep writers out, and no ordinary read or write takes them.
      blocking_locks: total(
        'pg_locks_count{mode=~"accessexclusivelock|sharerowexclusivelock|sharelock"}',
        'count',
      ),
      locks: total('pg_locks_count', 'count'),
      longest_transaction_seconds: highest('pg_stat_activity_max_tx_duration{state!="idle"}', 'seconds'),
      deadlocks_per_second: failures(rate('pg_stat_database_deadlocks')),
      replication_lag_seconds: highest('pg_replication_lag_seconds', 'seconds'),
      restarts: restartsFrom('pg_postmaster_start_time_seconds'),
    },
  },
  mysql: {
    watches: 'mysql',
    kind: 'database',
    port: 3306,
    metrics: {
      up: health('mysql_up'),
      queries_per_second: traffic(rate('mysql_global_status_queries')),
      connections_ratio: share(
        'mysql_global_status_threads_connected',
        'mysql_global_variables_max_connections',
      ),
      active_connections: total('mysql_global_status_threads_running', 'count'),
      blocking_locks: total('mysql_global_status_innodb_row_lock_current_waits', 'count'),
      slow_queries_per_second: total(rate('mysql_global_status_slow_queries'), 'per_second'),
      replication_lag_seconds: highest('mysql_slave_status_seconds_behind_master', 'seconds'),
      restarts: restartsBy('mysql_global_status_uptime'),
    },
  },
  mongodb: {
    watches: 'mongodb',
    kind: 'database',
    port: 27017,
    metrics: {
      up: health('mongodb_up'),
      operations_per_second: [
        traffic(rate('mongodb_ss_opcounters')),
        traffic(rate('mongodb_op_counters_total')),
      ],
      latency_mean_seconds: {
        query: `${rate('mongodb_ss_opLatencies_latency')} / 1e6`,
        per: rate('mongodb_ss_opLatencies_ops'),
        kind: 'latency',
        unit: 'seconds',
      },
      connections_ratio: [
        share(
          'mongodb_ss_connections{conn_type="current"}',
          'mongodb_ss_connections{conn_type=~"current|available"}',
        ),
        share('mongodb_connections{state="current"}', 'mongodb_connections{state=~"current|available"}'),
      ],
      blocking_locks: total('mongodb_ss_globalLock_currentQueue{count_type="total"}', 'count'),
      restarts: restartsBy('mongodb_ss_uptime'),
    },
  },
  redis: {
    watches: 'redis',
    kind: 'database',
    port: 6379,
    metrics: {
      up: health('redis_up'),
      commands_per_second: traffic(rate('redis_commands_processed_total')),
      latency_mean_seconds: {
        query: rate('redis_commands_duration_seconds_total'),
        per: rate('redis_commands_total'),
        kind: 'latency',
        unit: 'seconds',
      },
      rejected_commands_per_second: failures(rate('redis_commands_rejected_calls_total')),
      connections_ratio: share('redis_connected_clients', 'redis_config_maxclients'),
      blocked_connections: total('redis_blocked_clients', 'count'),
      cpu_cores: total(
        `${rate('redis_cpu_sys_seconds_total')} + ${rate('redis_cpu_user_seconds_total')}`,
        'cores',
      ),
      // Not as a share of its limit, since a cache that evicts is meant to be full.
      memory_bytes: total('redis_memory_used_bytes', 'bytes'),
      restarts: restartsBy('redis_uptime_in_seconds'),
    },
  },
  kafka: {
    watches: 'kafka',
    kind: 'queue',
    port: 9092,
    metrics: {
      brokers_ready: { query: 'kafka_brokers', combine: 'max', kind: 'success', unit: 'count' },
      messages_per_second: traffic(rate('kafka_topic_partition_current_offset')),
      unhealthy_partitions: events('kafka_topic_partition_under_replicated_partition'),
    },
  },
  'kafka-consumers': {
    entity: ['consumergroup', 'group'],
    metrics: {
      consumer_lag: [
        total('kafka_consumergroup_lag >= 0', 'count'),
        total('kafka_consumergroup_group_lag', 'count'),
      ],
      consumed_per_second: traffic(rate('kafka_consumergroup_current_offset')),
    },
  },
  rabbitmq: {
    watches: 'rabbitmq',
    kind: 'queue',
    port: 5672,
    metrics: {
      up: health('rabbitmq_up'),
      queued_messages: total('rabbitmq_queue_messages_ready', 'count'),
      memory_used_ratio: highest('rabbitmq_node_mem_used / rabbitmq_node_mem_limit', 'ratio'),
    },
  },
  'rabbitmq-plugin': {
    watches: 'rabbitmq',
    kind: 'queue',
    port: 5672,
    metrics: {
      restarts: restartsBy('rabbitmq_erlang_uptime_seconds'),
      messages_per_second: traffic(rate('rabbitmq_global_messages_received_total')),
      queued_messages: total('rabbitmq_queue_messages_ready', 'count'),
      consumers: { query: 'rabbitmq_consumers', kind: 'other', unit: 'count' },
      memory_used_ratio: highest(
        'rabbitmq_process_resident_memory_bytes / rabbitmq_resident_memory_limit_bytes',
        'ratio',
      ),
      disk_free_bytes: { ...total('rabbitmq_disk_space_available_bytes', 'bytes'), combine: 'min' },
    },
  },
  nginx: {
    watches: 'nginx',
    metrics: {
      up: health('nginx_up'),
      requests_per_second: traffic(rate('nginx_http_requests_total')),
      active_connections: total('nginx_connections_active', 'count'),
    },
  },
  node: {
    watches: 'node',
    kind: 'node',
    metrics: {
      cpu_used_ratio: share(
        rate('node_cpu_seconds_total{mode!~"idle|iowait"}'),
        rate('node_cpu_seconds_total'),
      ),
      memory_used_ratio: highest('1 - node_memory_MemAvailable_bytes / node_memory_MemTotal_bytes', 'ratio'),
      disk_used_ratio: highest(
        `1 - node_filesystem_avail_bytes${REAL_DISK} / (node_filesystem_size_bytes > 0) and node_filesystem_readonly == 0`,
        'ratio',
      ),
      disk_io_wait_seconds: highest(rate('node_disk_io_time_weighted_seconds_total'), 'seconds'),
      packets_dropped_per_second: failures(rate('node_network_receive_drop_total')),
      oom_kills: events('round(increase(node_vmstat_oom_kill[$window]))'),
      // The boot time wobbles by a second as the clock is adjusted.
      restarts: events('delta(node_boot_time_seconds[$window]) > bool 30'),
    },
  },
  blackbox: {
    watches: 'probe',
    kind: 'external',
    metrics: {
      error_ratio: { query: '1 - probe_success', combine: 'avg', kind: 'errors', unit: 'ratio' },
      // What takes the connection, and then answers late or with an error, is failing and not down.
      up: [
        health('probe_success + ignoring (phase) probe_http_duration_seconds{phase="connect"} > bool 0'),
        health('probe_success'),
      ],
      latency_mean_seconds: {
        query: 'probe_duration_seconds',
        combine: 'avg',
        kind: 'latency',
        unit: 'seconds',
      },
      certificate_expiry_seconds: {
        query: 'probe_ssl_earliest_cert_expiry - time()',
        combine: 'min',
        kind: 'other',
        unit: 'seconds',
      },
    },
  },
};

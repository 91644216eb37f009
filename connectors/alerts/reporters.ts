/** Programs that report on something else, and the labels in which they name it. */
const REPORTERS: [name: RegExp, subjectLabels: string[]][] = [
  [/kafka|kminion|burrow|redpanda/, ['consumergroup', 'consumer_group', 'group_id', 'group', 'connector']],
  [
    /rabbit|activemq|artemis|nats|pulsar|sqs|pubsub|cloudwatch|yace|stackdriver/,
    ['queue', 'queue_name', 'dimension_QueueName', 'consumer_name', 'subscription', 'subscription_id'],
  ],
  [
    /ingress|traefik|haproxy|kong|envoy|contour/,
    ['backend', 'proxy', 'ingress', 'upstream', 'envoy_cluster_name'],
  ],
  [/argocd|(?:kustomize|helm|source)-controller|cert-manager|cadvisor/, ['name']],
  [/keda/, ['scaledObject']],
  [/blackbox|probe|ssl-exporter/, ['target', 'instance']],
  [/exporter/, ['queue', 'queue_name', 'target', 'server', 'addr', 'instance', 'datname', 'database']],
];

/** Before "exporter", only these say for sure that it reports on them: `invoice-exporter` is a service. */
const EXPORTER =
  /^(.*?)(?:prometheus-)?\b(postgres(?:ql)?|pgbouncer|mysql|mariadb|mssql|oracledb|mongodb|redis|valkey|memcached|elasticsearch|opensearch|cassandra|clickhouse|kafka|zookeeper|rabbitmq|nats|consul|nginx|haproxy|apache|varnish)d?(?:-prometheus)?-exporter\b/;
/** Prometheus sets these ports aside for exporters, so such an address is the reporter's own. */
const EXPORTER_PORT = /^9[1-9]\d\d$/;
const ADDRESS = /^(?:([a-z\d+]{1,20}):\/\/)?(?:[^@/]*@)?([a-z][\w.-]*)(?::(\d+))?(?:[/?]|$)/i;
const INTERNAL_HOST = /\.(?:svc|local|internal|consul)$/;
const ADDRESS_LABELS = ['target', 'instance', 'server', 'addr'];

/** What `reporter` says the alert is about, if it is a reporter and says so. */
export function reportedSubject(
  reporter: string,
  label: (name: string) => string | undefined,
): string | undefined {
  const name = dashed(reporter);
  for (const labelName of REPORTERS.flatMap(([pattern, labels]) => (pattern.test(name) ? labels : []))) {
    const value = label(labelName);
    const subject = value && ADDRESS_LABELS.includes(labelName) ? hostIn(value, name) : value;
    if (subject) return subject;
  }
  return undefined;
}

/** `orders-redis-exporter` reports on `orders-redis`. */
export function exportedProgram(reporter: string): string | undefined {
  const [, owner = '', program] = EXPORTER.exec(dashed(reporter)) ?? [];
  return program && owner.replace(/^(?:.*\/|(?:kube-)?prometheus-)/, '') + program;
}

function hostIn(address: string, reporter: string): string | undefined {
  const [, scheme, host = '', port = ''] = ADDRESS.exec(address) ?? [];
  const isProbed = scheme !== undefined || /blackbox|probe/.test(reporter);
  // An exporter's bare `instance` is where it runs itself.
  const isOwn = !isProbed && (EXPORTER_PORT.test(port) || !EXPORTER.test(reporter));
  if (!host || isOwn || /^localhost$|exporter/.test(host)) return undefined;
  return INTERNAL_HOST.test(host) ? host.split('.', 1)[0] : host;
}

function dashed(name: string): string {
  return name.slice(0, 253).toLowerCase().replaceAll('_', '-');
}

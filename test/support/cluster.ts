/* eslint-disable @typescript-eslint/no-explicit-any -- the API server's objects are open JSON */
import { SECOND, toIso } from '../../domain/time.ts';

export const NOW = Date.parse('2026-03-02T15:00:00Z');
export const ago = (seconds: number) => toIso(NOW - seconds * SECOND);
const DAY = 86_400;

interface AppOptions {
  port?: number;
  node?: string;
  kind?: string;
  env?: Record<string, string>;
  namespace?: string;
}

/** Objects as `kubectl get -o json` prints them, and the logs that go with them. Times are seconds before the alert. */
export class Dump {
  items: any[] = [];
  logs: { time: string; service: string; message: string }[] = [];
  edges: [string, string][] = [];

  add(kind: string, name: string, { metadata, ...rest }: any = {}, age = DAY) {
    const namespace = /^(?:Node|PersistentVolume|StorageClass)$/.test(kind) ? undefined : 'travel';
    const object = { kind, metadata: { name, namespace, creationTimestamp: ago(age), ...metadata }, ...rest };
    this.items.push(object);
    return object;
  }

  /** A pod or a ReplicaSet goes by its workload's name. */
  get(kind: string, name: string) {
    return this.items.find(
      (one) => one.kind === kind && (one.metadata.name === name || one.metadata.labels?.app === name),
    );
  }

  remove(kind: string, name: string) {
    this.items.splice(this.items.indexOf(this.get(kind, name)), 1);
  }

  node(name: string, labels = {}) {
    const conditions = [{ type: 'Ready', status: 'True', lastTransitionTime: ago(DAY) }];
    return this.add('Node', name, { metadata: { labels }, spec: {}, status: { conditions } });
  }

  /** A healthy workload with one pod and a Service. The pod and the templates share one `spec`, but for its node. */
  app(
    name: string,
    { port = 8080, node = 'n1', kind = 'Deployment', env = {}, namespace = 'travel' }: AppOptions = {},
  ) {
    const labels = { app: name };
    const container = {
      ...{ name, image: `registry.test/${name}:1.0`, ports: [{ containerPort: port }] },
      env: Object.entries(env).map(([name, value]) => ({ name, value })),
      resources: { requests: { cpu: '500m', memory: '256Mi' }, limits: { memory: '512Mi' } },
      readinessProbe: { tcpSocket: { port } },
    };
    const spec = { containers: [container] };
    const controller = (metadata: object) => ({
      metadata: { namespace, labels, ...metadata },
      spec: { replicas: 1, template: { metadata: { labels }, spec } },
      status: { replicas: 1, readyReplicas: 1 },
    });
    this.add(kind, name, controller({}));
    let owner = { kind, name };
    if (kind === 'Deployment') {
      const annotations = { 'deployment.kubernetes.io/revision': '2' };
      this.add('ReplicaSet', `${name}-5d8f`, controller({ ownerReferences: [owner], annotations }));
      owner = { kind: 'ReplicaSet', name: `${name}-5d8f` };
    }
    const clusterIP = `10.96.${1 + (this.items.length >> 8)}.${this.items.length & 255}`;
    this.add('Service', name, {
      metadata: { namespace },
      spec: { clusterIP, selector: { ...labels }, ports: [{ port }] },
    });
    return this.add('Pod', `${owner.name}-0`, {
      metadata: { namespace, labels, ownerReferences: [owner] },
      spec: { ...spec, nodeName: node },
      status: {
        ...{ phase: 'Running', startTime: ago(DAY), podIP: '10.244.0.9' },
        conditions: [{ type: 'Ready', status: 'True' }],
        containerStatuses: [{ name, ready: true, state: { running: { startedAt: ago(1500) } } }],
      },
    });
  }

  container(name: string) {
    return this.get('Pod', name).spec.containers[0];
  }

  /** Sets fields of the pod and of its template. */
  spec(name: string, fields: object) {
    Object.assign(this.get('Pod', name).spec, fields);
    Object.assign(this.get('Deployment', name).spec.template.spec, fields);
  }

  event(
    kind: string,
    name: string,
    reason: string,
    message: string,
    { first = 240, last = 5, count = 8 } = {},
  ) {
    const { name: full, namespace } = this.get(kind, name).metadata;
    this.add(
      'Event',
      `${full}.${this.items.length}`,
      {
        ...{ involvedObject: { kind, name: full, namespace }, reason, message, count },
        type: /^(?:Success|Killing|Scaling|Started|Pull)/.test(reason) ? 'Normal' : 'Warning',
        ...{ firstTimestamp: ago(first), lastTimestamp: ago(last) },
      },
      first,
    );
  }

  unready(name: string, status: object = {}) {
    const pod = this.get('Pod', name);
    pod.status.conditions = [{ type: 'Ready', status: 'False', lastTransitionTime: ago(240) }];
    Object.assign(pod.status.containerStatuses[0], { ready: false, ...status });
    return pod;
  }

  waiting(name: string, reason: string) {
    const pod = this.unready(name, { state: { waiting: { reason } } });
    pod.status.phase = 'Pending';
    pod.metadata.creationTimestamp = ago(240);
  }

  crashing(name: string, end: object = {}) {
    const terminated = { exitCode: 1, reason: 'Error', startedAt: ago(50), finishedAt: ago(20), ...end };
    const state = { waiting: { reason: 'CrashLoopBackOff' } };
    return this.unready(name, { restartCount: 4, state, lastState: { terminated } });
  }

  /** With the scheduler's verdict, if it gave one. */
  pending(name: string, verdict?: string) {
    const pod = this.get('Pod', name);
    const message = `0/4 nodes are available: ${verdict}. preemption: 0/4 nodes are available.`;
    const conditions = verdict ? [{ type: 'PodScheduled', status: 'False', message }] : [];
    pod.status = { phase: 'Pending', conditions };
    pod.metadata.creationTimestamp = ago(240);
    delete pod.spec.nodeName;
  }

  /** Its pod was never made, and this is what the API server said. */
  refused(name: string, why?: string) {
    const maker = this.get('ReplicaSet', name) ?? this.get('StatefulSet', name);
    this.remove('Pod', name);
    maker.status = { replicas: 0 };
    if (why) this.event(maker.kind, name, 'FailedCreate', `Error creating: ${why}`);
  }

  log(service: string, message: string, { from = 230, to = 0, every = 3 } = {}) {
    for (let at = from; at >= to; at -= every) this.logs.push({ time: ago(at), service, message });
  }

  /** A recording's files. */
  files(service = 'web') {
    const labels = { alertname: 'ServiceDegraded', severity: 'critical', service };
    const lines = this.logs.toSorted((a, b) => a.time.localeCompare(b.time));
    return {
      'alert.json': JSON.stringify({
        version: '4',
        status: 'firing',
        alerts: [{ status: 'firing', labels, annotations: {}, startsAt: ago(0) }],
      }),
      'cluster.json': JSON.stringify({ apiVersion: 'v1', kind: 'List', items: this.items }, null, 1),
      'topology.json': JSON.stringify({ edges: this.edges }),
      ...(lines.length > 0 && { 'logs.jsonl': lines.map((line) => JSON.stringify(line)).join('\n') }),
    };
  }
}

/**
 * A healthy application whose services find each other through a registry and get their database from a Secret, so
 * that little shows in their settings. It has the stale warnings and the noisy log that real ones have.
 */
export function travelAgency() {
  const dump = new Dump();
  dump.node('control', { 'node-role.kubernetes.io/control-plane': '' }).spec.unschedulable = true;
  for (const name of ['n1', 'n2', 'n3']) dump.node(name, { disk: 'hdd' });
  dump.app('web', { env: { GATEWAY_URL: 'http://gateway:8080' } });
  const placed = {
    gateway: 'n1',
    booking: 'n2',
    fares: 'n2',
    seats: 'n2',
    users: 'n3',
    mail: 'n3',
    reviews: 'n3',
  };
  for (const [name, node] of Object.entries(placed)) dump.app(name, { node });
  dump.app('mysql', { port: 3306, node: 'n3', kind: 'StatefulSet' });
  dump.edges = [
    ['gateway', 'booking'],
    ['gateway', 'users'],
    ['booking', 'fares'],
    ['booking', 'seats'],
    ['booking', 'mail'],
  ];
  dump.add('Secret', 'database');
  dump.add('ConfigMap', 'kube-root-ca.crt');
  dump.add('ServiceAccount', 'default');

  const old = { first: 1600, last: 1480, count: 3 };
  dump.event(
    'Pod',
    'users',
    'Unhealthy',
    'Readiness probe failed: dial tcp 10.244.0.9:8080: connect: connection refused',
    old,
  );
  dump.event(
    'ReplicaSet',
    'mail',
    'FailedCreate',
    'pods "mail-" is forbidden: serviceaccount "default" not found',
    old,
  );
  dump.event('Node', 'n3', 'NodeNotReady', 'Node n3 status is now: NodeNotReady', old);
  const terminated = { exitCode: 1, startedAt: ago(1540), finishedAt: ago(1510) };
  Object.assign(dump.get('Pod', 'users').status.containerStatuses[0], {
    restartCount: 2,
    lastState: { terminated },
  });
  for (const name of ['web', 'gateway', 'booking', 'users'])
    dump.log(name, 'INFO request served', { from: 400 });
  dump.log('users', 'ERROR failed to export spans: lookup otel-collector on 10.96.0.10:53: no such host', {
    from: 400,
    every: 10,
  });
  return dump;
}

import { composeBrief } from '../analysis/brief/compose.ts';
import { createClusterDigester } from '../analysis/cluster/digest.ts';
import type { ClusterObject } from '../analysis/cluster/objects.ts';
import { Intake } from '../connectors/kubernetes/intake.ts';
import type { AlertContext } from '../domain/context.ts';
import { HOUR, SECOND, toIso } from '../domain/time.ts';
import type { Figure } from './figure.ts';

const NOW = Date.UTC(2026, 0, 1);
const EARLIER = toIso(NOW - HOUR);
const PODS_EACH = 5;
const EVENTS_EACH = 4;

/** One namespace, in which each service calls four others. Every fiftieth cannot pull its image. */
function* objects(pods: number): Generator<object> {
  const meta = (name: string, more = {}): object => ({
    name,
    namespace: 'shop',
    creationTimestamp: EARLIER,
    ...more,
  });
  const ready = (is: boolean): object[] => [{ type: 'Ready', status: is ? 'True' : 'False' }];
  const [services, nodes] = [pods / PODS_EACH, pods / 50];
  for (let node = 0; node < nodes; node++)
    yield { kind: 'Node', metadata: { name: `n${node}` }, status: { conditions: ready(true) } };
  for (let index = 0; index < services; index++) {
    const [name, isWell] = [`s${index}`, index % 50 !== 3];
    const labels = { app: name };
    const env = [1, 2, 3, 4].map((step) => ({
      name: `PEER${step}_ADDR`,
      value: `s${(index * 4 + step) % services}:80`,
    }));
    const spec = {
      containers: [
        {
          name,
          image: name,
          env,
          ports: [{ containerPort: 80 }],
          readinessProbe: { tcpSocket: { port: 80 } },
        },
      ],
    };
    const controller = { replicas: PODS_EACH, template: { metadata: { labels }, spec } };
    yield { kind: 'Service', metadata: meta(name), spec: { selector: labels, ports: [{ port: 80 }] } };
    yield { kind: 'Deployment', metadata: meta(name), spec: controller };
    yield {
      kind: 'ReplicaSet',
      metadata: meta(name, { ownerReferences: [{ kind: 'Deployment', name }] }),
      spec: controller,
    };
    for (let copy = 0; copy < PODS_EACH; copy++) {
      const pod = `${name}-${copy}`;
      const state = isWell ? { running: { startedAt: EARLIER } } : { waiting: { reason: 'ErrImagePull' } };
      yield {
        ...{ kind: 'Pod', metadata: meta(pod, { labels, ownerReferences: [{ kind: 'ReplicaSet', name }] }) },
        spec: { ...spec, nodeName: `n${(index * PODS_EACH + copy) % nodes}` },
        status: {
          phase: 'Running',
          conditions: ready(isWell),
          containerStatuses: [{ name, ready: isWell, state }],
        },
      };
      for (let event = 0; event < EVENTS_EACH; event++) {
        yield {
          ...{ kind: 'Event', metadata: meta(`${pod}.${event}`), involvedObject: { kind: 'Pod', name: pod } },
          ...{ type: 'Warning', reason: 'Unhealthy', message: 'Readiness probe failed: connection refused' },
          lastTimestamp: EARLIER,
        };
      }
    }
  }
}

function cpuTime(work: () => void): number {
  const start = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1000;
}

function read(pods: number): ClusterObject[] {
  const intake = new Intake();
  return Array.from(objects(pods), (raw) => intake.read(raw)).filter((object) => object !== undefined);
}

/** From objects that have been read to the brief. */
function analyse(snapshot: ClusterObject[]): void {
  const context: AlertContext = {
    ...{ title: 'Failing', summary: null, service: 's0', environment: null, severity: 'critical' },
    ...{ alertTime: NOW, range: { from: NOW - HOUR, to: NOW }, services: ['s0'], edges: [] },
  };
  const digester = createClusterDigester(context);
  for (const object of snapshot) digester.add(object);
  const data = digester.finish({ source: 'bench', query: '', link: null });
  const [lead] = composeBrief(context, { cluster: { status: 'found', data, gaps: [] } }).suspects;
  if (lead?.cause !== 'image') throw new Error(`The analysis found ${lead?.cause} in place of image`);
}

export async function run(): Promise<Figure[]> {
  let snapshot: ClusterObject[] = [];
  const reading = cpuTime(() => (snapshot = read(5000)));
  const first = cpuTime(() => analyse(snapshot));
  const peak = process.resourceUsage().maxRSS / 1024;
  const small = cpuTime(() => analyse(snapshot));
  snapshot = read(50_000);
  const large = cpuTime(() => analyse(snapshot));
  const second = { unit: 'ms of CPU', baseline: { name: 'one second', value: SECOND } };
  return [
    { ...second, name: 'Analysing 5,000 pods and 20,000 events', value: small, target: { atMost: 1 } },
    { ...second, name: 'The same for the first time', value: first },
    { ...second, name: 'Making and validating those objects', value: reading },
    {
      name: 'Peak memory of the process',
      unit: 'MB',
      value: peak,
      baseline: { name: 'the budget', value: 300 },
      target: { atMost: 1 },
    },
    {
      name: 'Analysing ten times as many',
      unit: 'ms of CPU',
      value: large,
      baseline: { name: '5,000 pods', value: small },
      target: { atMost: 12 },
    },
  ];
}

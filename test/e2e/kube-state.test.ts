import { rmSync } from 'node:fs';
import { folderWith } from '../support/folder-with.ts';
import { type Backfill, startPrometheusWith } from '../support/prometheus.ts';
import { scratchDir } from '../support/sitrep.ts';
import { triageFolder } from '../support/triage-folder.ts';

// The series are written as kube-state-metrics' documentation gives them. The exporter itself is not run.

const now = Math.floor(Date.now() / 1000) - 30;
const series: Backfill[] = [];

/** A Deployment with one pod, in a namespace of its name, as scraped without `honor_labels`. */
function deployment(
  name: string,
  replicas: number,
  ofPod: [metric: string, labels: object, value?: number][],
) {
  const add = (metric: string, labels: object, value = 1) =>
    series.push({
      name: `kube_${metric}`,
      labels: { namespace: 'monitoring', pod: 'exporter', exported_namespace: name, ...labels },
      valueAt: () => value,
    });
  add('deployment_spec_replicas', { deployment: name }, replicas);
  add('replicaset_owner', { replicaset: `${name}-1`, owner_kind: 'Deployment', owner_name: name });
  if (replicas === 0) return;
  const pod = { exported_pod: `${name}-1-a` };
  add('pod_owner', { ...pod, owner_kind: 'ReplicaSet', owner_name: `${name}-1` });
  for (const [metric, labels, value] of ofPod) add(`pod_${metric}`, { ...pod, ...labels }, value);
}
const app = { container: 'app' };
const running = (node: string, ready: boolean): [string, object, number?][] => [
  ['info', { node }],
  ['status_phase', { phase: 'Running' }],
  ['status_phase', { phase: 'Failed' }, 0],
  ['status_ready', { condition: String(ready) }],
];
deployment('well', 1, [
  ...running('n1', true),
  ['container_status_running', app],
  ['container_status_ready', app],
]);
deployment('oom', 1, [
  ...running('n1', false),
  ['container_status_restarts_total', app, 5],
  ['container_status_waiting_reason', { ...app, reason: 'CrashLoopBackOff' }],
  ['container_status_last_terminated_reason', { ...app, reason: 'OOMKilled' }],
]);
deployment('pull', 1, [
  ['info', { node: 'n1' }],
  ['status_phase', { phase: 'Pending' }],
  ['container_status_waiting_reason', { ...app, reason: 'ImagePullBackOff' }],
]);
deployment('placed', 1, [
  ['status_phase', { phase: 'Pending' }],
  ['status_unschedulable', {}],
]);
deployment('stranded', 1, running('n2', false));
deployment('zero', 0, []);
for (const [node, status] of Object.entries({ n1: 'true', n2: 'unknown' }))
  series.push({
    name: 'kube_node_status_condition',
    labels: { node, condition: 'Ready', status },
    valueAt: () => 1,
  });

const folder = scratchDir();
let server: Awaited<ReturnType<typeof startPrometheusWith>>;
beforeAll(async () => {
  server = await startPrometheusWith(
    folder,
    series.toSorted((a, b) => a.name.localeCompare(b.name)),
    [now - 60, now - 30, now],
  );
});
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

it.each([
  ['oom', ['oom', 'memory']],
  ['pull', ['pull', 'image']],
  ['placed', ['placed', 'unschedulable']],
  ['stranded', ['node/n2', 'down']],
  ['zero', ['zero', 'scaled_to_zero']],
  ['well', undefined],
])('judges %s with Prometheus alone', async (service, lead) => {
  const labels = { alertname: 'Failing', service, namespace: service };
  const alerts = [{ status: 'firing', labels, startsAt: new Date(now * 1000).toISOString() }];
  const { brief } = await triageFolder(
    folderWith({
      'alert.json': JSON.stringify({ version: '4', status: 'firing', alerts }),
      'sitrep.yaml': JSON.stringify({ sources: [{ type: 'prometheus', url: server.url }] }),
    }),
  );
  const [first] = brief.suspects.filter(({ confidence }) => confidence !== 'low');
  expect(first && [first.service, first.cause]).toEqual(lead);
});

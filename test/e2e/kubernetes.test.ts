import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'yaml';
import { SourceSettings, openSource } from '../../connectors/registry.ts';
import { openAction, planOf, signal } from '../support/actions.ts';
import { type ControlPlane, startControlPlane } from '../support/control-plane.ts';
import { TOKEN, runSitrep, scratchDir, startDev, writeConfig } from '../support/sitrep.ts';
import { startStandIn } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

const folder = scratchDir();
const CHART = join(process.cwd(), 'deploy/helm/sitrep');
const now = () => new Date().toISOString();

/** Each fault has a namespace of its own name, and there a Deployment and a Service of that name too. */
const FAULTS = {
  quota: { spec: {}, culprit: 'namespace/quota', cause: 'quota', says: /quota team refuses new pods/ },
  account: {
    spec: { serviceAccountName: 'gone' },
    culprit: 'account',
    cause: 'missing_reference',
    says: /ServiceAccount gone/,
  },
  taint: {
    spec: { nodeSelector: { pool: 'gpu' } },
    culprit: 'taint',
    cause: 'unschedulable',
    says: /does not tolerate the taint gpu=only/,
  },
  claim: {
    spec: { volumes: [{ name: 'data', persistentVolumeClaim: { claimName: 'data' } }] },
    culprit: 'claim',
    cause: 'volume',
    says: /storage class fast, which does not exist/,
  },
  selector: {
    spec: {},
    culprit: 'selector',
    cause: 'routing',
    says: /selects app=other, which matches no pod/,
  },
  stranded: { spec: { nodeName: 'dead' }, culprit: 'node/dead', cause: 'down', says: /stopped posting/ },
  probe: {
    spec: {},
    culprit: 'probe',
    cause: 'probe',
    says: /asks port 8081; the container listens on 8080/,
  },
};
const NAMESPACES = [...Object.keys(FAULTS), 'shop'];

let plane: ControlPlane;
let dev: Awaited<ReturnType<typeof startDev>>;
let kubeconfig: string;
/** The same account by `url`, for what runs inside Jest, which cannot load the kubeconfig's library. */
let direct: object;

function application(name: string, spec: object = {}, tag = 'v1') {
  const [metadata, labels] = [{ name, namespace: name }, { app: name }];
  const container = {
    ...{ name, image: `registry.test/${name}:${tag}`, ports: [{ containerPort: 8080 }] },
    env: [{ name: 'API_PHRASE', value: 'hunter2' }],
    readinessProbe: { tcpSocket: { port: name === 'probe' ? 8081 : 8080 } },
  };
  const template = { metadata: { labels }, spec: { containers: [container], ...spec } };
  const selector = name === 'selector' ? { app: 'other' } : labels;
  return [
    {
      apiVersion: 'apps/v1',
      kind: 'Deployment',
      metadata,
      spec: { selector: { matchLabels: labels }, template },
    },
    { apiVersion: 'v1', kind: 'Service', metadata, spec: { selector, ports: [{ port: 8080 }] } },
  ];
}

const setStatus = (target: string[], status: object) =>
  plane.kubectl('patch', ...target, '--subresource=status', '--type=merge', '-p', JSON.stringify({ status }));

async function addNode(name: string, ready: object, { labels = {}, taints = [] as object[] } = {}) {
  await plane.apply({ apiVersion: 'v1', kind: 'Node', metadata: { name, labels } });
  // The API server taints a new node as not ready, and the controller that would lift that is off.
  await plane.kubectl('patch', 'node', name, '--type=merge', '-p', JSON.stringify({ spec: { taints } }));
  await setStatus(['node', name], {
    allocatable: { cpu: '8', memory: '8Gi', pods: '50' },
    conditions: [{ type: 'Ready', lastTransitionTime: now(), ...ready }],
  });
}

/** Does the kubelet's part. */
async function run(name: string, ready: boolean) {
  const pod = await until(`a placed pod of ${name}`, async () => {
    const [first] = (await plane.get('pods', '-n', name)).items;
    return first?.spec.nodeName && first;
  });
  await setStatus(['pod', pod.metadata.name, '-n', name], {
    ...{
      phase: 'Running',
      startTime: now(),
      conditions: [{ type: 'Ready', status: ready ? 'True' : 'False', lastTransitionTime: now() }],
    },
    containerStatuses: [
      {
        name,
        ready,
        restartCount: 0,
        image: 'x',
        imageID: '',
        state: { running: { startedAt: new Date(Date.now() - 60_000).toISOString() } },
      },
    ],
  });
}

async function briefFor(name: string) {
  const labels = { alertname: `Failing-${name}`, severity: 'critical', service: name, namespace: name };
  const alerts = [{ status: 'firing', labels, annotations: {}, startsAt: now() }];
  const [id] = (await dev.post('/webhooks/alertmanager', { version: '4', status: 'firing', alerts })).body
    .incidents;
  return {
    id,
    brief: await until('the brief', async () => (await dev.get(`/api/incidents/${id}`)).body.brief, 110_000),
  };
}

beforeAll(async () => {
  mkdirSync(join(folder, 'plane'));
  plane = await startControlPlane(join(folder, 'plane'), { controllerManager: true, scheduler: true });
  await plane.apply(
    ...[...NAMESPACES, 'sitrep'].map((name) => ({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } })),
  );
  const roles = await plane.helm(
    ...[
      'template',
      'sitrep',
      CHART,
      '-n',
      'sitrep',
      '-f',
      join(CHART, 'ci/example-values.yaml'),
      '--set=rbac.actions.scale=true',
    ],
    ...['-s', 'templates/rbac-read.yaml', '-s', 'templates/rbac-actions.yaml'],
  );
  await plane.apply(
    ...roles.split(/^---$/m).flatMap((text) => parse(text) ?? []),
    { apiVersion: 'v1', kind: 'ServiceAccount', metadata: { name: 'sitrep-worker', namespace: 'sitrep' } },
    {
      apiVersion: 'v1',
      kind: 'ResourceQuota',
      metadata: { name: 'team', namespace: 'quota' },
      spec: { hard: { pods: '0' } },
    },
    {
      ...{ apiVersion: 'v1', kind: 'PersistentVolumeClaim', metadata: { name: 'data', namespace: 'claim' } },
      spec: {
        storageClassName: 'fast',
        accessModes: ['ReadWriteOnce'],
        resources: { requests: { storage: '1Gi' } },
      },
    },
  );
  const account = await plane.credentials('sitrep', 'sitrep-worker');
  kubeconfig = account.kubeconfig;
  direct = { url: plane.url, auth: { bearer: account.token }, tls: { caFile: plane.caFile } };
  await addNode('well', { status: 'True' });
  await addNode(
    'gpu',
    { status: 'True' },
    { labels: { pool: 'gpu' }, taints: [{ key: 'gpu', value: 'only', effect: 'NoSchedule' }] },
  );
  await addNode(
    'dead',
    { status: 'Unknown', message: 'Kubelet stopped posting node status.' },
    { taints: [{ key: 'node.kubernetes.io/unreachable', effect: 'NoSchedule' }] },
  );
  await until('the quota', async () => (await plane.get('quota', 'team', '-n', 'quota')).status.used);
  await plane.apply(
    ...application('shop'),
    ...Object.entries(FAULTS).flatMap(([name, { spec }]) => application(name, spec)),
  );
  await Promise.all([run('shop', true), run('selector', true), run('probe', false)]);
  await until(
    'the refusals',
    async () => {
      const events = await plane.kubectl('get', 'events', '-A');
      return [
        /exceeded quota/,
        /"gone" not found/,
        /^taint .*untolerated/m,
        /unbound/,
        /"fast" not found/,
      ].every((one) => one.test(events));
    },
    120_000,
  );
  dev = await startDev({
    settings: { sources: [{ type: 'kubernetes', kubeconfig, namespaces: NAMESPACES, besideLogs: true }] },
  });
}, 400_000);
afterAll(async () => {
  await dev?.stop();
  await plane?.stop();
  rmSync(folder, { recursive: true, force: true });
});

it.each(Object.entries(FAULTS))(
  'names the %s, under the shipped role',
  async (name, { culprit, cause, says }) => {
    const { brief } = await briefFor(name);
    expect(brief.suspects[0]).toMatchObject({ service: culprit, cause, confidence: 'high' });
    expect(JSON.stringify(brief.evidence)).toMatch(says);
    expect(JSON.stringify(brief)).not.toMatch(/forbidden"|hunter2/);
  },
);

it('suspects nothing in a healthy namespace', async () => {
  const { brief } = await briefFor('shop');
  expect(brief.suspects.filter(({ confidence }: { confidence: string }) => confidence !== 'low')).toEqual([]);
});

it("shows the objects and their events, and saves a snapshot that gives the same lead, as kubectl's own does", async () => {
  const { id } = await briefFor('claim');
  const page = await fetch(`${dev.url}/incidents/${id}`, { headers: { authorization: `Bearer ${TOKEN}` } });
  expect(await page.text()).toMatch(
    /Objects involved.*PersistentVolumeClaim\/data.*Recent events.*ProvisioningFailed/s,
  );

  const out = join(folder, 'captured');
  const lead = async () => JSON.parse((await runSitrep(['triage', out, '--json'])).stdout).suspects[0];
  expect(
    await runSitrep(['capture', id, '--out', out, '--url', dev.url], { SITREP_TOKEN: TOKEN }),
  ).toMatchObject({ code: 0 });
  expect(await lead()).toMatchObject({ service: 'claim', cause: 'volume' });
  expect(gunzipSync(readFileSync(join(out, 'cluster.json.gz'))).toString()).not.toContain('hunter2');
  rmSync(join(out, 'cluster.json.gz'));
  writeFileSync(
    join(out, 'cluster.yaml'),
    await plane.kubectl('get', 'all,events,pvc,nodes', '-n', 'claim', '-o', 'yaml'),
  );
  expect(await lead()).toMatchObject({ service: 'claim', cause: 'volume' });
});

it('is set up by init from the current context, and doctor tells what a role lacks', async () => {
  const out = join(folder, 'sitrep.yaml');
  const made = await runSitrep(['init', '--kubernetes', '--namespaces', 'shop', '--out', out], {
    KUBECONFIG: kubeconfig,
  });
  expect(made.stderr).toContain('1 workload in context test (shop)');
  const [source] = parse(readFileSync(out, 'utf8')).sources;
  expect(source).toEqual({
    type: 'kubernetes',
    kubeconfig,
    context: 'test',
    namespaces: ['shop'],
    podLogs: true,
  });

  const doctor = async (file: string) =>
    (
      await runSitrep([
        'doctor',
        '--config',
        writeConfig(folder, { sources: [{ ...source, kubeconfig: file, podLogs: false }] }),
      ])
    ).stdout;
  expect(await doctor(kubeconfig)).toMatch(/kubernetes objects +\d+ objects\n/);
  await plane.kubectl(
    'create',
    'rolebinding',
    'view',
    '-n',
    'shop',
    '--clusterrole=view',
    '--serviceaccount=shop:default',
  );
  expect(await doctor((await plane.credentials('shop', 'default')).kubeconfig)).toMatch(
    /nodes, persistentvolumes, storageclasses: forbidden/,
  );
});

it("signs in with a context's exec plugin, for actions too, and names a context that is not there", async () => {
  const config = parse(readFileSync(kubeconfig, 'utf8'));
  const credential = JSON.stringify({ kind: 'ExecCredential', status: config.users[0].user });
  config.users[0].user = { exec: { command: 'echo', args: [credential] } };
  const shared = { kubeconfig: writeConfig(folder, config), namespaces: ['shop'] };
  const settings = {
    sources: [{ ...shared, type: 'kubernetes', context: 'dev' }],
    actions: [{ ...shared, type: 'kubernetes-restart', name: 'restart', context: 'test' }],
  };
  const { stdout } = await runSitrep(['doctor', '--config', writeConfig(folder, settings)]);
  expect(stdout).toContain('may patch deployments in shop');
  expect(stdout).toContain('no cluster for context dev (its contexts: test)');
});

it("reads a pod's log through the API server, from a stand-in for its kubelet", async () => {
  const tls = { cert: readFileSync(plane.caFile), key: readFileSync(plane.caFile.replace(/crt$/, 'key')) };
  const kubelet = await startStandIn((_, response) => void response.end(`${now()} ERROR no seats\n`), tls);
  try {
    await setStatus(['node', 'well'], {
      addresses: [{ type: 'InternalIP', address: '127.0.0.1' }],
      daemonEndpoints: { kubeletEndpoint: { Port: Number(new URL(kubelet.url).port) } },
    });
    const source = openSource(
      SourceSettings.parse({
        type: 'kubernetes',
        ...direct,
        namespaces: ['shop'],
        podLogs: true,
        events: false,
      }),
      '.',
    );
    const lines: object[] = [];
    const range = { from: Date.now() - 600_000, to: Date.now() + 600_000 };
    await source.readLogs!({ services: ['shop'], environment: null, range, signal }, (line) =>
      lines.push(line),
    );
    expect(lines).toMatchObject([{ service: 'shop', message: 'ERROR no seats' }]);
  } finally {
    await kubelet.close();
  }
});

it('rolls back, restarts and scales, each once', async () => {
  const deployment = () => plane.get('deployment', 'shop', '-n', 'shop');
  const reaches = (revision: string) =>
    until(
      `revision ${revision}`,
      async () => (await deployment()).metadata.annotations['deployment.kubernetes.io/revision'] === revision,
    );
  async function act(type: string, parameters: object, settings = {}) {
    const action = openAction({ type: `kubernetes-${type}`, ...direct, namespaces: ['shop'], ...settings });
    const plan = await planOf(action, { service: 'shop', ...parameters }, { key: `sitrep-${type}` });
    expect(await action.lookUp(plan, signal)).toBe('absent');
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'done' });
    expect(await action.lookUp(plan, signal)).toMatchObject({ status: 'done' });
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'stopped' });
  }
  await plane.apply(...application('shop', {}, 'v2'));
  await reaches('2');
  await act('rollback', { version: 'v1' });
  await reaches('3');
  await act('restart', {});
  await reaches('4');
  await act('scale', { replicas: 3 }, { maxReplicas: 5 });
  expect((await deployment()).spec).toMatchObject({
    replicas: 3,
    template: { spec: { containers: [{ image: 'registry.test/shop:v1' }] } },
  });
});

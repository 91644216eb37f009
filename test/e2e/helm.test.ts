// The chart on a real API server. Its pods are admitted there, and run here as local processes.
import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { parse, parseAllDocuments } from 'yaml';
import { openDatabase } from '../../db/database.ts';
import { bodyOf, firing } from '../support/alerts.ts';
import { type ControlPlane, startControlPlane } from '../support/control-plane.ts';
import { runPod } from '../support/local-pod.ts';
import { apiAt, scratchDir, type SitrepProcess, TOKEN, writeConfig } from '../support/sitrep.ts';
import { type StandIn, startStandIn } from '../support/stand-in.ts';
import { until } from '../support/until.ts';

const CHART = 'deploy/helm/sitrep';
const EXAMPLE = `${CHART}/ci/example-values.yaml`;
const SENDER_TOKEN = 'the-token-of-alertmanager';

/** Stands in for the Prometheus Operator's definition, with only the fields that the chart sets. */
const string = { type: 'string' };
const object = (properties: object) => ({ type: 'object', properties });
const MONITOR_DEFINITION = {
  apiVersion: 'apiextensions.k8s.io/v1',
  kind: 'CustomResourceDefinition',
  metadata: { name: 'servicemonitors.monitoring.coreos.com' },
  spec: {
    group: 'monitoring.coreos.com',
    scope: 'Namespaced',
    names: { kind: 'ServiceMonitor', plural: 'servicemonitors' },
    versions: [
      {
        ...{ name: 'v1', served: true, storage: true },
        schema: {
          openAPIV3Schema: object({
            spec: object({
              jobLabel: string,
              selector: object({ matchLabels: { type: 'object', additionalProperties: string } }),
              endpoints: { type: 'array', items: object({ port: string, path: string, interval: string }) },
            }),
          }),
        },
      },
    ],
  },
};

const dir = scratchDir();
const processes: SitrepProcess[] = [];
let cluster: ControlPlane;
let hook: StandIn;

beforeAll(async () => {
  cluster = await startControlPlane(dir, { controllerManager: true });
  hook = await startStandIn(() => ({ json: {} }));
});
afterAll(async () => {
  await Promise.all(processes.map((running) => running.stop('SIGKILL')));
  await Promise.all([cluster?.stop(), hook?.close()]);
  rmSync(dir, { recursive: true, force: true });
});

async function render(...settings: string[]) {
  const sets = settings.flatMap((setting) => ['--set', setting]);
  const text = await cluster.helm('template', 'sitrep', CHART, '-f', EXAMPLE, ...sets);
  return parseAllDocuments(text).map((document) => document.toJS());
}

describe('the chart', () => {
  it('passes a strict lint, and has the version of the package', async () => {
    expect(await cluster.helm('lint', '--strict', CHART, '-f', EXAMPLE)).toContain('0 chart(s) failed');
    const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
    expect(parse(readFileSync(`${CHART}/Chart.yaml`, 'utf8')).appVersion).toBe(version);
  });

  it.each([
    ['image.repository=', 'Set image.repository'],
    ['temporal.address=', 'Set temporal.address'],
    ['database.url=postgres://sitrep@db/sitrep', 'Set one of database'],
    ['database.urlSecret.name=,database.url=postgres://sitrep:secret@db/sitrep', '/database/url'],
    ['tokenSecret.name=,config.auth=null', 'without authentication'],
    ['worker.replica=3', "'replica' not allowed"],
  ])('refuses %s', (setting, why) => expect(render(setting)).rejects.toThrow(why));

  it('keeps reads to the namespaces listed, and grants no change unless asked', async () => {
    const objects = await render('rbac.read.namespaces={shop,bank}', 'rbac.actions.namespaces=null');
    const roles = objects.filter(({ kind }) => kind.endsWith('Role'));
    expect(roles.map(({ kind, metadata }) => `${kind} ${metadata.namespace}`)).toEqual([
      'Role shop',
      'Role bank',
    ]);
    const verbs = roles.flatMap(({ rules }) => rules.flatMap((rule) => rule.verbs));
    expect(new Set(verbs)).toEqual(new Set(['get', 'list']));
  });
});

describe('a release under the restricted pod security level', () => {
  const podsFor = async (component: string) =>
    (await cluster.get('-n', 'ops', 'pods', '-l', `app.kubernetes.io/component=${component}`)).items;
  async function start(pod) {
    const started = await runPod(cluster, pod, dir);
    processes.push(started);
    return started;
  }

  /** The example's values, with this test's servers in place of the ones that it names. */
  function localValues() {
    const { config } = parse(readFileSync(EXAMPLE, 'utf8'));
    const connection = {
      url: cluster.url,
      tls: { caFile: cluster.caFile },
      auth: { bearer: '${POD_TOKEN}' },
    };
    const local = (entry) => ({ ...entry, ...(entry.type === 'hook' ? { url: hook.url } : connection) });
    return writeConfig(dir, {
      temporal: { address: process.env.TEST_TEMPORAL_ADDRESS },
      extraEnv: [{ name: 'TEMPORAL_TASK_QUEUE', value: 'helm' }],
      config: {
        sources: config.sources.filter(({ type }) => type === 'kubernetes').map(local),
        actions: config.actions.map(local),
      },
    });
  }

  /** Helm waits for the migration, so its pod is run meanwhile. Gives what that printed. */
  async function release(verb: string, ...more: string[]) {
    const helm = cluster.helm(
      verb,
      'sitrep',
      CHART,
      '-n',
      'ops',
      '-f',
      EXAMPLE,
      '-f',
      localValues(),
      ...more,
    );
    const migrate = async () => {
      const pod = await until('the migration', async () =>
        (await podsFor('migrate')).find(({ status }) => status.phase === 'Pending'),
      );
      const { code, stdout, stderr } = await (await start(pod)).exited;
      if (code !== 0) throw new Error(stderr);
      const patch = ['--subresource=status', '-p', '{"status":{"phase":"Succeeded"}}'];
      await cluster.kubectl('-n', 'ops', 'patch', 'pod', pod.metadata.name, ...patch);
      return stdout + stderr;
    };
    return (await Promise.all([migrate(), helm]))[0];
  }

  beforeAll(async () => {
    const url = new URL(process.env.TEST_DATABASE_URL!);
    url.pathname = '/helm';
    const server = openDatabase(process.env.TEST_DATABASE_URL!, 1);
    await server.query('CREATE DATABASE helm').finally(() => server.close());

    const namespace = (name: string, labels = {}) => ({
      apiVersion: 'v1',
      kind: 'Namespace',
      metadata: { name, labels },
    });
    const secret = (name: string, stringData: object) => ({
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, namespace: 'ops' },
      stringData,
    });
    await cluster.apply(
      MONITOR_DEFINITION,
      namespace('shop'),
      namespace('ops', { 'pod-security.kubernetes.io/enforce': 'restricted' }),
      secret('sitrep-db-app', { uri: url.href }),
      secret('sitrep', { token: TOKEN }),
      secret('sitrep-env', { SENDER_TOKEN }),
      secret('sitrep-hook', { secret: randomUUID() }),
    );
    await until('the definition', () => cluster.kubectl('get', 'servicemonitors').then(() => true));
  });

  it('migrates first, and has its pods admitted where an ordinary one is not', async () => {
    expect(await release('install')).toContain('0001');
    await until(
      'two pods of each role',
      async () => (await podsFor('api')).length + (await podsFor('worker')).length === 4,
    );
    await expect(cluster.kubectl('-n', 'ops', 'run', 'plain', '--image=plain')).rejects.toThrow(
      'violates PodSecurity',
    );
    for (const { spec } of [...(await podsFor('api')), ...(await podsFor('worker'))]) {
      expect(spec.containers).toMatchObject([
        {
          securityContext: { readOnlyRootFilesystem: true },
          resources: { limits: { memory: expect.any(String) } },
        },
      ]);
    }
    await until('each budget to count its own pods', async () => {
      const { items } = await cluster.get('-n', 'ops', 'poddisruptionbudgets');
      return items.map(({ status }) => status.expectedPods).join() === '2,2';
    });
  });

  it.each([
    ['api', 'list pods -n shop', true],
    ['worker', 'list nodes', true],
    ['worker', 'patch deployments -n shop', true],
    ['api', 'patch deployments -n shop', false],
    ['worker', 'patch deployments -n ops', false],
    ['worker', 'patch deployments --subresource=scale -n shop', false],
    ['worker', 'list secrets -n shop', false],
    ['worker', 'get secrets -n ops', false],
  ])('lets the %s %s: %s', async (role, request, allowed) => {
    const asking = cluster.kubectl(
      'auth',
      'can-i',
      ...request.split(' '),
      `--as=system:serviceaccount:ops:sitrep-${role}`,
    );
    const answer = await asking.catch((error) => error.stdout);
    expect(answer.trim()).toBe(allowed ? 'yes' : 'no');
  });

  it('triages an alert, and rolls back once that is approved', async () => {
    const rolledOut = (count: number) =>
      until(
        'the rollout',
        async () => (await cluster.get('-n', 'shop', 'replicasets')).items.length === count,
      );
    // With pods, the brief would rightly blame the scheduler that this cluster lacks.
    await cluster.kubectl(
      '-n',
      'shop',
      'create',
      'deployment',
      'payments',
      '--image=payments:v1',
      '--replicas=0',
    );
    await rolledOut(1);
    await cluster.kubectl('-n', 'shop', 'set', 'image', 'deployment/payments', 'payments=payments:v2');
    await rolledOut(2);

    const roles = await Promise.all(['api', 'worker'].map(async (role) => start((await podsFor(role))[0])));
    for (const { container, url, until } of roles) {
      for (const { httpGet } of [container.startupProbe, container.readinessProbe, container.livenessProbe]) {
        await until(`${httpGet.path} answered`, async () => (await fetch(url + httpGet.path)).ok);
      }
      const [{ path }] = (await cluster.get('-n', 'ops', 'servicemonitor', 'sitrep')).spec.endpoints;
      expect((await fetch(url + path)).status).toBe(200);
    }

    const api = apiAt(roles[0].url);
    const id = await api
      .as(SENDER_TOKEN)
      .alert(bodyOf(firing('payments', { startsAt: new Date().toISOString() })));
    const { brief } = await api.briefed(id);
    expect(brief.suspects[0].service).toBe('payments');
    expect(JSON.stringify(brief.evidence)).toMatch(/\bv2\b/);

    const actions = `/api/incidents/${id}/actions`;
    await api.post(actions, { action: 'rollback', parameters: { service: 'payments', version: 'v1' } });
    const proposal = await until('the proposal', async () => (await api.incident(id)).actions[0]);
    expect((await api.post(`${actions}/${proposal.id}/approve`)).status).toBeLessThan(300);
    await until('the rollback', async () => {
      const { spec } = await cluster.get('-n', 'shop', 'deployment', 'payments');
      return spec.template.spec.containers[0].image === 'payments:v1';
    });
    for (const role of roles) expect((await role.stop()).code).toBe(0);
  });

  it('migrates again on an upgrade, and replaces the pods when only the settings change', async () => {
    expect(await release('upgrade', '--set', 'config.retention=30d')).not.toContain('0001');
    await until(
      'a new pod of each role',
      async () => (await podsFor('api')).length + (await podsFor('worker')).length === 6,
    );
    expect(JSON.parse(await cluster.helm('list', '-n', 'ops', '-o', 'json'))).toMatchObject([
      { revision: '2', status: 'deployed' },
    ]);
  });
});

import fc from 'fast-check';
import { NoEffectError } from '../../../connectors/actions/action.ts';
import { ClusterSettings, onceConnected } from '../../../connectors/kubernetes/cluster.ts';
import { InputError } from '../../../domain/errors.ts';
import { HOUR } from '../../../domain/time.ts';
import { losingAnswers, openAction, planOf, signal } from '../../support/actions.ts';
import { FakeCluster } from '../../support/kubernetes.ts';
import { type Handler, useStandIns } from '../../support/stand-in.ts';

const serve = useStandIns();
const env = [{ name: 'DSN', value: 'hunter2-in-plain-text' }];
const toV1 = { service: 'payments', version: 'v1' };

let cluster: FakeCluster;
const payments = () => cluster.deployment('payments');
const image = () => payments().spec.template.spec.containers[1].image;
beforeEach(() => {
  cluster = new FakeCluster();
  cluster.deploy('payments', 'v1', Date.now() - 9 * HOUR, env);
  cluster.deploy('payments', 'v2', Date.now() - HOUR, env);
});

async function open(kind: string, settings = {}, handler: Handler = cluster.handler) {
  const { url, requests } = await serve(handler);
  const limits = kind === 'scale' ? { maxReplicas: 10 } : {};
  const action = openAction({
    type: `kubernetes-${kind}`,
    url,
    namespaces: ['shop'],
    ...limits,
    ...settings,
  });
  return Object.assign(action, { requests });
}

describe('a rollback', () => {
  it('restores the whole template, which its plan names and does not hold', async () => {
    payments().metadata.annotations['kubernetes.io/change-cause'] = 'release v2';
    const action = await open('rollback');
    const deploy = { service: 'payments', version: 'v2', previousVersion: 'v1', time: '' };
    const plan = await planOf(action, action.undoing!(deploy)!);
    expect(plan).toMatchObject({
      title: 'Roll payments back from v2 to v1 (revision 1)',
      undo: 'kubectl rollout undo deployment/payments -n shop --to-revision=2',
    });
    expect(JSON.stringify(plan)).not.toContain('hunter2');
    expect(cluster.patches).toBe(0);

    expect(await action.perform(plan, signal)).toMatchObject({ status: 'done' });
    expect(payments().spec.template.spec.containers[1]).toMatchObject({
      image: expect.stringMatching(/:v1$/),
      env,
    });
    expect(payments().metadata.annotations).not.toHaveProperty(['kubernetes.io/change-cause']);
    expect(cluster.objects.replicasets).toHaveLength(2);
  });

  it.each([
    ['v1.4.0', '1.4.0'],
    ['sha-3f9a2c1', '3f9a2c1d0e5b7a8c9d0e1f2a3b4c5d6e7f8a9b0c'],
    ['@sha256:0123456789abcdef0123', '0123456789ab'],
  ])('finds the image %s by the version %s', async (tag, version) => {
    cluster.deploy('payments', tag);
    cluster.deploy('payments', 'v3');
    const action = await open('rollback');
    await action.perform(await planOf(action, { service: 'payments', version }), signal);
    expect(image()).toContain(tag);
  });

  it('goes back past a restart', async () => {
    const [restart, action] = [await open('restart'), await open('rollback')];
    await restart.perform(await planOf(restart, { service: 'payments' }), signal);
    expect((await planOf(action, toV1)).title).toContain('from v2 to v1');
    await expect(planOf(action, { ...toV1, version: 'v2' })).rejects.toThrow('already runs v2');
  });

  it('says why it cannot be proposed', async () => {
    const action = await open('rollback');
    await expect(planOf(action, { ...toV1, version: 'v0' })).rejects.toThrow('it has v2, v1');
    await expect(planOf(action, { ...toV1, service: 'cart' })).rejects.toThrow('no Deployment in shop');
    payments().spec.paused = true;
    await expect(planOf(action, toV1)).rejects.toThrow('paused');
  });

  it('stops when its ReplicaSet has been pruned', async () => {
    const action = await open('rollback');
    const plan = await planOf(action, toV1);
    cluster.objects.replicasets!.shift();
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'stopped' });
  });

  it('goes ahead when only the number of pods has changed', async () => {
    const action = await open('rollback');
    const plan = await planOf(action, toV1);
    payments().spec.replicas = 9;
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'done' });
  });

  it('warns of Argo CD', async () => {
    payments().metadata.annotations['argocd.argoproj.io/tracking-id'] = 'shop';
    expect((await planOf(await open('rollback'), toV1)).undo).toContain('Argo CD manages');
  });
});

describe.each([
  { kind: 'rollback', parameters: toV1, meddle: () => cluster.deploy('payments', 'v3') },
  { kind: 'restart', parameters: { service: 'payments' }, meddle: () => cluster.deploy('payments', 'v3') },
  {
    kind: 'scale',
    parameters: { service: 'payments', replicas: 6 },
    meddle: () => (payments().spec.replicas = 4),
  },
])('kubernetes-$kind', ({ kind, parameters, meddle }) => {
  it("names Helm's --force-conflicts where it takes a field from the chart", async () => {
    const action = await open(kind);
    expect((await planOf(action, parameters)).undo).not.toContain('Helm');
    payments().metadata.annotations['meta.helm.sh/release-name'] = 'shop';
    const plan = await planOf(action, parameters);
    const { result } = await action.perform(plan, signal);
    const warned = [plan.undo, result].map((text) => text.includes('shop needs --force-conflicts'));
    expect(warned).toEqual([kind !== 'restart', kind !== 'restart']);
  });

  it('is found after a lost answer, and cannot be made twice', async () => {
    const action = await open(kind, {}, losingAnswers(cluster.handler));
    const plan = await planOf(action, parameters);
    expect(await action.lookUp(plan, signal)).toBe('absent');
    await expect(action.perform(plan, signal)).rejects.not.toBeInstanceOf(NoEffectError);
    expect(await action.lookUp(plan, signal)).toMatchObject({ status: 'done' });
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'stopped' });
    expect(cluster.patches).toBe(1);
  });

  it('stops when the Deployment has changed, and then cannot vouch for a lost request', async () => {
    const action = await open(kind);
    const plan = await planOf(action, parameters);
    meddle();
    expect(await action.perform(plan, signal)).toMatchObject({ status: 'stopped' });
    expect(await action.lookUp(plan, signal)).toMatchObject({ status: 'unknown' });
    expect(cluster.patches).toBe(0);
  });

  it('stops when it changes between the check and the patch', async () => {
    const action = await open(kind, {}, (request, response) => {
      if (request.method === 'PATCH') meddle();
      return cluster.handler(request, response);
    });
    expect(await action.perform(await planOf(action, parameters), signal)).toMatchObject({
      status: 'stopped',
    });
    expect(cluster.patches).toBe(0);
  });

  it('knows whether it is allowed', async () => {
    const action = await open(kind);
    expect(await action.check(signal)).toContain('may patch deployments');
    cluster.mayPatch = false;
    await expect(action.check(signal)).rejects.toThrow('does not let Sitrep patch');
    await expect(action.perform(await planOf(action, parameters), signal)).rejects.toThrow(NoEffectError);
  });
});

describe('scaling', () => {
  it.each([0, 11, 2.5, 3])('refuses %d replicas', async (replicas) => {
    await expect(planOf(await open('scale'), { service: 'payments', replicas })).rejects.toThrow(InputError);
  });

  it('starts from none', async () => {
    payments().spec.replicas = 0;
    const action = await open('scale');
    await action.perform(await planOf(action, { service: 'payments', replicas: 2 }), signal);
    expect(payments().spec.replicas).toBe(2);
  });

  it('does not fight an autoscaler', async () => {
    const spec = { scaleTargetRef: { kind: 'Deployment', name: 'payments' } };
    cluster.add('horizontalpodautoscalers', 'pay', { spec });
    await expect(planOf(await open('scale'), { service: 'payments', replicas: 6 })).rejects.toThrow(
      'autoscaler pay',
    );
  });
});

it('finds a service by its label or its other name, and never guesses between two', async () => {
  payments().metadata.labels = { team: 'pay' };
  const action = await open('restart', { serviceLabel: 'team', serviceNames: { billing: 'pay' } });
  expect((await planOf(action, { service: 'billing' })).request.url).toMatch(/deployments\/payments$/);
  cluster.deploy('payments-canary', 'v3').metadata.labels = { team: 'pay' };
  await expect(planOf(action, { service: 'billing' })).rejects.toThrow('several Deployments');
});

it("sends a pod's own token to no configured URL", async () => {
  const auth = (settings: object) =>
    onceConnected(ClusterSettings.parse({ namespaces: ['shop'], ...settings }), '.', ({ auth }) => auth)();
  expect(await auth({})).toHaveProperty('bearerFile');
  expect(await auth({ url: 'https://other.invalid' })).toBeUndefined();
});

it('lets no name into a URL', async () => {
  const action = await open('rollback');
  const name = fc.string({ unit: fc.constantFrom('payments', '..', '/', '?', '#', '%2f', ',', '=', ' ') });
  await fc.assert(
    fc.asyncProperty(name, name, async (service, version) => {
      await expect(planOf(action, { service, version })).rejects.toThrow(InputError);
    }),
    { numRuns: 50 },
  );
  for (const { url } of action.requests) {
    expect(url.pathname + url.search).toMatch(
      /^\/apis\/apps\/v1\/namespaces\/shop\/(deployments\?|replicasets\?labelSelector=app%3Dpayments&)limit=250$/,
    );
  }
  expect(() => openAction({ type: 'kubernetes-restart', namespaces: ['a/../b'] })).toThrow('namespace');
});

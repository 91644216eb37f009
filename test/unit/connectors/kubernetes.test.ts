import { logChanges } from '../../../analysis/logs/changes.ts';
import { createLogDigester } from '../../../analysis/logs/digest.ts';
import { SourceSettings, openSource } from '../../../connectors/registry.ts';
import type { AlertContext } from '../../../domain/context.ts';
import type { LogLine } from '../../../domain/telemetry.ts';
import { HOUR, MINUTE, SECOND, toIso } from '../../../domain/time.ts';
import { openAction, planOf, signal } from '../../support/actions.ts';
import { FakeCluster } from '../../support/kubernetes.ts';
import { describeSourceContract } from '../../support/source-contract.ts';
import { useStandIns } from '../../support/stand-in.ts';

const NOW = Date.parse('2026-03-02T15:00:00Z');
const ago = (minutes: number) => NOW - minutes * MINUTE;
const range = { from: ago(60), to: NOW };
const request = { services: ['payments', 'cart', 'db'], environment: null, range, signal };
const open = (settings: object) =>
  openSource(SourceSettings.parse({ type: 'kubernetes', namespaces: ['shop'], ...settings }), '.');

function clusterWith(...history: [tag: string, minutesAgo: number][]) {
  const cluster = new FakeCluster();
  for (const [tag, minutes] of history) cluster.deploy('payments', tag, ago(minutes));
  return cluster;
}

const busy = () => {
  const cluster = clusterWith(['v1', 900], ['v2', 10]);
  cluster.deploy('cart', 'v7', ago(900));
  cluster.deploy('search', 'v3', ago(5));
  return cluster;
};
const found = [{ service: 'payments', version: 'v2', previousVersion: 'v1', time: toIso(ago(10)) }];

describeSourceContract('Kubernetes', {
  async read(settings, signal) {
    const read = await open({ ...settings, namespaces: ['shop'] }).readDeploys!({ ...request, signal });
    return { items: read?.deploys ?? [], gaps: read?.gaps ?? [] };
  },
  found: { routes: busy().handler, items: found },
  paged: { routes: Object.assign(busy(), { pageSize: 1 }).handler, items: found },
  empty: new FakeCluster().handler,
  partial: {
    routes: (() => {
      const cluster = Object.assign(busy(), { pageSize: 1 });
      for (let more = 0; more < 20; more++) cluster.deploy(`worker-${more}`, 'v1');
      return cluster.handler;
    })(),
    gap: /only the first 20 deployments in shop/,
  },
});

const serve = useStandIns();
const sourceOver = async (cluster: FakeCluster, settings = {}) =>
  open({ url: (await serve(cluster.handler)).url, ...settings });

describe('rollouts', () => {
  async function historyOf(cluster: FakeCluster) {
    const { deploys } = (await (await sourceOver(cluster)).readDeploys!(request))!;
    return deploys.map(
      (one) => `${one.previousVersion} > ${one.version}, ${(NOW - Date.parse(one.time)) / MINUTE}`,
    );
  }

  it('are in the order of their revisions, past the ninth', async () => {
    const old = Array.from({ length: 9 }, (_, index): [string, number] => [`v${index + 1}`, 900 - index]);
    expect(await historyOf(clusterWith(...old, ['v10', 20], ['v11', 5]))).toEqual([
      'v9 > v10, 20',
      'v10 > v11, 5',
    ]);
  });

  it('date a reused ReplicaSet by its event, or else by the end of the rollout', async () => {
    const cluster = clusterWith(['v1', 900], ['v2', 50], ['v1', 30], ['v2', 10]);
    expect(await historyOf(cluster)).toEqual(['v1 > v2, 50', 'v2 > v1, 30', 'v1 > v2, 10']);
    cluster.objects.events = [];
    expect(await historyOf(cluster)).toEqual(['v1 > v2, 50', 'v1 > v2, 8']);
  });

  it('name no previous version that has been pruned', async () => {
    const cluster = clusterWith(['v1', 900], ['v2', 800], ['v3', 10]);
    cluster.objects.replicasets!.splice(1, 1);
    expect(await historyOf(cluster)).toEqual(['undefined > v3, 10']);
  });

  it('leave out a restart', async () => {
    const cluster = clusterWith(['v1', 900]);
    const deployment = cluster.deployment('payments');
    deployment.spec.template.metadata.annotations = { 'kubectl.kubernetes.io/restartedAt': toIso(ago(5)) };
    cluster.reconcile(deployment, ago(5));
    expect(await historyOf(cluster)).toEqual([]);
  });

  it('tell a change of settings from its image, so that it can be rolled back', async () => {
    const cluster = clusterWith(['v1', 900]);
    cluster.deploy('payments', 'v1', ago(5), [{ name: 'POOL', value: '1' }]);
    const { url } = await serve(cluster.handler);
    const [deploy] = (await open({ url }).readDeploys!(request))!.deploys;
    expect(deploy!.version).toMatch(/^v1\+\w{9}$/);

    const action = openAction({ type: 'kubernetes-rollback', url, namespaces: ['shop'] });
    await action.perform(await planOf(action, action.undoing!(deploy!)!), signal);
    expect(cluster.deployment('payments').spec.template.spec.containers[1].env).toEqual([]);
  });

  it('are worth a retry when one namespace is refused and the other is down', async () => {
    const { url } = await serve((seen) => ({ status: seen.url.pathname.includes('vault') ? 403 : 503 }));
    const reading = open({ url, namespaces: ['vault', 'shop'] }).readDeploys!(request);
    await expect(reading).rejects.toMatchObject({ transient: true });
  });

  it('say which namespace was refused, and nothing of services that are not there', async () => {
    const source = await sourceOver(busy(), { namespaces: ['shop', 'vault'] });
    const gaps = [expect.stringMatching(/^vault: Kubernetes answered 403/)];
    expect(await source.readDeploys!(request)).toMatchObject({ deploys: found, gaps });
    expect((await source.describe!(request)).services).toEqual(['cart', 'payments', 'search']);
    expect(
      await (
        await sourceOver(busy())
      ).readDeploys!({ ...request, services: ['lambda'] }),
    ).toBeUndefined();
  });
});

describe('warnings', () => {
  const between = (first: number, last: number, count: number) => ({
    ...{ firstTimestamp: toIso(ago(first)), lastTimestamp: toIso(ago(last)), count },
  });
  async function linesOf(cluster: FakeCluster, settings = {}) {
    const lines: LogLine[] = [];
    const { gaps } = await (
      await sourceOver(cluster, settings)
    ).readLogs!(request, (line) => lines.push(line));
    return { lines, gaps };
  }

  it('belong to the workload, whether or not its pod is still there', async () => {
    const cluster = busy();
    const terminated = { reason: 'OOMKilled', exitCode: 137, finishedAt: toIso(ago(3)) };
    cluster.add('pods', 'db-0', {
      metadata: { ownerReferences: [{ kind: 'StatefulSet', name: 'db', uid: '1' }] },
      status: { containerStatuses: [{ name: 'postgres', lastState: { terminated } }] },
    });
    cluster.event('Pod', 'payments-7d9f8b6c5-x2x4z', {
      reason: 'Failed',
      message: 'ErrImagePull',
      ...between(4, 4, 1),
    });
    cluster.event('ReplicaSet', 'cart-5c4b8d', {
      reason: 'FailedCreate',
      eventTime: '2026-03-02T14:58:00.000000Z',
    });
    cluster.event('Pod', 'search-7d9f8b6c5-x2x4z', { reason: 'BackOff', ...between(4, 4, 1) });
    cluster.event('Node', 'db', { reason: 'Rebooted', ...between(4, 4, 1) });
    expect((await linesOf(cluster)).lines).toMatchObject([
      { service: 'cart', time: ago(2), level: 'error' },
      { service: 'payments', time: ago(4), message: 'Kubernetes Failed: ErrImagePull' },
      { service: 'db', time: ago(3), level: 'error', message: expect.stringContaining('OOMKilled') },
    ]);
  });

  it('count only the repeats that fall within the range', async () => {
    const cluster = busy();
    const series = { count: 12_001, lastObservedTime: toIso(NOW) };
    cluster.event('Pod', 'db-0', { reason: 'Unhealthy', eventTime: toIso(NOW - 2 * HOUR), series });
    const { lines } = await linesOf(cluster);
    expect(lines).toHaveLength(100);
    expect(lines.reduce((sum, { weight }) => sum + weight!, 0)).toBeCloseTo(6001);
    expect(lines.filter(({ time }) => time < range.from || time > range.to)).toEqual([]);
  });

  it('lead the log analysis to a crash loop', async () => {
    const cluster = busy();
    const message = 'Back-off restarting failed container payments';
    cluster.event('Pod', 'payments-7d9f8b6c5-x2x4z', { reason: 'BackOff', message, ...between(6, 0, 25) });
    const digester = createLogDigester({ alertTime: ago(2), range } as AlertContext);
    for (let time = range.from; time < NOW; time += 5 * SECOND)
      digester.add({ time, service: 'cart', message: 'ok' });
    for (const line of (await linesOf(cluster)).lines) digester.add(line);
    const [change] = logChanges(digester.finish(), ago(6));
    expect(change).toMatchObject({
      service: 'payments',
      kind: 'new',
      template: expect.stringContaining(message),
    });
    expect(change!.strength).toBeGreaterThan(0.4);
  });

  it('are no change when they go on all through the range', async () => {
    const cluster = busy();
    cluster.event('Pod', 'payments-7d9f8b6c5-x2x4z', { reason: 'BackOff', ...between(600, 0, 2500) });
    const digester = createLogDigester({ alertTime: ago(2), range });
    for (const line of (await linesOf(cluster)).lines) digester.add(line);
    const digest = digester.finish();
    expect(digest.lineCount).toBe(100);
    expect(logChanges(digest, ago(6))).toEqual([]);
  });

  it('do not pass for the logs', async () => {
    expect(await linesOf(busy())).toEqual({ lines: [], gaps: ['Kubernetes gives only warning events'] });
    expect((await linesOf(busy(), { besideLogs: true })).gaps).toEqual([]);
    expect((await sourceOver(busy(), { events: false })).readLogs).toBeUndefined();
  });
});

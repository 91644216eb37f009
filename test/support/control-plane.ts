import { execFile, execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serve } from '../../cli/stack/child.ts';
import { freePort } from '../../cli/stack/ports.ts';
import { until } from './until.ts';

export interface ControlPlaneOptions {
  /** Deployments then make ReplicaSets, pods and events, and namespaces get their default account. */
  controllerManager?: boolean;
  /** Pods are then bound to the nodes that a test creates, or marked unschedulable. */
  scheduler?: boolean;
}

const flags = (values: Record<string, string | number | boolean>) =>
  Object.entries(values).map(([name, value]) => `--${name}=${value}`);

/** A real etcd and Kubernetes API server with RBAC, from conda-forge's packages. With no kubelet, no pod runs. */
export async function startControlPlane(folder: string, options: ControlPlaneOptions = {}) {
  const etcdUrl = `http://127.0.0.1:${await freePort()}`;
  const peerUrl = `http://127.0.0.1:${await freePort()}`;
  const port = await freePort();
  const url = `https://127.0.0.1:${port}`;
  const token = randomUUID();

  // One key serves TLS and signs the accounts' tokens.
  const [caFile, keyFile] = [join(folder, 'server.crt'), join(folder, 'server.key')];
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=kubernetes -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', keyFile, '-out', caFile], { stdio: 'ignore' });
  writeFileSync(join(folder, 'tokens.csv'), `${token},admin,admin,system:masters\n`);

  function writeKubeconfig(bearer: string) {
    const file = join(folder, `${randomUUID()}.kubeconfig`);
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      'current-context': 'test',
      contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
      clusters: [{ name: 'test', cluster: { server: url, 'certificate-authority': caFile } }],
      users: [{ name: 'test', user: { token: bearer } }],
    };
    writeFileSync(file, JSON.stringify(config), { mode: 0o600 });
    return file;
  }
  const kubeconfig = writeKubeconfig(token);

  /** Runs `kubectl` or `helm` as the admin, with nothing of the developer's own set-up. */
  async function run(program: string, args: string[], input = '') {
    const env = { PATH: process.env.PATH, HOME: folder, KUBECONFIG: kubeconfig };
    const running = promisify(execFile)(program, args, { env, maxBuffer: 2 ** 28 });
    // One that ends without reading says why by itself.
    running.child.stdin!.on('error', () => {}).end(input);
    return (await running).stdout;
  }
  const kubectl = (...args: string[]) => run('kubectl', args);

  const servers: { stop(): Promise<void> }[] = [];
  async function start(name: string, values: Parameters<typeof flags>[0], ready: RegExp) {
    const own = join(folder, name);
    mkdirSync(own);
    const command = { name, file: name, args: flags(values), folder: own, cwd: own, signal: undefined };
    servers.unshift(await serve({ ...command, env: { PATH: process.env.PATH } }, (log) => ready.test(log)));
  }
  async function stop() {
    for (const server of servers.splice(0)) await server.stop();
  }

  try {
    await start(
      'etcd',
      {
        'listen-client-urls': etcdUrl,
        'advertise-client-urls': etcdUrl,
        'listen-peer-urls': peerUrl,
        'unsafe-no-fsync': true,
      },
      /ready to serve client requests/,
    );
    await start(
      'kube-apiserver',
      {
        'etcd-servers': etcdUrl,
        'bind-address': '127.0.0.1',
        'advertise-address': '127.0.0.1',
        // It would refuse to list a loopback address as the `kubernetes` Service's endpoint.
        'endpoint-reconciler-type': 'none',
        'secure-port': port,
        'tls-cert-file': caFile,
        'tls-private-key-file': keyFile,
        'token-auth-file': join(folder, 'tokens.csv'),
        'authorization-mode': 'RBAC',
        'service-account-issuer': url,
        'service-account-key-file': keyFile,
        'service-account-signing-key-file': keyFile,
        'service-cluster-ip-range': '10.96.0.0/16',
        'shutdown-watch-termination-grace-period': '1s',
      },
      /Serving securely/,
    );
    await until('the API server', () => kubectl('get', '--raw=/readyz'));
    const client = { kubeconfig, 'leader-elect': false, 'secure-port': 0 };
    if (options.controllerManager) {
      // With no kubelet to report, every node would be marked unreachable and its pods evicted.
      const controllers = '*,-node-lifecycle-controller';
      await start('kube-controller-manager', { ...client, controllers }, /Caches are synced/i);
    }
    if (options.scheduler) await start('kube-scheduler', client, /Starting Kubernetes Scheduler/);
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    url,
    caFile,
    /** The admin's. */
    token,
    kubeconfig,
    kubectl,
    helm: (...args: string[]) => run('helm', args),
    apply: (...items: object[]) =>
      run('kubectl', ['apply', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items })),
    get: async (...args: string[]) => JSON.parse(await kubectl('get', ...args, '-o', 'json')),
    /** What a pod that runs as this service account may do. */
    async credentials(namespace: string, account: string) {
      const bearer = (await kubectl('-n', namespace, 'create', 'token', account)).trim();
      return { token: bearer, kubeconfig: writeKubeconfig(bearer) };
    },
    stop,
  };
}
export type ControlPlane = Awaited<ReturnType<typeof startControlPlane>>;

/* eslint-disable @typescript-eslint/no-explicit-any -- the API server's objects are open JSON */
import { createHash, randomUUID } from 'node:crypto';
import { inspect, isDeepStrictEqual } from 'node:util';
import { MINUTE, toIso } from '../../domain/time.ts';
import type { Handler, Reply } from './stand-in.ts';

const REVISION = 'deployment.kubernetes.io/revision';
const GROUPS: Record<string, string> = {
  deployments: 'apis/apps/v1',
  replicasets: 'apis/apps/v1',
  statefulsets: 'apis/apps/v1',
  daemonsets: 'apis/apps/v1',
  pods: 'api/v1',
  events: 'api/v1',
  horizontalpodautoscalers: 'apis/autoscaling/v2',
};
const ROUTE = /^\/(api\/v1|apis\/\w+\/v\d)\/namespaces\/([a-z\d-]+)\/([a-z]+)(?:\/([a-z\d.-]+)(\/scale)?)?$/;

const failure = (status: number, message: string): Reply => ({ status, json: { kind: 'Status', message } });

/** An API server for the namespace `shop`, and as much of the Deployment controller as makes a history. */
export class FakeCluster {
  objects: Record<string, any[]> = Object.fromEntries(Object.keys(GROUPS).map((kind) => [kind, []]));
  pageSize = Infinity;
  mayPatch = true;
  /** Patches that were applied. */
  patches = 0;

  add(kind: string, name: string, { metadata, ...rest }: any, time = Date.now()) {
    const identity = { name, namespace: 'shop', uid: randomUUID(), creationTimestamp: toIso(time) };
    const object = { metadata: { ...identity, ...metadata }, ...rest };
    this.objects[kind]!.push(object);
    return object;
  }

  deployment(name: string) {
    return this.objects.deployments!.find(({ metadata }) => metadata.name === name);
  }

  /** As `kubectl apply` would, with a rollout that takes two minutes. */
  deploy(name: string, tag: string, time = Date.now(), env: object[] = []) {
    const selector = { matchLabels: { app: name } };
    const deployment =
      this.deployment(name) ??
      this.add('deployments', name, { metadata: { annotations: {} }, spec: { replicas: 3, selector } }, time);
    const containers = [
      { name: 'proxy', image: 'envoy:1.30' },
      { name, image: `registry.test:5000/shop/${name}${/^@/.test(tag) ? '' : ':'}${tag}`, env },
    ];
    const metadata = { creationTimestamp: null, labels: { app: name } };
    deployment.spec.template = { metadata, spec: { containers } };
    this.reconcile(deployment, time);
    return deployment;
  }

  reconcile(deployment: any, time = Date.now()) {
    const { metadata, spec } = deployment;
    const hash = createHash('sha256')
      .update(inspect(spec.template, { sorted: true, depth: null }))
      .digest('hex')
      .slice(0, 9);
    const name = `${metadata.name}-${hash}`;
    const template = structuredClone(spec.template);
    template.metadata.labels['pod-template-hash'] = hash;
    const ownerReferences = [{ kind: 'Deployment', name: metadata.name, uid: metadata.uid }];
    const own = { labels: template.metadata.labels, annotations: {}, ownerReferences };
    const { annotations } = (
      this.objects.replicasets!.find((set) => set.metadata.name === name) ??
      this.add('replicasets', name, { metadata: own, spec: { template } }, time)
    ).metadata;

    const [earlier, current] = [annotations[REVISION], metadata.annotations[REVISION] ?? '0'];
    if (earlier === current) return;
    const history = `${REVISION}-history`;
    if (earlier) annotations[history] = [annotations[history], earlier].filter(Boolean).join(',');
    annotations[REVISION] = metadata.annotations[REVISION] = String(Number(current) + 1);
    deployment.status = { conditions: [{ type: 'Progressing', lastUpdateTime: toIso(time + 2 * MINUTE) }] };
    this.event('Deployment', metadata.name, {
      ...{
        type: 'Normal',
        reason: 'ScalingReplicaSet',
        message: `Scaled up replica set ${name} from 0 to 1`,
      },
      ...{ firstTimestamp: toIso(time), lastTimestamp: toIso(time) },
    });
  }

  event(kind: string, name: string, fields: object) {
    const blank = { type: 'Warning', firstTimestamp: null, lastTimestamp: null, eventTime: null };
    this.add('events', `${name}.1`, { involvedObject: { kind, name }, ...blank, ...fields });
  }

  handler: Handler = ({ method, url, headers, body }) => {
    if (method === 'POST') {
      expect(url.pathname).toBe('/apis/authorization.k8s.io/v1/selfsubjectaccessreviews');
      expect(JSON.parse(body).spec.resourceAttributes).toMatchObject({ verb: 'patch', group: 'apps' });
      return { status: 201, json: { status: { allowed: this.mayPatch } } };
    }
    const [, group, namespace, kind = '', name, scale] = ROUTE.exec(url.pathname) ?? [];
    expect(`${group} ${kind}`).toBe(`${GROUPS[kind] ?? 'a known route'} ${kind}`);
    if (namespace !== 'shop') return failure(403, `${kind} is forbidden in the namespace "${namespace}"`);
    if (name === undefined) return this.#list(kind, url.searchParams);

    const deployment = this.deployment(name);
    if (!deployment) return failure(404, `deployments.apps "${name}" not found`);
    if (method === 'GET') return { json: deployment };
    expect([method, headers['content-type']]).toEqual(['PATCH', 'application/json-patch+json']);
    if (!this.mayPatch) return failure(403, `deployments.apps "${name}" is forbidden`);

    const { metadata, spec } = deployment;
    const before = scale
      ? { metadata, spec: spec.replicas > 0 ? { replicas: spec.replicas } : {} }
      : deployment;
    const after = patched(before, JSON.parse(body));
    if (!after) return failure(422, 'the server rejected our request due to an error in our request');
    if (scale) spec.replicas = after.spec.replicas;
    else if (!after.spec.template.spec?.containers) return failure(422, 'spec.containers: Required value');
    else this.reconcile(Object.assign(deployment, after));
    this.patches++;
    return { json: after };
  };

  #list(kind: string, query: URLSearchParams): Reply {
    const pairs = (name: string) => (query.get(name)?.split(',') ?? []).map((pair) => pair.split('='));
    const matching = this.objects[kind]!.filter(
      (object) =>
        pairs('labelSelector').every(([label, value]) => object.metadata.labels?.[label!] === value) &&
        pairs('fieldSelector').every(([field, value]) => at(object, field!.split('.')) === value),
    );
    // By name, as the real one does, which says nothing of age.
    matching.sort((a, b) => a.metadata.name.localeCompare(b.metadata.name));
    const from = Number(query.get('continue'));
    const to = from + Math.min(this.pageSize, Number(query.get('limit')));
    const metadata = to < matching.length ? { continue: String(to) } : {};
    return { json: { metadata, items: matching.slice(from, to) } };
  }
}

const at = (object: any, keys: string[]) => keys.reduce((inner, key) => inner?.[key], object);

/** RFC 6902: all of it or none. */
function patched(original: object, patch: { op: string; path: string; value: unknown }[]) {
  const object: any = structuredClone(original);
  for (const { op, path, value } of patch) {
    expect(['test', 'add', 'replace', 'remove']).toContain(op);
    const keys = path
      .split('/')
      .slice(1)
      .map((key) => key.replaceAll('~1', '/'));
    const [parent, key] = [at(object, keys.slice(0, -1)), keys.at(-1)!];
    if (!parent || (op !== 'add' && !(key in parent))) return undefined;
    if (op === 'test' && !isDeepStrictEqual(parent[key], value)) return undefined;
    if (op === 'remove') delete parent[key];
    else parent[key] = value;
  }
  return object;
}

import pLimit from 'p-limit';
import { z } from 'zod';
import { findAddresses } from '../../analysis/cluster/addresses.ts';
import type { ClusterObject, Kind } from '../../analysis/cluster/objects.ts';
import { InputError, SourceError } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import { count } from '../../domain/text.ts';
import { HttpError } from '../http/failure.ts';
import { throwIfAllFailed } from '../read-each.ts';
import type { Read, ReadRequest } from '../source.ts';
import type { Cluster } from './cluster.ts';
import { Intake } from './intake.ts';

const AT_ONCE = 4;
/** 25,000 objects of a kind in one namespace. */
const MAX_PAGES = 100;

type Resource = readonly [kind: Kind, group: string, plural: string];

/** What is listed, and so what the role in deploy/helm/sitrep/templates/rbac-read.yaml grants. */
export const NAMESPACED: Resource[] = [
  ['Pod', 'api/v1', 'pods'],
  ['Deployment', 'apis/apps/v1', 'deployments'],
  ['ReplicaSet', 'apis/apps/v1', 'replicasets'],
  ['StatefulSet', 'apis/apps/v1', 'statefulsets'],
  ['DaemonSet', 'apis/apps/v1', 'daemonsets'],
  ['Job', 'apis/batch/v1', 'jobs'],
  ['CronJob', 'apis/batch/v1', 'cronjobs'],
  ['Service', 'api/v1', 'services'],
  ['EndpointSlice', 'apis/discovery.k8s.io/v1', 'endpointslices'],
  ['Ingress', 'apis/networking.k8s.io/v1', 'ingresses'],
  ['NetworkPolicy', 'apis/networking.k8s.io/v1', 'networkpolicies'],
  ['PersistentVolumeClaim', 'api/v1', 'persistentvolumeclaims'],
  ['ResourceQuota', 'api/v1', 'resourcequotas'],
  ['LimitRange', 'api/v1', 'limitranges'],
  ['HorizontalPodAutoscaler', 'apis/autoscaling/v2', 'horizontalpodautoscalers'],
  // Last, so that they tell of whatever happened while the others were read.
  ['Event', 'api/v1', 'events'],
];
export const CLUSTER_WIDE: Resource[] = [
  ['Node', 'api/v1', 'nodes'],
  ['PersistentVolume', 'api/v1', 'persistentvolumes'],
  ['StorageClass', 'apis/storage.k8s.io/v1', 'storageclasses'],
];

interface Listed {
  namespace: string;
  plural: string;
  objects: ClusterObject[];
  gaps: string[];
  failure?: SourceError;
}

/**
 * The objects in the alert's namespaces, in those of the configured ones that their workloads hold addresses in,
 * and those that have none. A kind that cannot be listed is a gap.
 */
export async function readState(
  cluster: Cluster,
  configured: string[],
  { namespaces: alerted = [], signal }: Pick<ReadRequest, 'namespaces' | 'signal'>,
  take: (object: ClusterObject) => void,
): Promise<Read & { namespaces: string[] }> {
  const intake = new Intake();
  const inTurn = pLimit(AT_ONCE);
  const listAll = (namespace: string, resources: Resource[]): Promise<Listed>[] =>
    resources.map((resource) => inTurn(() => listKind(cluster, intake, namespace, resource, signal)));

  const named = configured.filter((namespace) => alerted.includes(namespace));
  let next =
    named.length > 0 ? configured.filter((one) => named.includes(one) || one === 'kube-system') : configured;
  const namespaces: string[] = [];
  const lists: Listed[] = [];
  while (next.length > 0) {
    const found = await Promise.all([
      ...next.flatMap((namespace) => listAll(namespace, NAMESPACED)),
      ...(namespaces.length === 0 ? listAll('', CLUSTER_WIDE) : []),
    ]);
    namespaces.push(...next);
    lists.push(...found);
    const called = new Set(found.flatMap(({ objects }) => objects.flatMap(addressedNamespaces)));
    next = configured.filter((namespace) => called.has(namespace) && !namespaces.includes(namespace));
  }

  const failures = lists.flatMap(({ failure }) => failure ?? []);
  throwIfAllFailed(failures, lists.length);
  for (const { objects } of lists) for (const object of objects) take(cluster.withServiceName(object));
  return { namespaces, gaps: [...lists.flatMap(({ gaps }) => gaps), ...describeFailures(lists)] };
}

async function listKind(
  cluster: Cluster,
  intake: Intake,
  namespace: string,
  [kind, group, plural]: Resource,
  signal: AbortSignal,
): Promise<Listed> {
  let problem: string | undefined;
  const item = z.unknown().transform((raw) => {
    try {
      return intake.read(raw, kind);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problem = `${error.message}, so it was passed over`;
      return undefined;
    }
  });
  const listed = { namespace, plural, objects: [], gaps: [] };
  try {
    const { items, gaps } = await cluster.list(group, namespace, plural, item, signal, { pages: MAX_PAGES });
    // Whatever is not in a list is taken not to exist, so a part of one would mislead. Events only add.
    if (gaps.length > 0 && kind !== 'Event') {
      return {
        ...listed,
        gaps: [`${namespace || 'the cluster'} has more than ${count(items.length, kind)}, too many to check`],
      };
    }
    const objects = items.filter((object) => object !== undefined);
    return { ...listed, objects, gaps: problem ? [...gaps, problem] : gaps };
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    return { ...listed, failure: error };
  }
}

function addressedNamespaces(object: ClusterObject): string[] {
  const containers = object.kind === 'Pod' ? object.spec.containers : [];
  return containers.flatMap(findAddresses).flatMap(({ host }) => host.split('.').slice(1, 3));
}

/** One line for all the kinds that failed alike. */
function describeFailures(lists: Listed[]): string[] {
  const reason = ({ failure }: Listed): string =>
    failure instanceof HttpError && failure.status === 403 ? 'forbidden' : (failure?.message ?? '');
  const failed = lists.filter(({ failure }) => failure);
  return [...groupBy(failed, reason)].map(([why, alike]) => {
    const places = [...groupBy(alike, ({ namespace }) => namespace)].map(([namespace, kinds]) => {
      const what =
        kinds.length === NAMESPACED.length ? 'everything' : kinds.map(({ plural }) => plural).join(', ');
      return namespace ? `${what} in ${namespace}` : what;
    });
    return `${places.join('; ')}: ${why}`;
  });
}

import { resolve } from 'node:path';
import { z } from 'zod';
import { type ClusterObject, SERVICE_NAME, isWorkloadPart } from '../../analysis/cluster/objects.ts';
import type { ConnectionSettings } from '../http/connection.ts';
import { HttpError, NotSentError } from '../http/failure.ts';
import { kubeconfigConnection, loadKubeconfig, usualKubeconfigs } from './kubeconfig.ts';
import type { HttpClient } from '../http/client.ts';
import { HttpSettings, WebUrl } from '../http/settings.ts';
import type { Parameters } from '../http/url.ts';
import { Deployment, Event, Pod, ReplicaSet } from './objects.ts';

const SERVICE_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
/** A page of the largest objects stays within a few MiB. */
const PAGE_SIZE = 250;
const MAX_PAGES = 20;

export const ClusterSettings = HttpSettings.extend({
  url: WebUrl.optional().describe('The API server. Default: that of the cluster that Sitrep runs in.'),
  kubeconfig: z
    .string()
    .min(1)
    .optional()
    .describe('In place of url, auth and tls. Its exec plugins are run.'),
  context: z
    .string()
    .min(1)
    .optional()
    .describe("Of the kubeconfig, or else of kubectl's own. Default: its current one."),
  namespaces: z.array(z.string().regex(/^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/, 'expected a namespace')).min(1),
  serviceLabel: z
    .string()
    .min(1)
    .optional()
    .describe("The label that names the service. Default: the workload's name."),
});
export type ClusterSettings = z.output<typeof ClusterSettings>;

/** Opens something with the connection when it is first needed, and again if that failed. */
export function onceConnected<Opened>(
  settings: ClusterSettings,
  baseDir: string,
  open: (connection: ConnectionSettings) => Opened,
): () => Promise<Opened> {
  let opened: Promise<Opened> | undefined;
  return () =>
    (opened ??= findConnection(settings, baseDir).then(open, (error: unknown) => {
      opened = undefined;
      throw error;
    }));
}

/** The pod's own token goes only to its own cluster, never to a configured `url`. */
async function findConnection(
  { url, kubeconfig, context, ...settings }: ClusterSettings,
  baseDir: string,
): Promise<ConnectionSettings> {
  if (kubeconfig !== undefined || context !== undefined) {
    if (url ?? settings.auth ?? settings.tls) {
      throw new NotSentError('Kubernetes takes kubeconfig and context, or url, auth and tls, not both', {
        transient: false,
      });
    }
    const files = kubeconfig === undefined ? usualKubeconfigs(process.env) : [resolve(baseDir, kubeconfig)];
    return { ...kubeconfigConnection(await loadKubeconfig(files, context)), ...settings };
  }
  if (url !== undefined) return { ...settings, url };
  return {
    ...settings,
    url: 'https://kubernetes.default.svc',
    auth: settings.auth ?? { bearerFile: `${SERVICE_ACCOUNT}/token` },
    tls: { caFile: `${SERVICE_ACCOUNT}/ca.crt`, ...settings.tls },
    proxy: settings.proxy ?? false,
  };
}

export interface Listing<Item> {
  items: Item[];
  gaps: string[];
}

const Autoscaler = z.object({
  metadata: z.object({ name: z.string() }),
  spec: z.object({ scaleTargetRef: z.object({ kind: z.string(), name: z.string() }) }),
});

const Named = z.object({
  metadata: z.object({ name: z.string(), labels: z.record(z.string(), z.string()).default({}) }),
});
type Named = z.output<typeof Named>;

export function deploymentPath({ namespace, name }: { namespace: string; name: string }): string[] {
  return ['apis', 'apps', 'v1', 'namespaces', namespace, 'deployments', name];
}

/** Reads from one API server. A service's name is matched here, and is never part of a request. */
export class Cluster {
  readonly #http: HttpClient;
  readonly #serviceLabel: string | undefined;

  constructor(http: HttpClient, { serviceLabel }: ClusterSettings) {
    this.#http = http;
    this.#serviceLabel = serviceLabel;
  }

  serviceOf({ name, labels }: { name: string; labels: Record<string, string> }): string {
    return Object.entries(labels).find(([label]) => label === this.#serviceLabel)?.[1] || name;
  }

  /** With the name that `serviceLabel` gives it, if that is not its own. */
  withServiceName(object: ClusterObject): ClusterObject {
    if (!isWorkloadPart(object)) return object;
    const name = this.serviceOf(object.metadata);
    if (name !== object.metadata.name)
      object.metadata.annotations = { ...object.metadata.annotations, [SERVICE_NAME]: name };
    return object;
  }

  async deployment(at: { namespace: string; name: string }, signal: AbortSignal): Promise<Deployment> {
    return (await this.#http.json({ path: deploymentPath(at), signal }, Deployment)).body;
  }

  deployments(namespace: string, signal: AbortSignal): Promise<Listing<Deployment>> {
    return this.list('apis/apps/v1', namespace, 'deployments', Deployment, signal);
  }

  async replicaSets({ metadata, spec }: Deployment, signal: AbortSignal): Promise<Listing<ReplicaSet>> {
    const pairs = Object.entries(spec.selector.matchLabels).map(([label, value]) => `${label}=${value}`);
    const query = { labelSelector: pairs.join(',') || undefined };
    const { items, gaps } = await this.list(
      'apis/apps/v1',
      metadata.namespace,
      'replicasets',
      ReplicaSet,
      signal,
      { query },
    );
    // Selectors may overlap, as a canary's does.
    return {
      items: items.filter((set) => set.metadata.ownerReferences.some(({ uid }) => uid === metadata.uid)),
      gaps,
    };
  }

  pods(namespace: string, signal: AbortSignal): Promise<Listing<Pod>> {
    return this.list('api/v1', namespace, 'pods', Pod, signal);
  }

  events(namespace: string, fieldSelector: string, signal: AbortSignal): Promise<Listing<Event>> {
    return this.list('api/v1', namespace, 'events', Event, signal, { query: { fieldSelector } });
  }

  autoscalers(namespace: string, signal: AbortSignal): Promise<Listing<z.output<typeof Autoscaler>>> {
    return this.list('apis/autoscaling/v2', namespace, 'horizontalpodautoscalers', Autoscaler, signal);
  }

  /** StatefulSets and DaemonSets, which a role from before they were read does not grant. */
  async otherWorkloads(namespace: string, signal: AbortSignal): Promise<Named[]> {
    const lists = ['statefulsets', 'daemonsets'].map((resource) =>
      this.list('apis/apps/v1', namespace, resource, Named, signal).catch((error: unknown) => {
        if (error instanceof HttpError && error.status === 403) return { items: [] };
        throw error;
      }),
    );
    return (await Promise.all(lists)).flatMap(({ items }) => items);
  }

  podLog(
    namespace: string,
    pod: string,
    query: Parameters,
    signal: AbortSignal,
    take: (line: string) => void,
  ): Promise<void> {
    return this.#http.lines(
      { path: ['api', 'v1', 'namespaces', namespace, 'pods', pod, 'log'], query, signal },
      take,
    );
  }

  /** What is in no namespace has `''`. A list that is cut short has a gap. */
  async list<Item extends z.ZodType>(
    group: string,
    namespace: string,
    resource: string,
    item: Item,
    signal: AbortSignal,
    { query: selectors = {}, pages = MAX_PAGES }: { query?: Parameters; pages?: number } = {},
  ): Promise<Listing<z.output<Item>>> {
    const path = [...group.split('/'), ...(namespace ? ['namespaces', namespace] : []), resource];
    const Page = z.object({
      metadata: z.object({ continue: z.string().optional() }),
      items: z.array(item).nullable(),
    });
    const items: z.output<Item>[] = [];
    let next: string | undefined;
    for (let page = 0; page < pages; page++) {
      const query = { ...selectors, limit: PAGE_SIZE, continue: next };
      const answer = await this.#http.json({ path, query, signal }, Page).catch((error: unknown) => {
        if (next && error instanceof HttpError && error.status === 410) return undefined;
        throw error;
      });
      if (!answer) {
        // The page's token has expired, so the list begins again.
        [items.length, next] = [0, undefined];
        continue;
      }
      const { body } = answer;
      items.push(...(body.items ?? []));
      next = body.metadata.continue;
      if (!next) return { items, gaps: [] };
    }
    return { items, gaps: [`only the first ${items.length} ${resource} in ${namespace} were read`] };
  }
}

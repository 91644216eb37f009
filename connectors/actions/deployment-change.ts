import { z } from 'zod';
import { InputError, SourceError } from '../../domain/errors.ts';
import type { Parameters } from '../../domain/gate.ts';
import { HttpError } from '../http/failure.ts';
import { Cluster, ClusterSettings, deploymentPath, onceConnected } from '../kubernetes/cluster.ts';
import { type Deployment, REVISION } from '../kubernetes/objects.ts';
import { templateDigest } from '../kubernetes/revisions.ts';
import { Scope } from '../scope.ts';
import type { SourcePlace } from '../source.ts';
import { type Effect, type Executor, NoEffectError, type Occasion } from './action.ts';
import { Target, beforeSending } from './target.ts';

/** The annotation that holds the key of Sitrep's last change to a Deployment's template. */
const MARKER = 'sitrep/action';

export const ChangeSettings = ClusterSettings.extend({ serviceNames: Scope.shape.serviceNames });
type ChangeSettings = z.output<typeof ChangeSettings>;

export const Service = z.string().min(1).max(253);

const Patch = z.array(z.object({ op: z.string(), path: z.string(), value: z.json().optional() }));
/** RFC 6902. The API server applies all of it, or none if a `test` fails. */
type Patch = z.output<typeof Patch>;

const Guard = z.object({ namespace: z.string(), name: z.string(), state: z.string(), key: z.string() });
type Guard = z.output<typeof Guard>;

const Review = z.object({ status: z.object({ allowed: z.boolean() }) });

/** One kind of JSON Patch to a service's Deployment. */
export interface Change extends Pick<Executor, 'description' | 'parameters' | 'undoing'> {
  subresource?: 'scale';
  /** What it sets that a chart sets too. */
  contested?: string;
  plan(
    deployment: Deployment,
    parameters: Parameters,
    context: Occasion & { cluster: Cluster },
  ): Promise<{ title: string; undo: string; patch: Patch }>;
  /** What must be the same on approval as it was when proposing. */
  stateOf(deployment: Deployment): string;
  isMade(deployment: Deployment, patch: Patch, key: string): boolean;
  /** Fills in what the plan holds only by reference. Undefined if that is no longer what it was. */
  resolve?(
    patch: Patch,
    deployment: Deployment,
    cluster: Cluster,
    signal: AbortSignal,
  ): Promise<Patch | undefined>;
}

/** What a rollback and a restart share: each starts a rollout, and leaves its key behind. */
export const rollout = {
  stateOf: ({ metadata, spec }: Deployment): string =>
    `revision ${metadata.annotations[REVISION]}${spec.paused ? ', paused' : ''}, template ${templateDigest(spec.template)}`,
  isMade: ({ metadata }: Deployment, _patch: Patch, key: string): boolean =>
    metadata.annotations[MARKER] === key,
};

/** `changes`, between a test that nothing has rolled out since and the marker. */
export function rolloutPatch({ metadata, spec }: Deployment, key: string, changes: Patch): Patch {
  const revision = metadata.annotations[REVISION];
  if (spec.paused) throw new InputError(`${metadata.name} is paused; resume it first`);
  if (revision === undefined) throw new InputError(`${metadata.name} has never been rolled out`);
  return [
    { op: 'test', path: annotationPath(REVISION), value: revision },
    ...changes,
    { op: 'add', path: annotationPath(MARKER), value: key },
  ];
}

export function annotationPath(name: string): string {
  return `/metadata/annotations/${name.replaceAll('/', '~1')}`;
}

export function openChange(change: Change, settings: ChangeSettings, place: SourcePlace): Executor {
  const { description, parameters, undoing, subresource } = change;
  const connect = onceConnected(settings, place.baseDir, (connection) => {
    const target = new Target('Kubernetes', connection, place);
    return { target, cluster: new Cluster(target.http, settings) };
  });
  const pathTo = (at: Guard): string[] => [...deploymentPath(at), ...(subresource ? [subresource] : [])];
  const stateOf = (deployment: Deployment): string =>
    `${deployment.metadata.uid}: ${change.stateOf(deployment)}`;
  const done = (deployment: Deployment): Effect => ({
    status: 'done',
    result: [
      `Kubernetes accepted the change to ${deployment.metadata.namespace}/${deployment.metadata.name}`,
      ...helmWarning(deployment, change),
    ].join('. '),
  });
  const stopped = (what: string): Effect => ({
    status: 'stopped',
    result: `${what} has changed since this was proposed`,
  });

  return {
    ...{ description, parameters, undoing },
    changesService: true,
    timeoutMs: settings.timeout,

    async plan(given, occasion) {
      const { target, cluster } = await connect();
      const deployment = await targetDeployment(String(given.service), cluster, settings, occasion.signal);
      const { title, undo, patch } = await change.plan(deployment, given, { ...occasion, cluster });
      const { namespace, name, uid } = deployment.metadata;
      const guard = { namespace, name, state: stateOf(deployment), key: occasion.key };
      const body = [{ op: 'test', path: '/metadata/uid', value: uid }, ...patch];
      return {
        title,
        request: target.request('PATCH', pathTo(guard), z.json().parse(body)),
        undo: [undo, ...revertedBy(deployment), ...helmWarning(deployment, change)].join('. '),
        guard,
      };
    },

    async perform({ request, guard: stored }, signal) {
      const { target, cluster } = await beforeSending(connect());
      const guard = Guard.parse(stored);
      const deployment = await beforeSending(cluster.deployment(guard, signal));
      if (stateOf(deployment) !== guard.state) return stopped(guard.name);
      const planned = Patch.parse(request.body);
      const patch = change.resolve
        ? await beforeSending(change.resolve(planned, deployment, cluster, signal))
        : planned;
      if (!patch) return stopped(`The history of ${guard.name}`);

      const body = { text: JSON.stringify(patch), type: 'application/json-patch+json' };
      try {
        await target.send(request, { path: pathTo(guard), body, signal });
        return done(deployment);
      } catch (error) {
        // A failed test and an invalid object are both a 422, and only a second look tells them apart.
        if (!(error instanceof NoEffectError && error.cause instanceof HttpError)) throw error;
        if (error.cause.status !== 422) throw error;
        if (stateOf(await beforeSending(cluster.deployment(guard, signal))) === guard.state) throw error;
        return stopped(guard.name);
      }
    },

    async lookUp({ request, guard: stored }, signal) {
      const { cluster } = await connect();
      const guard = Guard.parse(stored);
      const deployment = await cluster.deployment(guard, signal);
      if (change.isMade(deployment, Patch.parse(request.body), guard.key)) return done(deployment);
      if (stateOf(deployment) === guard.state) return 'absent';
      return {
        status: 'unknown',
        result: `The answer was lost, and something else has changed ${guard.name} since`,
      };
    },

    async check(signal) {
      const { target, cluster } = await connect();
      const what = `patch deployments${subresource ? `/${subresource}` : ''}`;
      for (const namespace of settings.namespaces) {
        await cluster.deployments(namespace, signal);
        const resourceAttributes = {
          namespace,
          verb: 'patch',
          group: 'apps',
          resource: 'deployments',
          subresource,
        };
        const json = {
          apiVersion: 'authorization.k8s.io/v1',
          kind: 'SelfSubjectAccessReview',
          spec: { resourceAttributes },
        };
        const path = ['apis', 'authorization.k8s.io', 'v1', 'selfsubjectaccessreviews'];
        const { body } = await target.http.json({ path, body: { json }, signal }, Review);
        if (!body.status.allowed) {
          throw new SourceError(`${target.http.system} does not let Sitrep ${what} in ${namespace}`, {
            transient: false,
          });
        }
      }
      return `may ${what} in ${settings.namespaces.join(', ')}`;
    },
  };
}

/** Every namespace must answer: a namesake in one that did not would make the choice a guess. */
async function targetDeployment(
  service: string,
  cluster: Cluster,
  { namespaces, serviceNames = {} }: ChangeSettings,
  signal: AbortSignal,
): Promise<Deployment> {
  const theirs = new Map(Object.entries(serviceNames)).get(service) ?? service;
  const lists = await Promise.all(namespaces.map((namespace) => cluster.deployments(namespace, signal)));
  const found = lists
    .flatMap(({ items }) => items)
    .filter(({ metadata }) => cluster.serviceOf(metadata) === theirs);
  if (found[0] && found.length === 1) return found[0];
  const names = found.map(({ metadata }) => `${metadata.namespace}/${metadata.name}`);
  throw new InputError(
    found.length === 0
      ? `service: ${service} has no Deployment in ${namespaces.join(', ')}`
      : `service: ${service} has several Deployments (${names.join(', ')})`,
  );
}

function revertedBy({ metadata }: Deployment): string[] {
  const keys = Object.keys({ ...metadata.labels, ...metadata.annotations });
  const tool = [
    { name: 'Argo CD', mark: 'argocd.argoproj.io/' },
    { name: 'Flux', mark: '.toolkit.fluxcd.io/' },
  ].find(({ mark }) => keys.some((key) => key.includes(mark)));
  return tool ? [`${tool.name} manages this Deployment, and may put it back as Git has it`] : [];
}

/** Helm 4 applies on the server, where a patched field belongs to whoever patched it. That would block the fix. */
function helmWarning({ metadata }: Deployment, { contested }: Change): string[] {
  const release = metadata.annotations['meta.helm.sh/release-name'];
  if (release === undefined || contested === undefined) return [];
  return [`With Helm 4, the next upgrade of ${release} needs --force-conflicts to set another ${contested}`];
}

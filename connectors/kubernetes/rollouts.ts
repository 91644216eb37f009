import type { Deploy } from '../../domain/telemetry.ts';
import { toIso } from '../../domain/time.ts';
import type { ReadRequest } from '../source.ts';
import type { Cluster, Listing } from './cluster.ts';
import type { Deployment, Event } from './objects.ts';
import { type Revision, toRevisions } from './revisions.ts';

/** The rollouts of one Deployment within the range. A restart is none: it changes no version. */
export async function readRollouts(
  cluster: Cluster,
  deployment: Deployment,
  { range, signal }: ReadRequest,
): Promise<Listing<Deploy>> {
  const { metadata, status } = deployment;
  // When its last rollout ended, or last moved. Most Deployments are passed over on that alone.
  const progressed = status?.conditions?.find(({ type }) => type === 'Progressing')?.lastUpdateTime;
  if (progressed && progressed < range.from) return { items: [], gaps: [] };

  const { items: replicaSets, gaps } = await cluster.replicaSets(deployment, signal);
  const revisions = toRevisions(replicaSets);
  const selector = `involvedObject.kind=Deployment,involvedObject.name=${metadata.name},reason=ScalingReplicaSet`;
  const scalings = revisions.some(({ isReused }) => isReused)
    ? (await cluster.events(metadata.namespace, selector, signal)).items
    : [];

  const deploys: Deploy[] = [];
  let latest = -Infinity;
  for (const [index, revision] of revisions.entries()) {
    const { number, version, replicaSet, isReused } = revision;
    const ended = index === revisions.length - 1 ? progressed : undefined;
    const time = isReused
      ? reusedAt(revision, scalings, latest, ended)
      : replicaSet.metadata.creationTimestamp;
    // Superseded, and its events have expired: it is over an hour old, and cannot be dated.
    if (time === undefined) continue;
    latest = time;

    const before = revisions[index - 1];
    const previousVersion = before?.number === number - 1 ? before.version : undefined;
    if (previousVersion === version || time < range.from || time > range.to) continue;
    deploys.push({ service: cluster.serviceOf(metadata), version, previousVersion, time: toIso(time) });
  }
  return { items: deploys, gaps };
}

/** When its ReplicaSet was first scaled up again, or else when the rollout ended. An autoscaler acts after that. */
function reusedAt(
  { replicaSet }: Revision,
  scalings: Event[],
  after: number,
  ended: number | null | undefined,
): number | undefined {
  const times = scalings
    .filter(({ message }) => message.includes(`Scaled up replica set ${replicaSet.metadata.name} `))
    .filter(({ message }) => !/ from [1-9]/.test(message))
    .flatMap(({ first, last }) => [first, last])
    .filter((time) => time > after);
  const time = Math.min(...times, ended ?? Infinity);
  return Number.isFinite(time) ? time : undefined;
}

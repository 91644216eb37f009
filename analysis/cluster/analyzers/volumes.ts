import { gist } from '../events.ts';
import { type Fault, STRENGTH } from '../finding.ts';
import type { Of, Pod } from '../objects.ts';
import { parseQuantity } from '../quantity.ts';
import { formatSelector, matches } from '../selectors.ts';
import type { Snapshot } from '../snapshot.ts';
import { countNeeds, findFullQuota } from './quotas.ts';

type Claim = Of<'PersistentVolumeClaim'>;
type Volume = Of<'PersistentVolume'>;

/** The size of a claim that was never made is unknown. Few are smaller than this. */
const SMALL_CLAIM = 1024 ** 3;

/** Why the claims of a pod that waits for a node keep it waiting. `verdict` is the scheduler's. */
export function explainClaims(snapshot: Snapshot, pod: Pod, verdict: string): Fault | undefined {
  const namespace = pod.metadata.namespace ?? '';
  const fault = { cause: 'volume', strength: STRENGTH.certain } as const;
  for (const name of pod.spec.volumes.flatMap((volume) => volume.persistentVolumeClaim?.claimName ?? [])) {
    const claim = snapshot.get('PersistentVolumeClaim', namespace, name);
    if (!claim) {
      const isAbsent =
        verdict.includes(`"${name}" not found`) || snapshot.lacks('PersistentVolumeClaim', namespace, name);
      if (isAbsent) return missingClaim(snapshot, pod, name);
    } else if (claim.metadata.deletionTimestamp || claim.status.phase === 'Lost') {
      const state = claim.status.phase === 'Lost' ? 'has lost its volume' : 'is being deleted';
      return { ...fault, object: claim, detail: `claim ${name} ${state}` };
    } else if (
      claim.status.phase === 'Pending' &&
      (/volume/i.test(verdict) || !waitsForPod(snapshot, claim))
    ) {
      return {
        ...fault,
        object: claim,
        field: 'spec',
        detail: `claim ${name} is not bound: ${whyUnbound(snapshot, claim)}`,
      };
    }
  }
  return undefined;
}

function missingClaim(snapshot: Snapshot, pod: Pod, name: string): Fault {
  const detail = `claim ${name} does not exist`;
  // A volume that was set aside and is still free tells how large the claim was to be.
  const free = snapshot
    .all('PersistentVolume')
    .filter(({ status }) => status.phase === 'Available')
    .map(({ spec }) => parseQuantity(spec.capacity.storage) || 0);
  const size = free.length > 0 ? free.reduce((a, b) => Math.max(a, b)) : SMALL_CLAIM;
  const needs = { ...countNeeds('persistentvolumeclaims'), 'requests.storage': size };
  return (
    findFullQuota(snapshot, pod.metadata.namespace ?? '', needs, detail) ?? {
      ...{ cause: 'volume', strength: STRENGTH.certain, detail },
      ...{ object: pod, field: 'spec.volumes' },
    }
  );
}

/** Such a claim is pending because its pod is, and not the other way round. */
function waitsForPod(snapshot: Snapshot, claim: Claim): boolean {
  const storageClass = snapshot.get('StorageClass', '', claim.spec.storageClassName);
  const [latest] = snapshot.events(claim);
  return storageClass
    ? storageClass.volumeBindingMode === 'WaitForFirstConsumer' && !latest?.warning
    : !latest || latest.reason === 'WaitForFirstConsumer';
}

function whyUnbound(snapshot: Snapshot, claim: Claim): string {
  const { storageClassName, volumeName } = claim.spec;
  const events = snapshot.events(claim);
  const failure = events.find(({ reason }) => reason === 'ProvisioningFailed');
  if (
    storageClassName &&
    (snapshot.lacks('StorageClass', '', storageClassName) ||
      /storageclass.* not found/.test(failure?.message ?? ''))
  ) {
    return `it asks for storage class ${storageClassName}, which does not exist`;
  }
  if (failure) return gist(failure.message);
  if (volumeName && snapshot.lacks('PersistentVolume', '', volumeName))
    return `volume ${volumeName} does not exist`;

  const provisioner = snapshot.get('StorageClass', '', storageClassName)?.provisioner;
  if (provisioner && !provisioner.endsWith('no-provisioner')) return `${provisioner} has not made its volume`;
  const [nearest] = snapshot
    .all('PersistentVolume')
    .filter(({ metadata }) => !volumeName || metadata.name === volumeName)
    .map((volume) => ({ volume, misfits: findMisfits(claim, volume) }))
    .sort((a, b) => a.misfits.length - b.misfits.length);
  if (nearest?.misfits.length)
    return `volume ${nearest.volume.metadata.name} ${nearest.misfits.join(', and ')}`;
  return events[0] ? gist(events[0].message) : 'no volume matches it';
}

function findMisfits(
  { spec: claim, metadata }: Claim,
  { spec, status, metadata: { labels } }: Volume,
): string[] {
  const size = claim.resources?.requests.storage;
  const { selector } = claim;
  const holder = spec.claimRef;
  const isTaken = holder && (holder.name !== metadata.name || holder.namespace !== metadata.namespace);
  return [
    isTaken && `is held by claim ${holder.name}`,
    !isTaken && status.phase === 'Released' && 'is still reserved for a claim that was deleted',
    parseQuantity(spec.capacity.storage) < parseQuantity(size) && `has ${spec.capacity.storage}, not ${size}`,
    claim.accessModes.some((mode) => !spec.accessModes.includes(mode)) &&
      `offers ${spec.accessModes.join(', ')}, not ${claim.accessModes.join(', ')}`,
    (spec.storageClassName ?? '') !== (claim.storageClassName ?? '') &&
      `is of class "${spec.storageClassName ?? ''}", not "${claim.storageClassName ?? ''}"`,
    (spec.volumeMode ?? 'Filesystem') !== (claim.volumeMode ?? 'Filesystem') &&
      `is in ${spec.volumeMode} mode`,
    selector &&
      !matches(selector, labels) &&
      `lacks the labels ${formatSelector(selector.matchLabels, selector.matchExpressions)}`,
  ].filter((misfit) => typeof misfit === 'string');
}

import { createHash } from 'node:crypto';
import { groupBy } from '../../domain/group-by.ts';
import { RESTARTED_AT, REVISION, type ReplicaSet, TEMPLATE_HASH, type Template } from './objects.ts';

const EARLIER_REVISIONS = 'deployment.kubernetes.io/revision-history';

/** One step in a Deployment's history. A rollback gives an old ReplicaSet a new number, so each may have several. */
export interface Revision {
  number: number;
  replicaSet: ReplicaSet;
  /** Whether the ReplicaSet was made for an earlier revision, so that its age does not date this one. */
  isReused: boolean;
  /** The image's tag, or `tag+hash` where templates that differ share a tag. A restart keeps the version. */
  version: string;
}

/** Oldest first. */
export function toRevisions(replicaSets: ReplicaSet[]): Revision[] {
  const oldestFirst = replicaSets.toSorted(
    (a, b) => a.metadata.creationTimestamp - b.metadata.creationTimestamp,
  );
  const releases = [
    ...groupBy(oldestFirst, ({ spec }) => templateDigest(withoutRestart(spec.template))).values(),
  ];
  const byTag = groupBy(releases as [ReplicaSet, ...ReplicaSet[]][], ([first]) => imageTag(first));

  const revisions = [...byTag].flatMap(([tag, sharing]) =>
    sharing.flatMap((release) => {
      const version = sharing.length === 1 ? tag : `${tag}+${release[0].metadata.name.split('-').at(-1)}`;
      return release.flatMap((replicaSet) =>
        revisionNumbers(replicaSet).map((number, index) => ({
          number,
          replicaSet,
          isReused: index > 0,
          version,
        })),
      );
    }),
  );
  return revisions.sort((a, b) => a.number - b.number);
}

/** The newest revision that goes by this version, whether Kubernetes or a pipeline named it. */
export function revisionWith(version: string, revisions: Revision[]): Revision | undefined {
  const commit = commitIn(version);
  const isAlias = ({ replicaSet }: Revision): boolean => {
    const tag = imageTag(replicaSet);
    const label = replicaSet.spec.template.metadata.labels?.['app.kubernetes.io/version'];
    if ([tag, label].some((name) => name?.replace(/^v/, '') === version.replace(/^v/, ''))) return true;
    const built = commitIn(tag);
    return !!commit && !!built && (commit.startsWith(built) || built.startsWith(commit));
  };
  return revisions.findLast((revision) => revision.version === version) ?? revisions.findLast(isAlias);
}

/** A ReplicaSet's template as its Deployment had it. */
export function withoutHash({ metadata, ...template }: Template): Template {
  return { ...template, metadata: { ...metadata, labels: without(TEMPLATE_HASH, metadata.labels) } };
}

/** The API server writes an object's keys in a fixed order, so equal templates have equal JSON. */
export function templateDigest(template: Template): string {
  return createHash('sha256').update(JSON.stringify(template)).digest('hex').slice(0, 32);
}

function withoutRestart(template: Template): Template {
  const { labels, annotations } = withoutHash(template).metadata;
  return { spec: template.spec, metadata: { labels, annotations: without(RESTARTED_AT, annotations) } };
}

function without(key: string, pairs: Record<string, string> = {}): Record<string, string> {
  return Object.fromEntries(Object.entries(pairs).filter(([other]) => other !== key));
}

function revisionNumbers({ metadata: { annotations } }: ReplicaSet): number[] {
  const all = [...(annotations[EARLIER_REVISIONS] ?? '').split(','), annotations[REVISION]];
  return all.map(Number).filter((number) => number > 0);
}

/** Of the main container: the one marked as the default, or named like its Deployment, or else the first. */
function imageTag({ metadata, spec: { template } }: ReplicaSet): string {
  const { containers } = template.spec;
  const names = [
    template.metadata.annotations?.['kubectl.kubernetes.io/default-container'],
    metadata.ownerReferences[0]?.name,
  ];
  const [main] = [...names.flatMap((name) => containers.filter((one) => one.name === name)), ...containers];
  const [reference = '', digest] = (main?.image ?? '').split('@');
  // A colon before the last slash is a registry's port.
  const tag = reference.split('/').at(-1)?.split(':')[1];
  return tag ?? digest?.split(':')[1]?.slice(0, 12) ?? 'latest';
}

/** Such as `3f9a2c1` in `sha-3f9a2c1`. Digits alone are a build's number or a date. */
function commitIn(name: string): string | undefined {
  return /(?:^|[-_.])(?!\d+$)([\da-f]{7,64})$/.exec(name)?.[1];
}

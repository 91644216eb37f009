import { gist } from '../events.ts';
import { type Fault, STRENGTH, namespaceEntity } from '../finding.ts';
import type { Of, PodSpec, Resource } from '../objects.ts';
import { formatQuantity, parseQuantity, totalResource } from '../quantity.ts';
import type { Snapshot } from '../snapshot.ts';

// A quota or a limit range is only at fault once it has refused something: being full is not enough.

const LIMIT_RANGE =
  /(?:maximum|minimum) [\w./-]+ usage per \w+ is|limit to request ratio per|must be less than or equal to [\w-]+ limit/;

/** How much of each of a quota's resources an object needs. */
export type Needs = Record<string, number>;

export function podNeeds(spec: PodSpec): Needs {
  const needs: Needs = { pods: 1, 'count/pods': 1 };
  for (const resource of ['cpu', 'memory', 'ephemeral-storage']) {
    needs[resource] = needs[`requests.${resource}`] = totalResource(spec, 'requests', resource);
    needs[`limits.${resource}`] = totalResource(spec, 'limits', resource);
  }
  return needs;
}

export function countNeeds(...resources: string[]): Needs {
  return Object.fromEntries(resources.flatMap((name) => [name, `count/${name}`]).map((name) => [name, 1]));
}

/**
 * The quota that has no room for an object which is missing. Whoever applied that object was told so, but the
 * cluster keeps no record of it. A storage class's own limits count like the namespace's.
 */
export function findFullQuota(
  snapshot: Snapshot,
  namespace: string,
  needs: Needs,
  missing: string,
): Fault | undefined {
  for (const quota of snapshot.all('ResourceQuota', namespace)) {
    for (const [resource, hard] of Object.entries(quota.status.hard)) {
      const need = needs[resource.replace(/^.*\.storageclass\.storage\.k8s\.io\//, '')] ?? 0;
      const used = quota.status.used[resource] ?? '0';
      if (!(need > 0 && parseQuantity(used) + need > parseQuantity(hard) + 1e-9)) continue;
      const wanted = need === 1 ? '' : `, too little for ${formatQuantity(resource, need)} more`;
      return {
        ...{ cause: 'quota', strength: STRENGTH.likely, blame: namespaceEntity(namespace) },
        detail: `${missing}, and quota ${quota.metadata.name} has ${used} of ${hard} ${resource} in use${wanted}`,
        ...{ object: quota, field: 'status' },
      };
    }
  }
  return undefined;
}

/** The quota or limit range that a refusal names. `refused` is cited where neither was read. */
export function explainRefusal(snapshot: Snapshot, refused: Resource, message: string): Fault | undefined {
  const namespace = refused.metadata.namespace ?? '';
  const fault = { cause: 'quota', strength: STRENGTH.certain, blame: namespaceEntity(namespace) } as const;
  const [, name, why = ''] = /(?:exceeded|failed) quota: ([\w.-]+)[,:] (.*)/.exec(message) ?? [];
  if (name) {
    const quota = snapshot.get('ResourceQuota', namespace, name);
    const detail = `quota ${name} refuses ${/persistentvolumeclaims/.test(message) ? 'claims' : 'new pods'} (${why.slice(0, 200)})`;
    return { ...fault, detail, object: quota ?? refused, field: 'status' };
  }
  if (!LIMIT_RANGE.test(message)) return undefined;
  const range: Of<'LimitRange'> | undefined = snapshot.all('LimitRange', namespace)[0];
  return {
    ...fault,
    detail: `a limit range refuses new pods (${gist(message)})`,
    ...(range ? { object: range, field: 'spec.limits' } : { object: refused }),
    advice: "Bring the pods' requests and limits within the namespace's limit range, or widen it.",
  };
}

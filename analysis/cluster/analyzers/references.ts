import { type Fault, STRENGTH } from '../finding.ts';
import type { Container, Pod, PodSpec, Resource } from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';
import { countNeeds, findFullQuota } from './quotas.ts';

interface Reference {
  kind: 'Secret' | 'ConfigMap' | 'ServiceAccount';
  name: string;
}

const KINDS = new Map<string | undefined, Reference['kind']>([
  ['secret', 'Secret'],
  ['configmap', 'ConfigMap'],
  ['serviceaccount', 'ServiceAccount'],
]);

/** What a pod cannot start without. */
function requiredReferences({ containers, initContainers, volumes }: PodSpec): Reference[] {
  const sources = [...initContainers, ...containers].flatMap(({ env, envFrom }) => [
    ...env.map(({ valueFrom }) => [valueFrom?.secretKeyRef, valueFrom?.configMapKeyRef]),
    ...envFrom.map(({ secretRef, configMapRef }) => [secretRef, configMapRef]),
  ]);
  const mounted = volumes.map(({ secret, configMap }) => [
    secret && { name: secret.secretName ?? '', optional: secret.optional },
    configMap,
  ]);
  return [...sources, ...mounted].flatMap(([secret, configMap]) => {
    const named = secret ?? configMap;
    return named?.name && !named.optional
      ? [{ kind: secret ? 'Secret' : 'ConfigMap', name: named.name }]
      : [];
  });
}

/** A container starts without an optional source of settings, and may then die for want of them. */
export function findAbsentOptional(
  snapshot: Snapshot,
  { metadata }: Pod,
  { env, envFrom }: Container,
): string | undefined {
  const sources = [
    ...env.map(({ valueFrom }) => [valueFrom?.secretKeyRef, valueFrom?.configMapKeyRef]),
    ...envFrom.map(({ secretRef, configMapRef }) => [secretRef, configMapRef]),
  ];
  for (const [secret, configMap] of sources) {
    const [kind, named] = [secret ? 'Secret' : 'ConfigMap', secret ?? configMap] as const;
    if (named?.optional && snapshot.lacks(kind, metadata.namespace ?? '', named.name))
      return `${kind} ${named.name}`;
  }
  return undefined;
}

export function missingReference(snapshot: Snapshot, object: Resource, { kind, name }: Reference): Fault {
  const detail = `${kind} ${name} does not exist`;
  const needs = countNeeds(`${kind.toLowerCase()}s`);
  return (
    findFullQuota(snapshot, object.metadata.namespace ?? '', needs, detail) ?? {
      ...{ cause: 'missing_reference', strength: STRENGTH.certain, object },
      detail: `its pods need ${kind} ${name}, which does not exist`,
    }
  );
}

/** The reference that a message complains of. `healed` if the object has turned up since. */
export function explainReference(
  snapshot: Snapshot,
  object: Resource,
  message: string,
): Fault | 'healed' | undefined {
  const [, word, name = ''] =
    /\b(secret|configmap|serviceaccount)s? "([^"]+)" not found/i.exec(message) ?? [];
  const kind = KINDS.get(word?.toLowerCase());
  if (kind) {
    return snapshot.get(kind, object.metadata.namespace, name)
      ? 'healed'
      : missingReference(snapshot, object, { kind, name });
  }
  const fault = { cause: 'missing_reference', strength: STRENGTH.certain, object } as const;
  const [, key, holder] = /couldn't find key (\S+) in (\w+ \S+)/.exec(message) ?? [];
  if (key) return { ...fault, detail: `its pods need the key ${key}, which ${holder} does not have` };
  const [other] =
    /references non-existent \w+ key: \S+|no PriorityClass with name \S+ was found|RuntimeClass "\S+" not found/.exec(
      message,
    ) ?? [];
  return other ? { ...fault, detail: `its pods name something that does not exist (${other})` } : undefined;
}

/** For a pod that has not started, and whose events do not say why. */
export function findMissingReference(snapshot: Snapshot, pod: Pod): Fault | undefined {
  const namespace = pod.metadata.namespace ?? '';
  const references = requiredReferences(pod.spec);
  const missing = references.find(({ kind, name }) => snapshot.lacks(kind, namespace, name));
  if (missing) return missingReference(snapshot, pod, missing);

  const statuses = [...pod.status.initContainerStatuses, ...pod.status.containerStatuses];
  if (!statuses.some(({ state }) => state?.waiting?.reason === 'CreateContainerConfigError'))
    return undefined;
  const unseen = references.find(({ kind, name }) => !snapshot.get(kind, namespace, name));
  const hint = unseen ? `; look for ${unseen.kind} ${unseen.name}` : '';
  return {
    ...{ cause: 'missing_reference', strength: STRENGTH.likely, object: pod },
    detail: `a Secret, a ConfigMap or a key that its container names is missing (CreateContainerConfigError)${hint}`,
  };
}

import { type Fault, STRENGTH, nodeEntity } from '../finding.ts';
import { type Resource, isReady } from '../objects.ts';
import type { Snapshot } from '../snapshot.ts';

const ROLES = ['control-plane', 'master'];

/** A part of the control plane that has left work undone. It is laid on its node, where there is just one. */
export function stalledComponent(
  snapshot: Snapshot,
  component: 'kube-scheduler' | 'kube-controller-manager',
  object: Resource,
  undone: string,
): Fault {
  const hosts = snapshot
    .all('Node')
    .filter(({ metadata: { labels } }) =>
      ROLES.some(
        (role) => `node-role.kubernetes.io/${role}` in labels || labels['kubernetes.io/role'] === role,
      ),
    );
  const [only] = hosts.length === 1 ? hosts : [];
  const looksWell = snapshot
    .all('Pod', 'kube-system')
    .some((pod) => pod.metadata.labels.component === component && isReady(pod));
  return {
    cause: 'down',
    strength: looksWell ? STRENGTH.plausible : STRENGTH.likely,
    blame: only
      ? nodeEntity(only.metadata.name)
      : { kind: 'service', name: component, namespace: 'kube-system' },
    detail: `${component} is not working: ${undone}`,
    object,
    advice: `Check that ${component} is running${only ? ` on ${only.metadata.name}` : ''}, and read its log.`,
  };
}

/** Kubernetes draws generated suffixes from an alphabet without vowels, so they are never words. */
export const GENERATED = '[bcdfghjklmnpqrstvwxz2456789]';
/** Older clusters wrote a ReplicaSet's hash in digits, and a CronJob's runs end in their minute. */
export const HASH = String.raw`(?:${GENERATED}{6,10}|(?=[a-f]{0,9}\d)[\da-f]{8,10})`;
/** Of a Deployment's or CronJob's pod, a DaemonSet's or Job's, and a StatefulSet's. */
export const POD_SUFFIX = new RegExp(String.raw`-(?:${HASH}-[a-z\d]{5}|${GENERATED}{5}|\d{1,4})$`);

/** What charts call the one container that matters. */
const GENERIC = /^(?:app|application|main|server|service|container|default|primary|user-container|manager)$/;
/** Their lines are not the workload's. */
const SIDECAR =
  /proxy$|^(?:envoy|daprd|promtail|vector|filebeat)$|fluent|exporter|agent$|reloader|collector|sidecar/;

/** A container's own name, where the pod is named after it or it is a sidecar. Otherwise the pod's workload. */
export function serviceOfContainer(
  pod: string | undefined,
  container: string | undefined,
): string | undefined {
  const workload = pod?.replace(POD_SUFFIX, '');
  if (!workload || !container) return workload ?? container;
  if (SIDECAR.test(container)) return container;
  const isRole = /^(?:api|web|worker|backend|frontend|http|controller)$/.test(container);
  return GENERIC.test(container) || isRole || !workload.includes(container) ? workload : container;
}

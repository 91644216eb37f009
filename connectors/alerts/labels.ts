import { z } from 'zod';
import type { Alert, Severity } from '../../domain/alert.ts';
import { HASH, POD_SUFFIX } from '../../domain/workload.ts';

const names = (defaults: string[]): z.ZodDefault<z.ZodArray<z.ZodString>> =>
  z.array(z.string().min(1)).default(defaults);

/** These name what is broken, never what reported it, so here even an exporter is the service. */
const WORKLOAD_LABELS = [
  'deployment',
  'statefulset',
  'daemonset',
  'cronjob',
  'job_name',
  'replicaset',
  'rollout',
  'workload',
  'horizontalpodautoscaler',
];

/** The `alerts` part of the settings. In each list of labels, the first that an alert has wins. */
export const LabelRules = z.strictObject({
  serviceLabels: names([
    ...WORKLOAD_LABELS,
    // Prometheus renames a series' own label when the scrape target has one too.
    'exported_service',
    'service',
    'service_name',
    'destination_workload',
    'destination_service_name',
    'app',
    'app_kubernetes_io_name',
    'application',
    'k8s_deployment_name',
    'kube_deployment',
    'kube_stateful_set',
    'exported_job',
    'exported_pod',
    'job',
    'pod',
    'pod_name',
    'kubernetes_pod_name',
    'k8s_pod_name',
  ]).describe('Labels that name the service.'),
  notServices: names([
    'kube-state-metrics',
    'kubelet',
    'cadvisor',
    'node-exporter',
    'windows-exporter',
    'blackbox',
    'pushgateway',
    'kubernetes-pods',
    'kubernetes-nodes',
    'kubernetes-service',
    'kubernetes-endpoints',
    'kubernetes-apiservers',
    'envoy-stats',
  ]).describe('A label value containing one of these names an exporter or a scrape job, and is passed over.'),
  environmentLabels: names([
    'environment',
    'env',
    'deployment_environment',
    'deployment_environment_name',
    'cluster',
    'cluster_name',
  ]).describe('Labels that name the environment.'),
  ignore: names(['Watchdog', 'InfoInhibitor', 'DeadMansSwitch']).describe(
    'Names of alerts that are plumbing, never incidents.',
  ),
});
export type LabelRules = z.infer<typeof LabelRules>;

/** Scrape jobs and placeholders that are too short to look for inside other names. */
const NO_SERVICE = /^(?:nodes?|federate|kubernetes|unknown|unknown_service(?::.*)?)$/i;
const MAX_KUBERNETES_NAME = 253;
const NO_VALUE = /^(?:[<[]no value[>\]]|n\/a)?$/i;

export { GENERATED } from '../../domain/workload.ts';

/** By how a label's name ends: what its value holds besides the workload's name. */
const DECORATIONS: [label: RegExp, decoration: RegExp][] = [
  [/pod(?:name)?$/, POD_SUFFIX],
  [/replicaset$/, new RegExp(`-${HASH}$`)],
  [/jobname$/, /-\d{8,10}$/],
  // A PodMonitor and OpenTelemetry write namespace/name.
  [/job$/, /^[\w.-]+\/(?=[\w.-]+$)/],
];

export type Labels = Record<string, string>;

/** The service and the environment that labels name. */
export function placeOf(labels: Labels, rules: LabelRules): Pick<Alert, 'service' | 'environment'> {
  const values = valuesByName(labels);
  return { service: serviceIn(values, rules), environment: firstIn(values, rules.environmentLabels) };
}

/** The value of the first of these labels that has one. */
export function labelValue(labels: Labels, ...names: string[]): string | null {
  return firstIn(valuesByName(labels), names);
}

function serviceIn(values: Map<string, string>, rules: LabelRules): string | null {
  for (const name of rules.serviceLabels) {
    const value = values.get(foldOurs(name));
    if (value === undefined || NO_SERVICE.test(value)) continue;
    const spelling = fold(value.slice(0, MAX_KUBERNETES_NAME));
    if (
      !WORKLOAD_LABELS.includes(name) &&
      rules.notServices.some((word) => spelling.includes(foldOurs(word)))
    )
      continue;
    const [, decoration] = DECORATIONS.find(([label]) => label.test(foldOurs(name))) ?? [];
    return (decoration && value.replace(decoration, '')) || value;
  }
  return null;
}

function firstIn(values: Map<string, string>, names: string[]): string | null {
  return names.map((name) => values.get(foldOurs(name))).find(Boolean) ?? null;
}

/** An empty label, or a template that had no value, is absent. Of two spellings, the lower-case one wins. */
function valuesByName(labels: Labels): Map<string, string> {
  const values = new Map<string, string>();
  for (const [name, text] of Object.entries(labels)) {
    const value = text.trim();
    const key = fold(name);
    if (!NO_VALUE.test(value) && (!values.has(key) || name === name.toLowerCase())) values.set(key, value);
  }
  return values;
}

/** `service_name`, `service.name` and `ServiceName` are one name. */
function fold(name: string): string {
  return name.toLowerCase().replace(/[-_./]/g, '');
}

const folded = new Map<string, string>();

/** For the few names in settings and code, which are looked for in every alert. */
function foldOurs(name: string): string {
  if (!folded.has(name)) folded.set(name, fold(name));
  return folded.get(name) ?? name;
}

/** A word that we do not know is a warning: neither ignored, nor a reason to wake anyone. */
export function severityOf(word: string | null | undefined): Severity {
  if (/^(?:crit(?:ical)?|fatal|emergency|disaster|page|high|error|(?:p|sev-?)[012])$/i.test(word ?? '')) {
    return 'critical';
  }
  return /^(?:info(?:rmational)?|notice|none|low|debug|(?:p|sev-?)[45])$/i.test(word ?? '')
    ? 'info'
    : 'warning';
}

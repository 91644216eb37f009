import { z } from 'zod';
import type { Alert, Severity } from '../../domain/alert.ts';
import { firstIn, fold, foldOurs, type Labels, labelValue, valuesByName } from '../../domain/labels.ts';
import { HASH, POD_SUFFIX } from '../../domain/workload.ts';
import { exportedProgram, reportedSubject } from './reporters.ts';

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

/** Prometheus adds these to all that it scrapes, so beside a reporter's name they are the reporter's too. */
const SCRAPE_LABELS = ['job', 'pod', 'pod_name', 'kubernetes_pod_name', 'k8s_pod_name'];

/** The `alerts` part of the settings. In each list of labels, the first that an alert has wins. */
export const LabelRules = z.strictObject({
  serviceLabels: names([
    ...WORKLOAD_LABELS,
    'sloth_service',
    // Prometheus renames a series' own label when the scrape target has one too.
    'exported_service',
    'service',
    'service_name',
    'destination_workload',
    'destination_service_name',
    'destination_canonical_service',
    'app',
    'app_kubernetes_io_name',
    'application',
    'k8s_deployment_name',
    'kube_deployment',
    'kube_stateful_set',
    'consumergroup',
    'consumer_group',
    'exported_job',
    'exported_pod',
    'job',
    'pod',
    'pod_name',
    'kubernetes_pod_name',
    'k8s_pod_name',
    // Pyrra and others name only the objective.
    'slo',
    'slo_name',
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

export { type Labels, labelValue };
export { GENERATED } from '../../domain/workload.ts';

/** By how a label's name ends: what its value holds besides the workload's name. */
const DECORATIONS: [label: RegExp, decoration: RegExp][] = [
  [/pod(?:name)?$/, POD_SUFFIX],
  [/replicaset$/, new RegExp(`-${HASH}$`)],
  [/jobname$/, /-\d{8,10}$/],
  // A PodMonitor and OpenTelemetry write namespace/name.
  [/job$/, /^[\w.-]+\/(?=[\w.-]+$)/],
  [/^slo(?:name)?$/, /(?:[-_](?:availability|latency|errors?|requests?|success|rate|uptime|slo))+$/],
  // Traefik writes name@provider, and Istio a whole host name.
  [/service$/, /@[a-z]+$|\.[\w-]+\.svc\.cluster\.local$/],
];

const SEVERITY_LABELS = ['severity', 'priority', 'sloth_severity', 'grafana_slo_severity'];
/** An alert of this name is about the reporter itself. */
const ABOUT_SCRAPING = /exporter|target(?:s?down|missing)|scrape/i;

/** The service and the environment that labels name. */
export function locateAlert(labels: Labels, rules: LabelRules): Pick<Alert, 'service' | 'environment'> {
  const values = valuesByName(labels);
  return { service: serviceIn(values, rules), environment: firstIn(values, rules.environmentLabels) };
}

export function labelledSeverity(labels: Labels): Severity {
  return readSeverity(labelValue(labels, ...SEVERITY_LABELS));
}

function serviceIn(values: Map<string, string>, rules: LabelRules): string | null {
  const label = (name: string): string | undefined => values.get(foldOurs(name));
  const mayBeReporter = !ABOUT_SCRAPING.test(label('alertname') ?? '');
  // What a reporter suggests counts only if no later label names a service outright.
  let reported: string | undefined;
  for (const name of rules.serviceLabels) {
    const written = label(name);
    if (written === undefined || NO_SERVICE.test(written)) continue;
    const [, decoration] = DECORATIONS.find(([pattern]) => pattern.test(foldOurs(name))) ?? [];
    const value = (decoration && written.slice(0, MAX_KUBERNETES_NAME).replace(decoration, '')) || written;
    if (WORKLOAD_LABELS.includes(name)) return value;

    const subject = mayBeReporter ? (reportedSubject(value, label) ?? exportedProgram(value)) : undefined;
    reported ??= subject;
    const spelling = fold(written.slice(0, MAX_KUBERNETES_NAME));
    if (subject || rules.notServices.some((word) => spelling.includes(foldOurs(word)))) continue;
    return reported && SCRAPE_LABELS.includes(name) ? reported : value;
  }
  return reported ?? null;
}

/** A word that we do not know is a warning: neither ignored, nor a reason to wake anyone. */
export function readSeverity(word: string | null | undefined): Severity {
  if (/^(?:crit(?:ical)?|fatal|emergency|disaster|page|high|error|(?:p|sev-?)[012])$/i.test(word ?? '')) {
    return 'critical';
  }
  return /^(?:info(?:rmational)?|notice|none|low|debug|(?:p|sev-?)[45])$/i.test(word ?? '')
    ? 'info'
    : 'warning';
}

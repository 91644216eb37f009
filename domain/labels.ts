export type Labels = Record<string, string>;

export interface Location {
  cluster: string | null;
  namespace: string | null;
}

const NO_VALUE = /^(?:[<[]no value[>\]]|n\/a)?$/i;
const NAMESPACE_LABELS = ['namespace', 'kubernetes_namespace', 'k8s_namespace_name', 'kube_namespace'];
/** These are the subject's, where `namespace` may be that of whoever reports it. */
const SUBJECT_NAMESPACE_LABELS = [
  'exported_namespace',
  'destination_workload_namespace',
  'destination_service_namespace',
  'dest_namespace',
];
const CLUSTER_LABELS = ['cluster', 'cluster_name', 'k8s_cluster_name', 'kube_cluster_name'];

/** The cluster and the namespace that labels name. */
export function locate(labels: Labels): Location {
  const values = valuesByName(labels);
  return {
    cluster: firstIn(values, CLUSTER_LABELS),
    namespace: firstIn(values, [...SUBJECT_NAMESPACE_LABELS, ...NAMESPACE_LABELS]),
  };
}

/** The value of the first of these labels that has one. */
export function labelValue(labels: Labels, ...names: string[]): string | null {
  return firstIn(valuesByName(labels), names);
}

export function firstIn(values: Map<string, string>, names: string[]): string | null {
  return names.map((name) => values.get(foldOurs(name))).find(Boolean) ?? null;
}

/** An empty label, or a template that had no value, is absent. Of two spellings, the lower-case one wins. */
export function valuesByName(labels: Labels): Map<string, string> {
  const values = new Map<string, string>();
  for (const [name, text] of Object.entries(labels)) {
    const value = text.trim();
    const key = fold(name);
    if (!NO_VALUE.test(value) && (!values.has(key) || name === name.toLowerCase())) values.set(key, value);
  }
  return values;
}

/** `service_name`, `service.name` and `ServiceName` are one name. */
export function fold(name: string): string {
  return name.toLowerCase().replace(/[-_./]/g, '');
}

const folded = new Map<string, string>();

/** For the few names in settings and code, which are looked for in every alert. */
export function foldOurs(name: string): string {
  if (!folded.has(name)) folded.set(name, fold(name));
  return folded.get(name) ?? name;
}

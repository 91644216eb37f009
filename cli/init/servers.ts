import type { ReadRequest } from '../../connectors/source.ts';

export type Role = 'service' | 'environment' | 'level';
export type SurveyRange = Pick<ReadRequest, 'range' | 'signal'>;

/** What a server really holds, whatever its settings say. */
export interface Survey {
  noun: 'label' | 'field' | 'tag' | 'attribute';
  /** The setting that names the label for a role, and its value now. */
  setting(role: Exclude<Role, 'level'>): { key: string; label: string | undefined };
  /** Those of the configured and the usual labels for a role that have values, best first. */
  labels(role: Role): Promise<Map<string, string[]>>;
}
/** What `init` can set up. Each type is also its flag. */
export const SERVERS = {
  prometheus: 'Prometheus, Mimir, Thanos or VictoriaMetrics',
  loki: 'Loki',
  victorialogs: 'VictoriaLogs',
  elasticsearch: 'Elasticsearch',
  opensearch: 'OpenSearch',
  datadog: "Datadog's API",
  jaeger: "Jaeger's query service",
  tempo: 'Grafana Tempo',
  zipkin: 'Zipkin',
};
export type ServerType = keyof typeof SERVERS;
export const SERVER_TYPES = Object.keys(SERVERS) as ServerType[];
export const TRACE_SERVERS: readonly string[] = ['jaeger', 'tempo', 'zipkin'] satisfies ServerType[];

export interface InitOptions extends Partial<Record<ServerType, string>> {
  /** A context of kubectl's, or true for its current one. */
  kubernetes?: string | true;
  namespaces?: string;
  index?: string;
  tenant?: string;
  publicUrl?: string;
  out: string;
  force?: boolean;
  schemaOnly?: boolean;
}

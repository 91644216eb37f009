import { z } from 'zod';
import { datadogConnector } from './datadog/index.ts';
import { elasticsearchConnector, openSearchConnector } from './elasticsearch/index.ts';
import { logFilesConnector } from './files/log-files.ts';
import { githubConnector } from './github/github-source.ts';
import { jaegerConnector } from './jaeger/index.ts';
import { kubernetesConnector } from './kubernetes/kubernetes-source.ts';
import { lokiConnector } from './loki/loki-store.ts';
import { prometheusConnector } from './prometheus/prometheus-source.ts';
import { recordingConnector } from './recording/connector.ts';
import { Scope, scoped } from './scope.ts';
import { connectorUnion } from './settings.ts';
import type { Source, SourceConnector } from './source.ts';
import { tempoConnector } from './tempo/index.ts';
import { victoriaLogsConnector } from './victorialogs/victorialogs-store.ts';
import { zipkinConnector } from './zipkin/index.ts';

const connectors: SourceConnector<z.ZodObject>[] = [
  datadogConnector,
  elasticsearchConnector,
  githubConnector,
  jaegerConnector,
  kubernetesConnector,
  logFilesConnector,
  lokiConnector,
  openSearchConnector,
  prometheusConnector,
  recordingConnector,
  tempoConnector,
  victoriaLogsConnector,
  zipkinConnector,
];

/** The keys that every source has, beside its connector's own. */
const Shared = Scope.extend({
  name: z.string().min(1).optional().describe('What briefs call this source. Default: its type.'),
});

const { Settings, connectorOf } = connectorUnion(connectors, Shared);
export const SourceSettings = Settings;
export type SourceSettings = z.infer<typeof SourceSettings>;

/** Without the keys that all sources share. */
export function openConnector(settings: SourceSettings, baseDir: string): Source {
  return connectorOf(settings.type).open(settings, { name: settings.name ?? settings.type, baseDir });
}

export function openSource(settings: SourceSettings, baseDir: string): Source {
  return scoped(openConnector(settings, baseDir), settings);
}

export function openSources(all: SourceSettings[], baseDir: string): Source[] {
  return all.map((settings) => openSource(settings, baseDir));
}

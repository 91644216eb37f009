import { z } from 'zod';
import { datadogStore } from '../../connectors/datadog/datadog-store.ts';
import type { DatadogSettings } from '../../connectors/datadog/settings.ts';
import { searchStore } from '../../connectors/elasticsearch/search-store.ts';
import type { SearchSettings } from '../../connectors/elasticsearch/settings.ts';
import { HttpClient } from '../../connectors/http/client.ts';
import { HttpError } from '../../connectors/http/failure.ts';
import type { LogSettings } from '../../connectors/logs/settings.ts';
import type { LogStore } from '../../connectors/logs/store.ts';
import { lokiStore } from '../../connectors/loki/loki-store.ts';
import type { LokiSettings } from '../../connectors/loki/settings.ts';
import type { PrometheusSettings } from '../../connectors/prometheus/settings.ts';
import type { SourceSettings } from '../../connectors/registry.ts';
import type { SourcePlace } from '../../connectors/source.ts';
import type { VictoriaLogsSettings } from '../../connectors/victorialogs/settings.ts';
import { victoriaLogsStore } from '../../connectors/victorialogs/victorialogs-store.ts';
import { SECOND } from '../../domain/time.ts';
import type { Role, Survey, SurveyRange } from './servers.ts';
import { surveyTraces } from './survey-traces.ts';
import pLimit from 'p-limit';

const words = (text: string): string[] => text.split(' ');

const LABELS: Record<Role, string[]> = {
  service: words('service_name service app app_kubernetes_io_name application container compose_service job'),
  environment: words('environment env deployment_environment deployment_environment_name cluster'),
  level: words('level severity'),
};
const FIELDS: Record<Role, string[]> = {
  service: [
    ...words('service.name service service_name resource.service.name resource.attributes.service.name app'),
    ...words('application kubernetes.labels.app kubernetes.pod_labels.app kubernetes.container_name'),
    ...words('kubernetes.container.name container.name container_name'),
  ],
  environment: words(
    'service.environment environment env deployment.environment deployment.environment.name cluster',
  ),
  level: words('log.level level severity severity_text severityText'),
};
const TAGS: Record<Role, string[]> = {
  service: words('service kube_deployment'),
  environment: words('env environment'),
  level: [],
};

/** What OpenTelemetry and Loki write when nobody named the service. */
const UNNAMED = 'unknown_service';

/** Undefined for a source that has no labels to choose from. */
export function findSurvey(settings: SourceSettings, baseDir: string, look: SurveyRange): Survey | undefined {
  const place = { name: settings.name ?? settings.type, baseDir };
  const typed: object = settings;

  function ofLogs<Settings extends LogSettings>(
    noun: Survey['noun'],
    usual: Record<Role, string[]>,
    open: (settings: Settings, place: SourcePlace) => LogStore,
  ): Survey {
    const { fields } = typed as Settings;
    const store = open({ ...(typed as Settings), match: {} }, place);
    return surveyWith(
      noun,
      usual,
      (role) => ({ key: `fields.${role}`, label: fields[role] || undefined }),
      async (label) => (await store.values(label, { ...look, environment: null })).values,
    );
  }

  switch (settings.type) {
    case 'prometheus':
      return ofPrometheus(typed as PrometheusSettings, place, look);
    case 'loki':
      return ofLogs<LokiSettings>('label', LABELS, lokiStore);
    case 'victorialogs':
      return ofLogs<VictoriaLogsSettings>('field', FIELDS, victoriaLogsStore);
    case 'elasticsearch':
    case 'opensearch':
      return ofLogs<SearchSettings>('field', FIELDS, searchStore);
    case 'datadog':
      return (typed as DatadogSettings).logs ? ofLogs<DatadogSettings>('tag', TAGS, datadogStore) : undefined;
    case 'jaeger':
    case 'tempo':
    case 'zipkin':
      return surveyTraces(settings, baseDir, look);
    default:
      return undefined;
  }
}

function ofPrometheus(
  settings: PrometheusSettings,
  place: SourcePlace,
  { range, signal }: SurveyRange,
): Survey {
  const http = new HttpClient('Prometheus', settings, place);
  const Values = z.object({ data: z.array(z.string()).nullish() });
  const query = { start: range.from / SECOND, end: range.to / SECOND };
  return surveyWith(
    'label',
    LABELS,
    (role) => ({ key: `${role}Label`, label: settings[`${role}Label`] }),
    async (label) =>
      (await http.json({ path: ['api', 'v1', 'label', label, 'values'], query, signal }, Values)).body.data ??
      [],
  );
}

function surveyWith(
  noun: Survey['noun'],
  usual: Record<Role, string[]>,
  setting: Survey['setting'],
  valuesOf: (label: string) => Promise<string[]>,
): Survey {
  const inTurn = pLimit(4);
  async function entryOf(label: string): Promise<[string, string[]]> {
    const values = await inTurn(() => valuesOf(label)).catch((error: unknown) => {
      // A field that cannot be grouped by is of no use, and no fault of the server.
      if (error instanceof HttpError && error.status === 400) return [];
      throw error;
    });
    return [label, values.filter((value) => !value.startsWith(UNNAMED))];
  }

  return {
    noun,
    setting,
    async labels(role) {
      const own = role === 'level' ? undefined : setting(role).label;
      const entries = await Promise.all([...new Set([own ?? [], usual[role]].flat())].map(entryOf));
      return new Map(entries.filter(([, values]) => values.length > 0));
    },
  };
}

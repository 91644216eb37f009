import type { Config } from '../../config/load.ts';
import { readDelivery } from '../../connectors/alerts/registry.ts';
import type { PrometheusSource } from '../../connectors/prometheus/prometheus-source.ts';
import { openConnector } from '../../connectors/registry.ts';
import { isFor } from '../../connectors/scope.ts';
import type { Alert } from '../../domain/alert.ts';
import { InputError, SourceError } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import { SECOND, type TimeRange, toIso } from '../../domain/time.ts';

/** One rule firing for several replicas within this time is one case. */
const SAME_CASE = 30 * SECOND;

export interface Search {
  range: TimeRange;
  /** Only alerts of this name. */
  alert?: string;
  /** For alerts that name none, since Prometheus adds its external labels only as it sends them. */
  environment?: string;
}

/** The alerts that began in the range, newest first, as a webhook would have given them. */
export async function findPastAlerts(
  config: Config,
  search: Search,
  say: (note: string) => void,
): Promise<Alert[]> {
  const servers = config.sources.filter(
    (settings) =>
      settings.type === 'prometheus' &&
      (search.environment === undefined || isFor(settings, search.environment)),
  );
  if (servers.length === 0) {
    const which = search.environment === undefined ? '' : ` for ${search.environment}`;
    throw new InputError(`The settings have no Prometheus${which}: run \`sitrep init --prometheus <url>\``);
  }
  const alerts: Alert[] = [];
  for (const settings of servers) {
    const name = settings.name ?? settings.type;
    const source = openConnector(settings, config.baseDir) as PrometheusSource;
    const environment =
      search.environment ?? settings.environments?.find((pattern) => !pattern.includes('*')) ?? null;
    const request = {
      range: search.range,
      environment: search.environment ?? null,
      signal: new AbortController().signal,
    };
    const before = alerts.length;
    try {
      for await (const { starts, gaps } of source.alertStarts(request)) {
        for (const gap of gaps) say(`${name}: ${gap}`);
        for (const { labels, annotations, since } of starts) {
          const body = { alerts: [{ status: 'firing', labels, annotations, startsAt: toIso(since) }] };
          const [alert] = readDelivery('alertmanager', body, config.alerts, config.redactor).alerts;
          if (alert && (search.alert ?? alert.name) === alert.name)
            alerts.push({ ...alert, environment: alert.environment ?? environment });
        }
      }
    } catch (error) {
      if (!(error instanceof SourceError) || alerts.length === before) throw error;
      say(`${name}: older alerts were not read: ${error.message}`);
    }
  }
  return alerts.sort((a, b) => b.startsAt.localeCompare(a.startsAt));
}

/** Oldest first. Each rule and service gets its newest case before any gets a second, so one that flaps takes no more than its turn. */
export function pickCases(newestFirst: readonly Alert[], limit: number): { cases: Alert[]; total: number } {
  const subjects = groupBy(newestFirst, ({ name, service, environment }) =>
    JSON.stringify([name, service, environment]),
  );
  const turns = [...subjects.values()].flatMap((alerts) =>
    alerts
      .filter(
        (alert, index) =>
          !alerts[index + 1] || startTime(alert) - startTime(alerts[index + 1] as Alert) > SAME_CASE,
      )
      .map((alert, turn) => ({ alert, turn })),
  );
  const picked = turns
    .sort((a, b) => a.turn - b.turn || startTime(b.alert) - startTime(a.alert))
    .slice(0, limit);
  return {
    cases: picked.map(({ alert }) => alert).sort((a, b) => startTime(a) - startTime(b)),
    total: turns.length,
  };
}

function startTime({ startsAt }: Alert): number {
  return Date.parse(startsAt);
}

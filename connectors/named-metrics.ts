import { clip, oneLine } from '../domain/text.ts';
import type { MetricsRequest } from './source.ts';

const MAX_QUOTED = 80;

/** Whether `metric` is the one called `name`, or its series for one callee. */
export function isPartOf(metric: string, name: string): boolean {
  return metric === name || metric.startsWith(`${name}_to_`);
}

/** Whether a read needs the query for the metric called `name`. */
export function isNeeded(name: string, { metrics }: MetricsRequest): boolean {
  return metrics?.some((metric) => isPartOf(metric, name)) ?? true;
}

/** A gap for each metric that was asked for and that the source has no query for. */
export function unknownMetrics(system: string, known: string[], { metrics = [] }: MetricsRequest): string[] {
  return metrics
    .filter((metric) => !known.some((name) => isPartOf(metric, name)))
    .map((metric) => `${system} has no metric named ${clip(oneLine(metric), MAX_QUOTED)}`);
}

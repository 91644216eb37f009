import { groupBy } from '../../domain/group-by.ts';
import type { MetricKind, MetricUnit } from '../../domain/telemetry.ts';
import { DAY } from '../../domain/time.ts';
import { ONE_BUCKET } from './discovery/census.ts';
import type { Inventory, Reading } from './discovery/inventory.ts';
import type { Signal } from './discovery/sections.ts';
import { narrowed, selectorsIn } from './expression.ts';
import { fillPlaceholders } from './placeholders.ts';
import {
  type Labels,
  type Matcher,
  type Naming,
  renderLabel,
  renderSelector,
  serviceLabel,
  serviceMatcher,
  withServiceLabel,
  withinLimit,
} from './promql.ts';
import type { PrometheusSettings } from './settings.ts';

/** It moves on every scrape, so it shows how often a gauge is sampled. */
const ANY_SCRAPE = 'scrape_duration_seconds';

/** One named metric, for all the entities that have it in the same form. */
export interface MetricQuery {
  name: string;
  kind: MetricKind;
  unit?: MetricUnit;
  /** The label of the answer that says whose a series is, and the entity for each of its values. */
  label: string;
  entities: ReadonlyMap<string, string>;
  /** For a metric of calls: who is called. */
  callee?: (entity: string, labels: Labels) => string | undefined;
  /** How to merge series that turn out to be of one entity. Without it, they are an error. */
  combine?: Signal['combine'];
  divisor?: number;
  /** Selects series that are sampled as often as this metric's. */
  sampledLike: string;
  /** A ratio is read as its two parts, which can be added up, and which other metrics share. */
  parts(windowMs: number): { query: string; per?: string };
  /** As one query, for a person to run. */
  whole(entity: string, windowMs: number): string;
}

/** `asked` has the name to answer under, for each entity that is wanted. */
export function profileQueries(
  inventory: Inventory,
  readings: readonly Reading[],
  asked: ReadonlyMap<string, string>,
  scope: readonly Matcher[],
): MetricQuery[] {
  const wanted = readings.filter(({ entity }) => asked.has(entity));
  const alike = [...groupBy(wanted, ({ signal, naming }) => JSON.stringify([signal, naming])).values()];
  return alike.flatMap((group) => {
    const { signal, naming } = group[0] as Reading;
    const { name, kind, unit, divisor, callee, quantile, combine } = signal;
    const parts = (values: string[], windowMs: number, apart = true): { query: string; per?: string } =>
      renderParts(signal, naming, [serviceMatcher(naming, values), ...scope], windowMs, apart);
    const owners = group.flatMap(({ entity, values }) => values.map((value) => ({ entity, value })));
    const valuesIn = (some: typeof owners): string[] => some.map(({ value }) => value);
    // The query that measures the cadence has its selector three times.
    const longest = (some: typeof owners): string =>
      [parts(valuesIn(some), DAY).query, sampledLike(signal, naming, valuesIn(some), scope).repeat(4)].sort(
        (a, b) => b.length - a.length,
      )[0] ?? '';

    return withinLimit(owners, longest).map((some): MetricQuery => {
      const shown = (entity: string): string => asked.get(entity) ?? entity;
      const byEntity = groupBy(some, ({ entity }) => shown(entity));
      return {
        ...{ name, kind, unit, divisor },
        label: serviceLabel(naming),
        entities: new Map(some.map(({ value, entity }) => [value, shown(entity)])),
        callee:
          callee && ((entity, labels) => inventory.callee(inventory.named(entity) ?? entity, labels, signal)),
        combine: quantile === undefined ? combine : 'max',
        sampledLike: sampledLike(signal, naming, valuesIn(some), scope),
        parts: (windowMs) => parts(valuesIn(some), windowMs),
        whole(entity, windowMs) {
          const { query, per } = parts(valuesIn(byEntity.get(entity) ?? []), windowMs, false);
          const ratio =
            per === undefined ? query : `${kind === 'errors' ? `(${query} or 0 * ${per})` : query} / ${per}`;
          return divisor === undefined || divisor === 1 ? ratio : `${ratio} / ${divisor}`;
        },
      };
    });
  });
}

function renderParts(
  { query, per, combine, quantile, callee }: Signal,
  naming: Naming,
  scope: readonly Matcher[],
  windowMs: number,
  apart: boolean,
): { query: string; per?: string } {
  const grouped = (vector: string, ...more: string[]): string => {
    const labels = [
      ...(apart ? [serviceLabel(naming)] : []),
      ...(callee?.labels ?? []),
      ...(callee?.port ? [callee.port] : []),
      ...more,
    ];
    const selected = narrowed(vector, scope, windowMs);
    const by = labels.length > 0 ? ` by (${labels.map(renderLabel).join(', ')}) ` : '';
    return `${combine}${by}(${apart ? withServiceLabel(selected, naming) : selected})`;
  };
  if (quantile !== undefined) return { query: `histogram_quantile(${quantile}, ${grouped(query, 'le')})` };
  return { query: grouped(query), per: per && grouped(per) };
}

/** The counter of all requests, where there is one: that of failures seldom moves. */
function sampledLike(
  { query, per }: Signal,
  naming: Naming,
  values: string[],
  scope: readonly Matcher[],
): string {
  const counter = /\b(?:rate|increase)\(/.test(query) ? selectorsIn(per ?? query)?.[0]?.metric : undefined;
  return renderSelector(counter ?? ANY_SCRAPE, [
    serviceMatcher(naming, values),
    ...(counter?.endsWith('_bucket') ? [ONE_BUCKET] : []),
    ...scope,
  ]);
}

/** Those that a user wrote under `metrics`. */
export function ownQueries(
  settings: PrometheusSettings,
  services: readonly string[],
  scope: readonly Matcher[],
): MetricQuery[] {
  return Object.entries(settings.metrics).flatMap(([name, { query, kind, unit, calleeLabel, ...metric }]) => {
    const label = metric.serviceLabel ?? settings.serviceLabel ?? 'service';
    const render = (some: string[], windowMs: number): string =>
      fillPlaceholders(query, [serviceMatcher({ label }, some), ...scope], windowMs);
    return withinLimit(services, (some) => render(some, DAY)).map((some): MetricQuery => ({
      ...{ name, kind, unit, label },
      entities: new Map(some.map((service) => [service, service])),
      callee: calleeLabel === undefined ? undefined : (_, labels) => labels.get(calleeLabel),
      sampledLike: ANY_SCRAPE,
      parts: (windowMs) => ({ query: render(some, windowMs) }),
      whole: (service, windowMs) => render([service], windowMs),
    }));
  });
}

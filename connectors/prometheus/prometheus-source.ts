import pLimit from 'p-limit';
import { SourceError } from '../../domain/errors.ts';
import type { Origin, Series } from '../../domain/telemetry.ts';
import { SECOND, type TimeRange } from '../../domain/time.ts';
import { HttpClient } from '../http/client.ts';
import { isNeeded, isPartOf, unknownMetrics } from '../named-metrics.ts';
import { throwIfAllFailed } from '../read-each.ts';
import { acrossEnvironments } from '../scope.ts';
import type { MetricsRequest, Read, ReadRequest, Source, SourcePlace, SystemMap } from '../source.ts';
import { graphLink, queryRange } from './api.ts';
import { Inventory, ONE_BUCKET, inventoryGrid, inventoryQuery } from './inventory.ts';
import { presets } from './presets.ts';
import { type Matcher, renderMatchers, serviceMatcher } from './promql.ts';
import { type MetricQuery, toSeries } from './series.ts';
import type { PrometheusSettings } from './settings.ts';
import { type Preset, fillPlaceholders } from './template.ts';
import {
  type Cadence,
  type Timing,
  cadenceGrid,
  cadenceQuery,
  rangeWithData,
  readCadences,
  timingFor,
} from './timing.ts';

/** During an incident everybody is querying, and Prometheus runs only 20 queries at once. */
const QUERIES_AT_ONCE = 4;
/** Long enough for the reads of one incident and its neighbours in a storm, short enough to notice a new service. */
const INVENTORY_TTL = 30 * SECOND;
/** Stands in for the cadence of a user's own query, whose selectors we do not parse. It moves on every scrape. */
const ANY_SCRAPE = 'scrape_duration_seconds';

type MapRequest = Omit<ReadRequest, 'services'>;

export class PrometheusSource implements Source {
  readonly name: string;
  readonly #settings: PrometheusSettings;
  readonly #http: HttpClient;
  readonly #presets: Preset[];
  readonly #inTurn = pLimit(QUERIES_AT_ONCE);
  #inventories: { environment: string | null; range: TimeRange; takenAt: number; inventory: Inventory }[] =
    [];

  constructor(settings: PrometheusSettings, place: SourcePlace) {
    this.name = place.name;
    this.#settings = settings;
    this.#http = new HttpClient('Prometheus', settings, place);
    this.#presets = settings.presets ? presets(settings.serviceLabel) : [];
  }

  async describe(request: MapRequest): Promise<SystemMap> {
    const { inventory, gaps } = await this.#inventory({ ...request, range: untilNow(request.range) });
    return { ...inventory.systemMap(), gaps };
  }

  async readMetrics(asked: MetricsRequest): Promise<Read & { series: Series[] }> {
    const request = { ...asked, range: untilNow(asked.range) };
    if (request.services.length === 0) return { series: [], gaps: [] };
    const { points, scrapeInterval } = this.#settings;
    const gaps = this.#caveats(request);

    const queries = await this.#plan(request, gaps);
    if (queries.length === 0) return { series: [], gaps };
    const cadences = await this.#cadences(queries, request, gaps);
    const range = rangeWithData(request.range, [...cadences.values()]);

    const failures: SourceError[] = [];
    const reads = await Promise.all(
      queries.map((query) => {
        const timing = timingFor(
          range,
          points,
          scrapeInterval ?? cadences.get(query.sampledLike)?.intervalMs,
        );
        return this.#inTurn(() => this.#read(query, timing, request)).catch((error: unknown) => {
          const failure = sourceErrorOrThrow(error);
          failures.push(failure);
          return { series: [], gaps: [`${query.template.name}: ${failure.message}`] };
        });
      }),
    );
    throwIfAllFailed(failures, queries.length);
    return {
      series: reads.flatMap((read) => read.series).filter(({ metric }) => isWanted(metric, request.metrics)),
      gaps: [...new Set([...gaps, ...reads.flatMap((read) => read.gaps)])],
    };
  }

  #caveats(request: MetricsRequest): string[] {
    const { system } = this.#http;
    const known = [...this.#presets.map(({ name }) => name), ...Object.keys(this.#settings.metrics)];
    const mixed = this.#settings.environmentLabel !== undefined && request.environment === null;
    return [...unknownMetrics(system, known, request), ...(mixed ? [acrossEnvironments(system)] : [])];
  }

  async #plan(request: MetricsRequest, gaps: string[]): Promise<MetricQuery[]> {
    const { metrics, serviceLabel = 'service' } = this.#settings;
    const own = Object.entries(metrics)
      .filter(([name]) => isNeeded(name, request))
      .map(([name, metric]): MetricQuery => ({
        template: {
          name,
          kind: metric.kind,
          unit: metric.unit,
          render: (blanks) => fillPlaceholders(metric.query, blanks),
        },
        naming: { label: metric.serviceLabel ?? serviceLabel, calleeLabel: metric.calleeLabel },
        services: request.services,
        sampledLike: ANY_SCRAPE,
      }));

    try {
      const { inventory, gaps: warnings } = await this.#inventory(request);
      gaps.push(...warnings);
      const discovered = inventory.cover(request.services).flatMap(({ preset, naming, services }) => {
        const replaced = own.some(
          (query) => query.template.name === preset.name && !query.naming.calleeLabel === !naming.calleeLabel,
        );
        if (replaced || !isNeeded(preset.name, request)) return [];
        const scope = [serviceMatcher(naming, services), ONE_BUCKET, ...this.#scope(request)];
        return [
          { template: preset, naming, services, sampledLike: `${preset.metric}{${renderMatchers(scope)}}` },
        ];
      });
      return [...discovered, ...own];
    } catch (error) {
      const { transient, message } = sourceErrorOrThrow(error);
      if (transient || own.length === 0) throw error;
      gaps.push(`preset metrics: ${message}`);
      return own;
    }
  }

  async #inventory(request: MapRequest): Promise<Read & { inventory: Inventory }> {
    const { environment, range, signal } = request;
    if (this.#presets.length === 0) return { inventory: new Inventory([], []), gaps: [] };

    this.#inventories = this.#inventories.filter(({ takenAt }) => Date.now() - takenAt < INVENTORY_TTL);
    const cached = this.#inventories.find(
      (entry) =>
        entry.environment === environment &&
        entry.range.from <= range.from + INVENTORY_TTL &&
        entry.range.to >= range.to - INVENTORY_TTL,
    );
    if (cached) return { inventory: cached.inventory, gaps: [] };

    const query = inventoryQuery(this.#presets, this.#scope(request));
    const { rows, gaps } = await queryRange(this.#http, query, inventoryGrid(range), signal);
    const inventory = new Inventory(this.#presets, rows);
    const complete = rows.length > 0 && gaps.length === 0;
    if (complete) this.#inventories.push({ environment, range, takenAt: Date.now(), inventory });
    return { inventory, gaps };
  }

  async #cadences(
    queries: MetricQuery[],
    { range, signal }: ReadRequest,
    gaps: string[],
  ): Promise<Map<string, Cadence>> {
    const selectors = [...new Set(queries.map(({ sampledLike }) => sampledLike))];
    const grid = cadenceGrid(range);
    try {
      const { rows } = await queryRange(this.#http, cadenceQuery(selectors), grid, signal);
      return readCadences(selectors, rows, grid);
    } catch (error) {
      gaps.push(`scrape intervals were not measured: ${sourceErrorOrThrow(error).message}`);
      return readCadences(selectors, [], grid);
    }
  }

  async #read(
    query: MetricQuery,
    timing: Timing,
    request: ReadRequest,
  ): Promise<Read & { series: Series[] }> {
    const { template, naming } = query;
    const { url, tenant, publicUrl = tenant === undefined && url } = this.#settings;
    const render = (services: string[]): string => {
      const scope = [serviceMatcher(naming, services), ...this.#scope(request)];
      return template.render({ naming, scope, windowMs: timing.windowMs });
    };
    const originOf = (service: string): Origin => {
      const text = render([service]);
      return {
        source: this.name,
        query: text,
        link: publicUrl ? graphLink(publicUrl, text, timing.grid) : null,
      };
    };
    const answer = await queryRange(this.#http, render(query.services), timing.grid, request.signal);
    const { series, gaps } = toSeries(query, answer.rows, timing, originOf);
    return { series, gaps: [...answer.gaps, ...gaps] };
  }

  #scope({ environment }: MapRequest): Matcher[] {
    const { matchLabels, environmentLabel } = this.#settings;
    const labels = Object.entries(matchLabels);
    if (environmentLabel !== undefined && environment !== null) labels.push([environmentLabel, environment]);
    return labels.map(([label, value]) => [label, '=', value]);
  }
}

/** Past the present, Prometheus repeats the last gauge and lets rates sag. */
function untilNow({ from, to }: TimeRange): TimeRange {
  const now = Date.now();
  return { from: Math.min(from, now), to: Math.min(to, now) };
}

function isWanted(metric: string, wanted: readonly string[] | undefined): boolean {
  return wanted?.some((name) => isPartOf(metric, name)) ?? true;
}

/** Only the server's failures become gaps. A cancellation or a bug of ours ends the read. */
function sourceErrorOrThrow(error: unknown): SourceError {
  if (error instanceof SourceError) return error;
  throw error;
}

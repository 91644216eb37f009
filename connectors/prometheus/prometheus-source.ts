import pLimit from 'p-limit';
import type { ClusterObject } from '../../analysis/cluster/objects.ts';
import { environmentSpellings } from '../../domain/environment.ts';
import type { FiringAlert, Origin, Series } from '../../domain/telemetry.ts';
import { SECOND, type TimeRange } from '../../domain/time.ts';
import type { LabelRules } from '../alerts/labels.ts';
import { HttpClient } from '../http/client.ts';
import { isNeeded, isPartOf, unknownMetrics } from '../named-metrics.ts';
import { acrossEnvironments } from '../scope.ts';
import type {
  MetricsRequest,
  Read,
  ReadRequest,
  RuleRequest,
  Source,
  SourceConnector,
  SourcePlace,
  SystemMap,
} from '../source.ts';
import { type Dialect, graphLink, inDialect, queryRange, sourceErrorOrThrow } from './api.ts';
import { blindAddresses, blindRules, type BlindSpot, blindTargets, guesses } from './blind-spots.ts';
import { discover } from './discovery/discover.ts';
import type { Inventory } from './discovery/inventory.ts';
import { matchByTraffic } from './discovery/match-traffic.ts';
import {
  type Firing,
  firingGrid,
  firingQuery,
  lastFiring,
  startsGrids,
  startsIn,
  startsQuery,
} from './firing.ts';
import { kubeStateQueries, objectsFromSeries } from './kube-state.ts';
import { profilesFor } from './profiles/index.ts';
import { escapeRegex, type Labels, type Matcher, serviceMatcher } from './promql.ts';
import { type MetricQuery, ownQueries, profileQueries } from './queries.ts';
import { annotationsFor, readRules, readRuleSeries, type Rule, rulesFor, selectedBy } from './rules.ts';
import { type Querier, runQueries } from './run-queries.ts';
import { PrometheusSettings } from './settings.ts';

/** During an incident everybody is querying, and Prometheus runs only 20 queries at once. */
const QUERIES_AT_ONCE = 4;
/** Long enough for the reads of one incident and its neighbours in a storm, short enough to notice a new service. */
const TTL = 30 * SECOND;
/** Enough to tell a usual rate of requests. */
const TRAFFIC_POINTS = 30;
const REQUEST_METRICS = ['requests_per_second', 'error_ratio', 'latency_mean_seconds', 'latency_p90_seconds'];

type AlertStart = Firing & { since: number; annotations: Record<string, string> };
type MapRequest = Omit<ReadRequest, 'services'>;
type Discovered = Read & { inventory: Inventory };

export class PrometheusSource implements Source {
  readonly name: string;
  readonly #settings: PrometheusSettings;
  readonly #http: HttpClient;
  readonly #inTurn = pLimit(QUERIES_AT_ONCE);
  readonly #dialect: Dialect = {};
  #discovered: { environment: string | null; range: TimeRange; takenAt: number; found: Discovered }[] = [];
  #rules: { takenAt: number; rules: Rule[] } | undefined;

  constructor(settings: PrometheusSettings, place: SourcePlace) {
    this.name = place.name;
    this.#settings = settings;
    this.#http = new HttpClient('Prometheus', settings, place);
  }

  async describe(request: MapRequest): Promise<SystemMap> {
    const { inventory, gaps } = await this.#discover(request);
    return { ...inventory.systemMap(), gaps: [...gaps] };
  }

  async readMetrics(request: MetricsRequest): Promise<Read & { series: Series[] }> {
    if (request.services.length === 0) return { series: [], gaps: [] };
    const gaps: string[] = [];
    const queries = await this.#plan(request, gaps);
    const known = [...profilesFor(this.#settings).values()].flatMap(({ metrics }) => Object.keys(metrics));
    gaps.push(
      ...unknownMetrics(
        this.#http.system,
        [...REQUEST_METRICS, ...known, ...queries.map(({ name }) => name)],
        request,
      ),
    );
    if (this.#settings.environmentLabel !== undefined && request.environment === null)
      gaps.push(acrossEnvironments(this.#http.system));

    const needed = queries.filter(({ name }) => isNeeded(name, request));
    const read = await runQueries(this.#server(request), needed, untilNow(request.range), this.#settings);
    return {
      series: read.series.filter(
        ({ metric }) => request.metrics?.some((name) => isPartOf(metric, name)) ?? true,
      ),
      gaps: [...new Set([...gaps, ...read.gaps])],
    };
  }

  async locateAlert(request: RuleRequest): Promise<Read & { subject?: string }> {
    const { name, labels } = request.alert;
    // What goes wrong here is told by the reads that need the same answers.
    const [{ inventory }, { rules }] = await Promise.all([this.#discover(request), this.#readRules(request)]);
    return { subject: findSubject(inventory, rules, name, new Map(Object.entries(labels))), gaps: [] };
  }

  async readRule(request: RuleRequest): Promise<Read & { series: Series[] }> {
    const { rules, gaps } = await this.#readRules(request);
    const { service } = request.alert;
    if (service === null || gaps.length > 0) return { series: [], gaps };
    try {
      return await readRuleSeries(
        this.#server(request),
        rules,
        { ...request, range: untilNow(request.range) },
        service,
      );
    } catch (error) {
      return { series: [], gaps: [`the alert's own rule: ${sourceErrorOrThrow(error).message}`] };
    }
  }

  async readAlerts(
    request: ReadRequest,
    take: (alert: FiringAlert) => void,
  ): Promise<Read & { origin: Origin }> {
    const server = this.#server(request);
    const [query, grid] = [firingQuery(this.#scope(request, true)), firingGrid(untilNow(request.range))];
    const { rows, gaps } = await server.query(query, grid);
    if (rows.length > 0) {
      const [{ inventory }, { rules }] = await Promise.all([
        this.#discover(request),
        this.#readRules(request),
      ]);
      for (const row of rows) {
        const firing = lastFiring(row, grid);
        const service = findSubject(inventory, rules, firing.name, row.labels);
        if (service !== undefined && request.services.includes(service)) take({ ...firing, service });
      }
    }
    return { gaps, origin: server.origin(query, grid) };
  }

  async readClusterState(
    request: ReadRequest,
    take: (object: ClusterObject) => void,
  ): Promise<(Read & { origin: Origin }) | undefined> {
    if (!this.#settings.kubeState) return undefined;
    const server = this.#server(request);
    const { clusters = [], namespaces = [] } = request;
    const scope = this.#scope(request);
    if (clusters.length > 0) scope.push(['cluster', '=~', ['', ...clusters.map(escapeRegex)].join('|')]);
    const { to } = untilNow(request.range);
    const grid = { from: to, to, stepMs: SECOND };
    const [first = '', ...rest] = kubeStateQueries(scope, namespaces);
    const workloads = await server.query(first, grid);
    if (!workloads.rows.some(({ labels }) => labels.get('__name__')?.startsWith('kube_'))) return undefined;
    const answers = [workloads, ...(await Promise.all(rest.map((query) => server.query(query, grid))))];
    const rows = answers.flatMap((answer) => answer.rows);
    const origin = server.origin(first, { ...grid, from: request.range.from, stepMs: 30 * SECOND });
    if (new Set(rows.flatMap(({ labels }) => labels.get('cluster') ?? [])).size > 1) {
      return {
        origin,
        gaps: [`${this.#http.system} holds several clusters, and the alert does not name one`],
      };
    }
    objectsFromSeries(rows).forEach((object) => take(object));
    return { origin, gaps: answers.flatMap(({ gaps }) => gaps) };
  }

  /** Each time that an alert began to fire, a day at a time and the newest first. */
  async *alertStarts(request: MapRequest): AsyncGenerator<Read & { starts: AlertStart[] }> {
    const { rules, gaps: unread } = await this.#readRules(request);
    for (const grid of startsGrids(request.range)) {
      const { rows, gaps } = await this.#server(request).query(startsQuery(this.#scope(request, true)), grid);
      const starts = rows.flatMap((row) => {
        const [rule] = rulesFor(rules, row.labels.get('alertname') ?? '', row.labels);
        return startsIn(row).map((start) => ({ ...start, annotations: annotationsFor(rule, row.labels) }));
      });
      yield { starts, gaps: [...unread.splice(0), ...gaps] };
    }
  }

  /** For `sitrep doctor`. `covered` are those whose requests are known in some other way. */
  async blindSpots(
    request: MapRequest,
    labelRules: LabelRules,
    covered: ReadonlySet<string>,
  ): Promise<Read & { spots: BlindSpot[]; guesses: string[] }> {
    const [{ inventory }, { rules, gaps }] = await Promise.all([
      this.#discover(request),
      this.#readRules(request),
    ]);
    const spots = [
      ...blindTargets(inventory, covered),
      ...blindAddresses(inventory),
      ...blindRules(inventory, rules, labelRules),
    ];
    return { spots, guesses: guesses(inventory), gaps };
  }

  async #plan(request: MetricsRequest, gaps: string[]): Promise<MetricQuery[]> {
    const scope = this.#scope(request);
    const own = ownQueries(this.#settings, request.services, scope);
    try {
      const { inventory, gaps: warnings } = await this.#discover(request);
      gaps.push(...warnings);
      // An entity that is asked for only by another of its names answers to that.
      const asked = new Map(
        request.services.map((service) => [inventory.named(service) ?? service, service]),
      );
      for (const service of request.services) if (asked.has(service)) asked.set(service, service);
      const readings = inventory.readings.filter(
        ({ signal }) => !own.some(({ name, callee }) => name === signal.name && !callee === !signal.callee),
      );
      return [...profileQueries(inventory, readings, asked, scope), ...own];
    } catch (error) {
      const { transient, message } = sourceErrorOrThrow(error);
      if (transient || own.length === 0) throw error;
      gaps.push(`preset metrics: ${message}`);
      return own;
    }
  }

  async #discover(request: MapRequest): Promise<Discovered> {
    const { environment, signal } = request;
    const range = untilNow(request.range);
    this.#discovered = this.#discovered.filter(({ takenAt }) => Date.now() - takenAt < TTL);
    const cached = this.#discovered.find(
      (entry) =>
        entry.environment === environment &&
        entry.range.from <= range.from + TTL &&
        entry.range.to >= range.to - TTL,
    );
    if (cached) return cached.found;

    const scope = this.#scope(request);
    const found = await discover(this.#http, this.#settings, this.#dialect, { scope, range, signal });
    const { inventory, gaps } = found;
    await matchByTraffic(inventory, async (entities) => {
      const readings = inventory.readings.filter(({ signal: { name } }) => name === 'requests_per_second');
      const queries = profileQueries(
        inventory,
        readings,
        new Map(entities.map((name) => [name, name])),
        scope,
      );
      return (
        await runQueries(this.#server(request), queries, range, { ...this.#settings, points: TRAFFIC_POINTS })
      ).series;
    }).catch((error: unknown) =>
      gaps.push(`addresses were not matched by their traffic: ${sourceErrorOrThrow(error).message}`),
    );
    if (inventory.readings.length > 0)
      this.#discovered.push({ environment, range, takenAt: Date.now(), found });
    return found;
  }

  async #readRules({ signal }: MapRequest): Promise<Read & { rules: Rule[] }> {
    if (!this.#settings.rules) return { rules: [], gaps: [] };
    try {
      if (!this.#rules || Date.now() - this.#rules.takenAt >= TTL) {
        this.#rules = { rules: await readRules(this.#http, signal), takenAt: Date.now() };
      }
      return { rules: this.#rules.rules, gaps: [] };
    } catch (error) {
      return { rules: [], gaps: [`alerting rules: ${sourceErrorOrThrow(error).message}`] };
    }
  }

  #server({ signal }: MapRequest): Querier {
    const { url, tenant, publicUrl = tenant === undefined && url } = this.#settings;
    return {
      query: (text, grid) => this.#inTurn(() => queryRange(this.#http, this.#dialect, text, grid, signal)),
      origin: (text, grid) => {
        const query = inDialect(text, this.#dialect);
        return { source: this.name, query, link: publicUrl ? graphLink(publicUrl, query, grid) : null };
      },
    };
  }

  /** A rule's aggregation may have dropped these labels from its alerts, hence `orAbsent`. */
  #scope({ environment }: MapRequest, orAbsent = false): Matcher[] {
    const { matchLabels, environmentLabel } = this.#settings;
    const labels = Object.entries(matchLabels).map(([label, value]): [string, string[]] => [label, [value]]);
    if (environmentLabel !== undefined && environment !== null)
      labels.push([environmentLabel, environmentSpellings(environment)]);
    return labels.map(([label, values]) => serviceMatcher({ label }, orAbsent ? ['', ...values] : values));
  }
}

function findSubject(
  inventory: Inventory,
  rules: readonly Rule[],
  name: string,
  labels: Labels,
): string | undefined {
  const [rule, ...others] = rulesFor(rules, name, labels);
  const selected = rule && others.length === 0 ? selectedBy(rule) : { labels: [], metrics: [] };
  const named = labels.get('service');
  return (
    inventory.entityWith(new Map([...selected.labels, ...labels]), selected.metrics) ??
    (named && inventory.named(named))
  );
}

/** Past the present, Prometheus repeats the last gauge and lets rates sag. */
function untilNow({ from, to }: TimeRange): TimeRange {
  const now = Date.now();
  return { from: Math.min(from, now), to: Math.min(to, now) };
}

export const prometheusConnector: SourceConnector<typeof PrometheusSettings> = {
  settings: PrometheusSettings,
  open: (settings, place) => new PrometheusSource(settings, place),
};

import { SourceError } from '../../domain/errors.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { Origin, Series } from '../../domain/telemetry.ts';
import type { HttpClient } from '../http/client.ts';
import type { Selection } from '../logs/store.ts';
import { isNeeded, unknownMetrics } from '../named-metrics.ts';
import { throwIfAllFailed } from '../read-each.ts';
import { acrossEnvironments } from '../scope.ts';
import type { MetricsRequest, Read, SourcePlace } from '../source.ts';
import { type Template, apmTemplates, containerTemplates } from './presets.ts';
import { metricScope, tagValue } from './query.ts';
import type { DatadogSettings } from './settings.ts';
import { appLink, datadogClient } from './site.ts';
import { type Row, queryTimeseries } from './timeseries.ts';

/** The query travels in a URL. Past this many services, all are asked for and the others dropped. */
const MAX_NAMED_SERVICES = 5;

/** One series, with its service as Datadog spells it. */
interface Found extends Row {
  template: Template;
  service: string;
}

export class DatadogMetrics {
  readonly #settings: DatadogSettings;
  readonly #name: string;
  readonly #http: HttpClient;
  readonly #apm: [Template, ...Template[]][];
  readonly #containers: Template[];
  readonly #own: Template[];

  constructor(settings: DatadogSettings, place: SourcePlace) {
    const { presets, operations, fields, metrics } = settings;
    this.#settings = settings;
    this.#name = place.name;
    this.#http = datadogClient(settings, place);
    this.#apm = presets ? operations.map((operation) => apmTemplates(operation, fields.service)) : [];
    this.#containers = presets ? containerTemplates(fields.service) : [];
    this.#own = Object.entries(metrics).map(([name, metric]) => ({ name, ...metric }));
  }

  async services(selection: Selection): Promise<string[]> {
    const probes = [...this.#apm.map(([traffic]) => traffic), ...this.#containers.slice(0, 1)];
    const found = await this.#query(probes.length > 0 ? probes : this.#own.slice(0, 1), selection);
    return found.map(({ service }) => service);
  }

  async read(request: MetricsRequest): Promise<Read & { series: Series[] }> {
    if (request.services.length === 0) return { series: [], gaps: [] };
    const isAsked = ({ name }: Template): boolean => isNeeded(name, request);
    const isUsed = (preset: Template): boolean =>
      isAsked(preset) && !this.#own.some(({ name, calleeTag }) => name === preset.name && !calleeTag);

    const containers = this.#containers.filter(isUsed);
    // Apart, so that one wrong query does not take the others with it.
    const reads = [
      ...(this.#apm.flat().some(isUsed) ? [this.#readApm(request, isUsed)] : []),
      ...(containers.length > 0 ? [this.#query(containers, request)] : []),
      ...this.#own.filter(isAsked).map((template) => this.#query([template], request)),
    ];
    const found: Found[] = [];
    const failures: SourceError[] = [];
    for (const read of await Promise.allSettled(reads)) {
      if (read.status === 'fulfilled') found.push(...read.value);
      else if (read.reason instanceof SourceError) failures.push(read.reason);
      else throw read.reason;
    }
    throwIfAllFailed(failures, reads.length);

    const { system } = this.#http;
    const known = [...this.#apm.flat(), ...this.#containers, ...this.#own].map(({ name }) => name);
    const { series, gaps } = this.#toSeries(found, request);
    gaps.push(...failures.map(({ message }) => message), ...unknownMetrics(system, known, request));
    if (this.#settings.fields.environment && request.environment === null)
      gaps.push(acrossEnvironments(system));
    return { series, gaps: [...new Set(gaps)] };
  }

  /** One request finds the operation of each service by its traffic, and one more reads the rest for those. */
  async #readApm(request: MetricsRequest, isUsed: (preset: Template) => boolean): Promise<Found[]> {
    const all = await this.#query(
      this.#apm.map(([traffic]) => traffic),
      request,
    );
    const traffic = [...groupBy(all, ({ service }) => service).values()].map((rows) =>
      rows.reduce((first, row) => (row.index < first.index ? row : first)),
    );
    const othersOf = ({ index }: Found): Template[] => this.#apm[index]?.slice(1).filter(isUsed) ?? [];
    const rest = await this.#query([...new Set(traffic.flatMap(othersOf))], request);

    return traffic.flatMap((hits) => [
      ...(isUsed(hits.template) ? [hits] : []),
      ...othersOf(hits).flatMap((template) => {
        const row = rest.find((other) => other.template === template && other.service === hits.service);
        if (!template.zeroWhenAbsent) return row ?? [];
        const points = new Map(row?.times.map((time, at) => [time, row.values[at]]));
        const values = hits.times.map(
          (time, at) => points.get(time) || ((hits.values[at] ?? 0) > 0 ? 0 : NaN),
        );
        return { ...hits, template, values };
      }),
    ]);
  }

  async #query(templates: Template[], selection: Selection): Promise<Found[]> {
    if (templates.length === 0) return [];
    const { services } = selection;
    const named = {
      ...selection,
      services: services && services.length <= MAX_NAMED_SERVICES ? services : undefined,
    };
    const rows = await queryTimeseries(
      this.#http,
      templates.map((template) => this.#render(template, named)),
      selection,
    );
    const wanted = services && new Set(services.map(tagValue));
    const tag = this.#settings.fields.service;
    return rows.flatMap((row) => {
      const [template, service] = [templates[row.index], row.tags.get(tag)];
      if (template && service === undefined) {
        throw new SourceError(`${template.name}: its query must group by {${tag}}`, { transient: false });
      }
      return template && service && (wanted?.has(service) ?? true) ? [{ ...row, template, service }] : [];
    });
  }

  #render({ query }: Template, selection: Selection): string {
    return query.replaceAll('$scope', () => metricScope(this.#settings, selection));
  }

  #toSeries(found: Found[], request: MetricsRequest): Read & { series: Series[] } {
    const spellings = new Map(request.services.map((service) => [tagValue(service), service]));
    const series = new Map<string, Series>();
    const gaps: string[] = [];
    for (const { template, tags, times, values, ...row } of found) {
      const { name, kind, unit, calleeTag } = template;
      const service = spellings.get(row.service) ?? row.service;
      const called = calleeTag && tags.get(calleeTag);
      if (calleeTag && (!called || called === 'N/A')) continue;
      const callee = called && (spellings.get(called) ?? called);
      const metric = callee ? `${name}_to_${callee}` : name;
      const key = JSON.stringify([service, metric]);
      if (series.has(key)) gaps.push(`${name}: its query must give one series for each service`);

      const origin = this.#originOf(template, { ...request, services: [service] });
      series.set(key, { service, metric, kind, unit, ...(callee && { callee }), times, values, origin });
    }
    return { series: [...series.values()], gaps };
  }

  /** The explorer's address takes metrics and tags, but no formula. */
  #originOf(template: Template, selection: Selection): Origin {
    const terms = [...template.query.matchAll(/\b(\w{1,20}):([\w.]{1,200})\{/g)];
    const link = appLink(this.#settings, ['metric', 'explorer'], {
      exp_metric: terms.map(([, , metric]) => metric).join(','),
      exp_agg: terms[0]?.[1],
      exp_scope: metricScope(this.#settings, selection).replaceAll(' AND ', ','),
      ...{ from_ts: selection.range.from, to_ts: selection.range.to, live: 'false' },
    });
    return { source: this.#name, query: this.#render(template, selection), link };
  }
}

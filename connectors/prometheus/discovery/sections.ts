import { rewrite, selectorsIn } from '../expression.ts';
import type { Calls, Metric, Profile, Requests } from '../profile.ts';
import { type Matcher, renderSelector } from '../promql.ts';
import { type Sighting, labelOn, spelt } from './census.ts';
import { PER_SECOND, stem, unitInName, withoutDots } from './spelling.ts';

/** One named metric, in the names that the server has for it. */
export interface Signal extends Metric {
  name: string;
  /** Its query gives a histogram's buckets. */
  quantile?: number;
  divisor?: number;
  /** For calls: the labels that may say who is called, best first. */
  callee?: { labels: string[]; port?: string };
}

/** A part of a profile that an entity has or lacks as a whole: its requests, its calls, or one other metric. */
export interface Section {
  type: 'requests' | 'calls' | 'metric';
  profileName: string;
  profile: Profile;
  metrics: string[];
  /** Labels that name the entity, where its target does not. */
  entity: string[] | undefined;
  /** The other labels that discovery must tell apart. */
  labels: string[];
  accepts(sighting: Sighting): boolean;
  /** What can be read of an entity that has these. */
  signals(sightings: readonly Sighting[]): Signal[];
}

export function sectionsIn(profileName: string, profile: Profile): Section[] {
  const shared = { profileName, profile, entity: profile.entity };
  const served = (['requests', 'calls'] as const).flatMap((type): Section[] => {
    const part = profile[type];
    if (!part) return [];
    const patterns = Object.entries(part.match).map(
      ([label, regex]) => [label, new RegExp(`^(?:${regex})$`)] as const,
    );
    return [
      {
        ...shared,
        type,
        entity: part.entity ?? profile.entity,
        metrics: [
          ...nameParts(part, 'count'),
          ...nameParts(part, 'bucket'),
          ...(part.count ? [part.count] : []),
        ],
        labels: [
          ...Object.keys(part.match),
          ...('callee' in part ? [part.callee, part.port ?? []].flat() : []),
        ],
        accepts: (sighting) => patterns.every(([label, regex]) => regex.test(labelOn(sighting, label) ?? '')),
        signals: (sightings) => requestSignals(part, sightings),
      },
    ];
  });
  const others = Object.entries(profile.metrics).flatMap(([name, alternatives]) =>
    alternatives.map((metric): Section => {
      const metrics = [metric.query, metric.per ?? []]
        .flat()
        .flatMap((query) => (selectorsIn(query) ?? []).map((one) => one.metric));
      return {
        ...shared,
        type: 'metric',
        metrics,
        labels: [],
        accepts: () => true,
        signals(sightings) {
          if (!metrics.every((one) => find(sightings, [one]))) return [];
          const respelt = (query: string): string =>
            rewrite(query, (one) =>
              renderSelector(find(sightings, [one.metric])?.metric ?? one.metric, one.matchers),
            );
          return [{ ...metric, name, query: respelt(metric.query), per: metric.per && respelt(metric.per) }];
        },
      };
    }),
  );
  return [...served, ...others];
}

function nameParts({ duration = [], buckets }: Requests, part: 'count' | 'bucket'): string[] {
  return [...(part === 'bucket' && buckets ? [buckets] : []), ...duration].map((name) => `${name}_${part}`);
}

/** The first of these metrics that was sighted, as written if it exists so and else in another spelling. */
function find(sightings: readonly Sighting[], metrics: readonly string[]): Sighting | undefined {
  for (const metric of metrics) {
    const wanted = stem(metric);
    const found =
      sightings.find((one) => one.metric === metric) ?? sightings.find((one) => one.stem === wanted);
    if (found) return found;
  }
  return undefined;
}

function requestSignals(part: Requests | Calls, sightings: readonly Sighting[]): Signal[] {
  const timed = find(sightings, nameParts(part, 'count'));
  const buckets = find(sightings, nameParts(part, 'bucket'));
  const counter = find(sightings, part.count ? [part.count] : []);
  // OpenTelemetry sets `error.type` only on a failure, so not having seen it says nothing.
  const tellsFailure = (sighting: Sighting | undefined): boolean =>
    Object.keys(part.failed).some(
      (label) => label === 'error.type' || sighting?.labels.has(withoutDots(label)),
    );
  const counted =
    (part.failures ? counter : [timed, counter].find((one) => one && tellsFailure(one))) ?? timed ?? counter;
  const any = counted ?? buckets;
  if (!any) return [];

  const matchers = (patterns: Record<string, string>, operator: '=~' | '!~'): Matcher[] =>
    Object.entries(patterns).map(([label, regex]) => [spelt(label, any), operator, regex]);
  const kept = [...matchers(part.match, '=~'), ...matchers(part.ignore, '!~')];
  const rate = (metric: string, ...more: Matcher[]): string =>
    `rate(${renderSelector(metric, [...kept, ...more])}[$window])`;
  const latency = (statistic: string, { metric }: Sighting): Omit<Signal, 'query' | 'combine'> => {
    const unit = unitInName(metric) ?? part.unit;
    if (unit === 'unknown') return { name: `latency_${statistic}`, kind: 'latency' };
    return {
      name: `latency_${statistic}_seconds`,
      kind: 'latency',
      unit: 'seconds',
      divisor: PER_SECOND[unit],
    };
  };

  const signals: Omit<Signal, 'combine'>[] = [];
  if (buckets) signals.push({ ...latency('p90', buckets), query: rate(buckets.metric), quantile: 0.9 });
  if (timed)
    signals.push({
      ...latency('mean', timed),
      query: rate(timed.metric.replace(/count$/, 'sum')),
      per: rate(timed.metric),
    });
  if (counted) {
    const all = rate(counted.metric);
    signals.push({ name: 'requests_per_second', kind: 'traffic', unit: 'per_second', query: all });
    // `or` counts a series once, however many of the labels say that it failed.
    const failed = part.failures
      ? rate(part.failures)
      : matchers(part.failed, '=~')
          .map((matcher) => rate(counted.metric, matcher))
          .join(' or ');
    // With no way to tell a failure, a ratio of 0 would be a guess.
    if (part.failures ?? tellsFailure(counted))
      signals.push({ name: 'error_ratio', kind: 'errors', unit: 'ratio', query: failed, per: all });
  }
  const callee = 'callee' in part && {
    labels: part.callee.map((label) => spelt(label, any)),
    port: part.port && spelt(part.port, any),
  };
  return signals.map((signal) => ({ ...signal, combine: 'sum', ...(callee && { callee }) }));
}

/** For a process that tells no start time: its counters begin again from nothing. */
export function restartsFromCounter({ metric }: Sighting): Signal {
  const query = `resets(${renderSelector(metric, [])}[$window])`;
  return { name: 'restarts', kind: 'errors', unit: 'count', query, combine: 'max' };
}

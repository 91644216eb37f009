import { type Meaning, meaningReader } from '../../analysis/metrics/meaning.ts';
import { medianStep } from '../../analysis/metrics/samples.ts';
import { DependencyGraph } from '../../analysis/ranking/graph.ts';
import { countBefore, median } from '../../analysis/statistics.ts';
import type { Recording } from '../../connectors/recording/index.ts';
import { scoped } from '../../connectors/scope.ts';
import { Random } from '../../domain/random.ts';
import type { Edge, Series } from '../../domain/telemetry.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import type { Contents } from './contents.ts';
import {
  endingAt,
  hasKind,
  keepSamples,
  withDeploy,
  withKinds,
  withMap,
  withSeries,
  withSpans,
} from './edit-recording.ts';

/** A labelled incident, as an alteration sees it. */
export interface Labelled extends Contents {
  recording: Recording;
  culprit: string;
  /** What the alert is about. */
  subject: string | null;
  faultTime: number;
  random: Random;
}

/** `culprit` is given where its name has changed. */
export type Altered = Recording & { culprit?: string };

export interface Alteration {
  name: string;
  /** The lead must stay under a harmless one. Any other removes information, and may only lower the confidence. */
  harmless: boolean;
  /** Null where the recording has nothing of the sort to alter. */
  apply(incident: Labelled): Altered | null;
}

export const alterations: Alteration[] = [
  { name: 'renamed and reordered', harmless: true, apply: renamed },
  { name: 'an idle dependency fails', harmless: true, apply: withIdleDependency },
  { name: 'a noisy, unrelated service', harmless: true, apply: withNoisyService },
  { name: 'an unrelated deploy', harmless: true, apply: withUnrelatedDeploy },
  { name: 'an earlier fault that ended', harmless: true, apply: withEarlierFault },
  { name: 'an alias of the culprit', harmless: true, apply: withAlias },
  { name: 'ten times the traffic', harmless: true, apply: withMoreTraffic },
  ...Object.entries<Alteration['apply']>({
    'metrics alone, cut at the alert': ({ recording, alertTime }) =>
      hasKind(recording, 'metrics')
        ? endingAt(
            withKinds(recording, (name) => name === 'metrics'),
            alertTime,
          )
        : null,
    'one sample in five minutes': thinned,
    'no call graph': ({ recording, edges }) =>
      edges.length > 0 ? withMap(recording, () => ({ edges: [] })) : null,
    'no logs': ({ recording }) =>
      hasKind(recording, 'logs') ? withKinds(recording, (name) => name !== 'logs') : null,
    'no series of the culprit': ({ recording, series, culprit }) =>
      series.some(({ service }) => service === culprit)
        ? withSeries(
            recording,
            series.filter(({ service }) => service !== culprit),
          )
        : null,
    'traces alone': ({ recording }) =>
      hasKind(recording, 'traces')
        ? withMap(
            withKinds(recording, (name) => name === 'traces'),
            () => ({ edges: [] }),
          )
        : null,
    'one trace in ten': ({ recording, random }) => {
      const salt = random.below(2 ** 30);
      return withSpans(recording, (span) =>
        new Random(`${salt} ${span.traceId}`).below(10) === 0 ? span : null,
      );
    },
    'clocks 200 ms apart': ({ recording, services, random }) => {
      const offsets = new Map(services.map((service) => [service, random.pick([-100, 100])]));
      return withSpans(recording, (span) => ({
        ...span,
        start: span.start + (offsets.get(span.service) ?? 0),
      }));
    },
  }).map(([name, apply]) => ({ name, harmless: false, apply })),
];

function renamed({ recording, body, services, series, culprit, random }: Labelled): Altered {
  // A node's or a namespace's name also says what it is.
  const plain = random.shuffled(services.filter((name) => !name.includes('/')));
  const names = new Map(plain.map((name, index) => [name, `unit-${index + 1}`]));
  const reordered = withMap(
    series.length > 0 ? withSeries(recording, random.shuffled(series)) : recording,
    ({ edges }) => ({
      edges: random.shuffled(edges),
    }),
  );
  const serviceNames = Object.fromEntries([...names].map(([theirs, ours]) => [ours, theirs]));
  const alertBody: unknown = JSON.parse(JSON.stringify(body), (_, value: unknown) =>
    typeof value === 'string' ? (names.get(value) ?? value) : value,
  );
  return {
    ...recording,
    alertBody,
    source: scoped(reordered.source, { serviceNames }),
    culprit: names.get(culprit),
  };
}

function withIdleDependency({ recording, series, subject, faultTime }: Labelled): Altered | null {
  if (!series[0] || subject === null) return null;
  const service = 'seldom-used';
  const times = Float64Array.from(series[0].times);
  const added = Object.entries({ requests_per_second: [0.01, 0.01], error_ratio: [0, 1] }).map(
    ([metric, [before = 0, after = 0]]) => ({
      ...{ service, metric, times },
      values: times.map((time) => (time < faultTime ? before : after)),
    }),
  );
  return withEdges(withSeries(recording, [...series, ...added]), [[subject, service]]);
}

/** A copy of some service's healthy levels, which jump about and now and then stay five times as high. */
function withNoisyService({ recording, series, edges, faultTime, random }: Labelled): Altered | null {
  if (series.length === 0) return null;
  // One with calls is a service and not a machine, which is never known to be unrelated.
  const called = series.filter(({ service }) => edges.some((edge) => edge.includes(service)));
  const model = random.pick(called.length > 0 ? called : series).service;
  const meaningOf = meanings(series);
  const added = series
    .filter(
      (one) =>
        one.service === model &&
        ['latency', 'cpu', 'memory', 'requests'].includes(meaningOf(one).topic) &&
        !meaningOf(one).outbound,
    )
    .map(({ metric, times, values }): Series => {
      const normal = median(
        Float64Array.from(values).subarray(0, countBefore(times, faultTime)).filter(Number.isFinite),
      );
      let burst = 0;
      const noisy = Float64Array.from(times, () => {
        burst = burst > 0 ? burst - 1 : random.below(15) === 0 ? 3 : 0;
        return normal * Math.exp(0.5 * random.normal()) * (burst > 0 ? 5 : 1);
      });
      return { service: 'noisy-neighbour', metric, times, values: noisy };
    });
  return withSeries(recording, [...series, ...added]);
}

/** Some service that is not on the fault's way to the alert. */
function bystander({ services, edges, culprit, subject, random }: Labelled): string | undefined {
  const callers = new DependencyGraph(edges).upstream(culprit);
  return random
    .shuffled(edges.length > 0 ? [...new Set(edges.flat())] : services)
    .find((name) => name !== culprit && name !== subject && !callers.has(name));
}

function withUnrelatedDeploy(incident: Labelled): Altered | null {
  const { recording, faultTime, random } = incident;
  const service = bystander(incident);
  if (service === undefined) return null;
  const time = toIso(faultTime - random.between(1, 10) * MINUTE);
  return withDeploy(recording, { service, version: 'v2', previousVersion: 'v1', time });
}

/** The healthy start, played three more times before itself. In the second, a bystander and the subject are slow. */
function withEarlierFault(incident: Labelled): Altered | null {
  const { recording, series, subject, faultTime } = incident;
  const ticks = Float64Array.from(series[0]?.times ?? []).filter((time) => time < faultTime);
  const [step, other] = [medianStep(ticks), bystander(incident)];
  if (!(step > 0) || other === undefined) return null;
  const length = Math.max(3, Math.ceil((2 * MINUTE) / step));
  const from = (ticks[0] ?? 0) - 3 * length * step;
  const meaningOf = meanings(series);
  const extended = series.map((one): Series => {
    const { topic, cumulative } = meaningOf(one);
    const healthy = Array.from(one.values).slice(0, countBefore(one.times, faultTime));
    if (cumulative !== 'no' || healthy.length === 0) return one;
    const isHit =
      one.service === other
        ? topic === 'latency' || topic === 'cpu'
        : one.service === subject && topic === 'latency';
    const before = Array.from({ length: 3 * length }, (_, index) => {
      const factor = isHit && Math.floor(index / length) === 1 ? 8 : 1;
      return factor * (healthy[index % healthy.length] ?? NaN);
    });
    const times = before.map((_, index) => from + index * step);
    return {
      ...one,
      times: [...times, ...Array.from(one.times)],
      values: [...before, ...Array.from(one.values)],
    };
  });
  return withMap(withSeries(recording, extended), ({ span }) => ({
    span: span && { from: Math.min(from, span.from), to: span.to },
  }));
}

/** The culprit's requests once more, as its callers count them under its address. */
function withAlias({ recording, series, edges, culprit, random }: Labelled): Altered | null {
  const service = `10.0.${random.below(255)}.${random.below(255)}:8080`;
  const meaningOf = meanings(series);
  const seen = series
    .filter(
      (one) =>
        one.service === culprit &&
        !meaningOf(one).outbound &&
        ['latency', 'errors', 'requests'].includes(meaningOf(one).topic),
    )
    .map(({ metric, times, values, kind, unit }): Series => {
      const overhead = random.between(1, 1.05);
      const isSlower = meaningOf({ service, metric, times, values, kind, unit }).topic === 'latency';
      return {
        service,
        metric,
        times,
        kind,
        unit,
        values: Float64Array.from(values, (value) => value * (isSlower ? overhead : 1)),
      };
    });
  const calls = edges.flatMap(([caller, callee]): Edge[] => (callee === culprit ? [[caller, service]] : []));
  return seen.length > 0 && calls.length > 0
    ? withEdges(withSeries(recording, [...series, ...seen]), calls)
    : null;
}

function withMoreTraffic({ recording, series }: Labelled): Altered | null {
  const meaningOf = meanings(series);
  const isCount = (one: Series): boolean => {
    const { kind, topic, unit } = meaningOf(one);
    const countsFailures =
      kind === 'errors' &&
      topic === 'errors' &&
      (unit === 'per_second' || (unit === null && !/rate/i.test(one.metric)));
    return kind === 'traffic' || countsFailures;
  };
  if (!series.some(isCount)) return null;
  return withSeries(
    recording,
    series.map((one) =>
      isCount(one) ? { ...one, values: Float64Array.from(one.values, (value) => 10 * value) } : one,
    ),
  );
}

function thinned({ recording, series, random }: Labelled): Altered | null {
  const ticks = Float64Array.from(series[0]?.times ?? []);
  const every = Math.round((5 * MINUTE) / medianStep(ticks));
  if (!(every > 1)) return null;
  const offset = random.below(Math.min(every, ticks.length));
  return withSeries(
    recording,
    series.map((one) => keepSamples(one, (_, index) => index % every === offset)),
  );
}

function withEdges(recording: Recording, added: Edge[]): Recording {
  return withMap(recording, ({ edges }) => ({ edges: [...edges, ...added] }));
}

function meanings(series: Series[]): (one: Series) => Meaning {
  return meaningReader(new Set(series.map(({ service }) => service)));
}

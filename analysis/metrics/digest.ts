import type { AlertContext } from '../../domain/context.ts';
import type { Points } from '../../domain/evidence.ts';
import { groupBy, splitBy } from '../../domain/group-by.ts';
import type { Measurement, MetricsDigest, Shift } from '../../domain/metrics-digest.ts';
import type { Edge, Series } from '../../domain/telemetry.ts';
import { clip, count } from '../../domain/text.ts';
import { byText, countBefore, median, quantile, sorted } from '../statistics.ts';
import { findAliases } from './aliases.ts';
import { withAmounts } from './amounts.ts';
import type { Clock } from './clock.ts';
import type { Episode } from './episode.ts';
import { isHostMetric } from './meaning.ts';
import type { Samples } from './samples.ts';
import { withStates } from './states.ts';
import { CLEAR, FAINT } from './strength.ts';
import { completeSamples, relevantSamples, surveySeries, type Judged } from './survey.ts';
import { SPARSE, type Track } from './track.ts';

/** Bytes of JSON for each list of a digest, 200 kB in all. */
const BUDGET = { shifts: 125_000, steady: 40_000, services: 18_000, calls: 14_000 };
const MAX_EARLIER = 10;
/** Enough for a sparkline. */
const MAX_POINTS = 40;
const MAX_TEXT = 1000;
/** A link cannot be shortened, so a longer one is left out. */
const MAX_LINK = 4000;
/** A service is only called steady when nothing of it comes near a clear shift. */
const STEADY = CLEAR / 2;

type Shifted = Judged & { episode: Episode };

/** Finds when things changed and which series did, and keeps what a brief needs of that. */
export function digestMetrics(series: Series[], context: AlertContext): MetricsDigest {
  const survey = surveySeries(series, context);
  const { clock, onset } = survey;
  const judged = withStates(withAmounts(survey), survey, context);
  const shifted = judged.filter((one): one is Shifted => (one.episode?.strength ?? 0) >= FAINT);
  const clear = shifted.filter(({ episode }) => episode.strength >= CLEAR);
  const nearness = new Map(context.services.map((service, index) => [service, index + 1]));
  if (context.service !== null) nearness.set(context.service, 0);
  const rank = (service: string): number => nearness.get(service) ?? context.services.length + 1;
  const byService = [...groupBy(judged, ({ track }) => track.series.service)].sort(
    ([a], [b]) => rank(a) - rank(b) || byText(a, b),
  );
  const calls = measuredCalls(byService);
  const aliases = findAliases(byService, [...context.edges, ...calls], context.service);
  const symptoms = judged.filter(({ track }) => survey.symptoms.has(track));
  const hasBegun = shifted.some(
    (one) =>
      !one.episode.throughout &&
      (one.episode.strength >= CLEAR || (symptoms.includes(one) && !isSteady(one))),
  );
  const isChronic = symptoms.some(({ episode }) => episode?.throughout);

  return {
    seriesCount: series.length,
    comparedCount: judged.length,
    shiftCount: clear.length,
    stepMs: clock.stepMs,
    onset: hasBegun ? onset : null,
    shifts: fitting(BUDGET.shifts, mostTellingFirst(shifted), (one) => toShift(one, clock)),
    steady: fitting(BUDGET.steady, steadyNearAlert(byService, context), (one) => toMeasurement(one, clock)),
    services: fitting(BUDGET.services, byService, ([service, own]) => ({
      service,
      topics: [...new Set(own.map(({ track }) => track.meaning.topic))].sort(),
      steady: own.every((one) => isSteady(one) || one.track.meaning.worse === 'either'),
      ...(own.some(({ track }) => isHostMetric(track.series.metric)) &&
        !own.some(({ track }) => track.traffic) && { host: true as const }),
    })),
    calls: fitting(BUDGET.calls, calls, (call) => call),
    ...(aliases.length > 0 && { aliases }),
    ...(clock.earlier.length > 0 && { earlier: clock.earlier.slice(-MAX_EARLIER) }),
    ...((isChronic || (symptoms.length > 0 && !hasBegun)) && { beganEarlier: true }),
  };
}

/** Such as "412 series, 7 shifted". */
export function summariseMetrics({ seriesCount, comparedCount, shiftCount }: MetricsDigest): string {
  const series = count(seriesCount, 'series', 'series');
  if (seriesCount > 0 && comparedCount === 0) return `${series}, too few samples to compare`;
  return `${series}, ${shiftCount === 0 ? 'none' : shiftCount.toLocaleString('en-US')} shifted`;
}

function isSteady({ episode }: Judged): boolean {
  return (episode?.strength ?? 0) < STEADY;
}

/** Strongest first, but a service's second latency percentile waits until every other signal has had its turn. */
function mostTellingFirst(shifted: Shifted[]): Shifted[] {
  const strongestFirst = shifted.toSorted(
    (a, b) =>
      b.episode.strength - a.episode.strength ||
      byText(a.track.series.service, b.track.series.service) ||
      byText(a.track.series.metric, b.track.series.metric),
  );
  const signals = splitBy(strongestFirst, ({ track: { series, meaning } }) =>
    JSON.stringify([series.service, meaning.topic, meaning.outbound, meaning.callee]),
  );
  const leading = new Set(signals.map(([first]) => first));
  const turn = (one: Shifted): number =>
    (leading.has(one) ? 0 : 2) + Number(one.track.meaning.worse === 'either');
  return strongestFirst.sort((a, b) => turn(a) - turn(b));
}

/** One series for each thing that held steady: first at the alert, then at what troubled services call. */
function steadyNearAlert(byService: [string, Judged[]][], { service, edges }: AlertContext): Judged[] {
  const troubled = new Set([
    service,
    ...byService.filter(([, own]) => !own.every(isSteady)).map(([name]) => name),
  ]);
  const near = new Set([
    ...troubled,
    ...edges.filter(([caller]) => troubled.has(caller)).map(([, callee]) => callee),
  ]);
  return byService
    .filter(([name]) => near.has(name))
    .flatMap(([name, own]) => {
      const telling = own.filter(({ track: { meaning } }) => {
        if (meaning.topic === 'latency' || meaning.topic === 'errors')
          return !meaning.outbound || (meaning.callee !== null && troubled.has(name));
        return name === service && meaning.topic !== 'other';
      });
      telling.sort((a, b) => byText(a.track.series.metric, b.track.series.metric));
      return splitBy(telling, ({ track: { meaning } }) => `${meaning.topic} ${meaning.callee}`).flatMap(
        (same) => {
          const live = same.filter(({ track }) => canShowHealth(track));
          return same.every(isSteady) ? live.slice(0, 1) : [];
        },
      );
    });
}

/** A success rate that never leaves zero is not being measured, and a handful of requests proves nothing. */
function canShowHealth({ meaning: { kind, topic }, peak, traffic }: Track): boolean {
  const isSparse = (topic === 'latency' || topic === 'errors') && (traffic?.inWindow ?? Infinity) < SPARSE;
  return !isSparse && (kind !== 'success' || peak > 0);
}

function measuredCalls(byService: [string, Judged[]][]): Edge[] {
  return byService.flatMap(([caller, own]) =>
    [...new Set(own.flatMap(({ track }) => track.meaning.callee ?? []))]
      .sort()
      .map((callee): Edge => [caller, callee]),
  );
}

/** Builds items in order until their JSON would pass the budget. */
function fitting<Item, Built>(budget: number, items: Item[], build: (item: Item) => Built): Built[] {
  const encoder = new TextEncoder();
  const kept: Built[] = [];
  for (const item of items) {
    const built = build(item);
    const bytes = encoder.encode(JSON.stringify(built)).length + 1;
    if (bytes > budget) break;
    budget -= bytes;
    kept.push(built);
  }
  return kept;
}

function toShift(shifted: Shifted, clock: Clock): Shift {
  const { strength, observed, amount, ...rest } = shifted.episode;
  return {
    ...toMeasurement(shifted, clock),
    observed: observed && rounded(observed),
    strength: rounded(strength),
    ...rest,
    ...(amount && { amount }),
  };
}

function toMeasurement({ track, baselineEnd }: Judged, clock: Clock): Measurement {
  const { series, meaning } = track;
  const samples = relevantSamples(track, clock);
  const split = countBefore(samples.times, baselineEnd);
  const baseline = sorted(samples.values.subarray(0, split || undefined));
  const after = samples.values.subarray(split);
  const { source, query, link } = series.origin ?? {
    source: 'metrics',
    query: `${series.service}/${series.metric}`,
    link: null,
  };
  return {
    service: series.service,
    metric: clip(series.metric, MAX_TEXT),
    kind: meaning.kind,
    topic: meaning.topic,
    unit: meaning.unit,
    ...(meaning.cumulative === 'yes' && { counter: true }),
    ...(series.alerting && { alerting: true }),
    outbound: meaning.outbound,
    callee: meaning.callee,
    normal: rounded(quantile(baseline, 0.5)),
    normalRange: [rounded(quantile(baseline, 0.05)), rounded(quantile(baseline, 0.95))],
    baselineCount: split,
    observed: after.length > 0 ? rounded(median(after)) : null,
    points: thinned(completeSamples(track, clock), track.levelOf),
    origin: {
      source: clip(source, MAX_TEXT),
      query: clip(query, MAX_TEXT),
      link: link !== null && link.length <= MAX_LINK ? link : null,
    },
  };
}

/** Keeps the worst sample of each stretch, so that a short fault survives in a long range. */
function thinned({ times, values }: Samples, levelOf: (value: number) => number): Points {
  const length = Math.min(MAX_POINTS, times.length);
  return Array.from({ length }, (_, stretch) => {
    let worst = Math.floor((stretch * times.length) / length);
    for (let index = worst + 1; index < Math.floor(((stretch + 1) * times.length) / length); index++) {
      if (levelOf(values[index] ?? 0) > levelOf(values[worst] ?? 0)) worst = index;
    }
    return [times[worst] ?? 0, rounded(values[worst] ?? 0)];
  });
}

/** Adding 0 turns -0, which JSON cannot hold, into 0. */
function rounded(value: number): number {
  return Number(value.toPrecision(5)) + 0;
}

import type { AlertContext } from '../../domain/context.ts';
import { splitBy } from '../../domain/group-by.ts';
import type { MetricUnit, Series } from '../../domain/telemetry.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import { countBefore, deviation, mean, median, most, spread } from '../statistics.ts';
import { withCountersSettled, withMeanLatencies, type Named } from './counters.ts';
import { isDiskTraffic, isLoadAverage, mayBeShare, meaningReader, type Meaning } from './meaning.ts';
import { usableSamples, medianStep } from './samples.ts';

/** A series with the yardstick that it is measured by. */
export interface Track {
  series: Series;
  meaning: Meaning;
  /**
   * Puts a value on a scale that all metrics share: higher is worse, and a step of 1 is about
   * 2.7 times as much. A floor under the logarithm keeps the doubling of next to nothing small.
   */
  levelOf: (value: number) => number;
  /** How far the level of this metric usually wanders, across all services. */
  peerNoise: number;
  sampleCount: number;
  /** The requests that it is about, where they are counted. */
  traffic?: Traffic;
  /** The largest magnitude among its values. */
  peak: number;
}

export interface Traffic {
  series: Series;
  meaning: Meaning;
  /** In the series' own terms. */
  normal: number;
  /** Turns those into requests a second. */
  toPerSecond: number;
  perSample: number;
  /** In a sample or in a minute, whichever is longer. */
  inWindow: number;
}

/** A first look at a series, from the oldest of its samples. */
interface Glance {
  series: Series;
  meaning: Meaning;
  early: number[];
  normal: number;
  peak: number;
  sampleCount: number;
  stepMs: number;
}

/** What a value can be held against: its family's floor, usual value and peak, and its service's requests. */
interface Yardsticks {
  floor: number;
  typical: number;
  peak: number;
  traffic: Traffic | undefined;
}

/** With fewer requests than this, whatever is seen or not seen may be chance. */
export const SPARSE = 5;
const EARLY_SAMPLES = 16;
/** Where requests are not counted: one failure in 200 is about where people begin to care. */
const ERROR_FLOOR = 0.005;
/** Where they are, this many failures in a sample or a minute may be chance. That is much of ten requests, and little of a million. */
const STRAY_FAILURES = 2;
const LEAST_ERROR_FLOOR = 0.0002;
/** Changes within the first tenth of a resource's capacity hurt nobody. */
const CAPACITY_FLOOR = 0.1;
/** Where a metric is zero everywhere in good times, its highest value is the only yardstick. */
const PEAK_FLOOR = 0.02;
/** The first restart counts in full. */
const RESTART_FLOOR = 0.1;
/** Flushes and compactions multiply a healthy disk's traffic, so it takes a hundredfold to count as a sixfold. */
const BURSTY = 0.4;
/** What a process holds in memory does not follow its load, so a doubling counts as more than a tripling. */
const STEADY = 1.8;
/** Rates from counters scraped at different moments overshoot a little. */
const MAX_RATIO = 1.5;

export function toTracks(series: Series[], context: AlertContext): Track[] {
  const read = meaningReader(
    new Set([...context.services, ...context.edges.flat(), ...series.map(({ service }) => service)]),
  );
  const named = withCountersSettled(series.map((one) => ({ series: one, meaning: read(one) })));
  const glances = withMeanLatencies(named).map((one) => glanceAt(one, context.alertTime));
  const traffic = new Map<string, Traffic>();
  for (const glance of glances.filter(({ meaning }) => meaning.topic === 'requests')) {
    const counted = trafficIn(glance);
    if (counted.perSample > (traffic.get(requestsKey(glance))?.perSample ?? 0))
      traffic.set(requestsKey(glance), counted);
  }
  const families = splitBy(glances, ({ meaning }) => `${meaning.kind} ${meaning.unit} ${meaning.family}`);
  return families.flatMap((family) => familyTracks(family, traffic));
}

/** The same for all series that are about the same requests: those served, those sent, or those sent to one callee. */
export function requestsKey({ series, meaning }: Named): string {
  return `${series.service}\n${meaning.outbound}\n${meaning.callee}`;
}

function trafficIn({ series, meaning, early, stepMs }: Glance): Traffic {
  const normal = mean(early) || 0;
  const seconds = stepMs / SECOND;
  // Whole numbers with no unit are counts for each sample, as cloud monitors give them.
  const isCount =
    meaning.unit !== 'per_second' && meaning.cumulative !== 'yes' && early.every(Number.isInteger);
  const toPerSecond = isCount ? 1 / seconds : 1;
  return {
    series,
    meaning,
    normal,
    toPerSecond,
    perSample: normal * toPerSecond * seconds,
    inWindow: (normal * toPerSecond * Math.max(stepMs, MINUTE)) / SECOND,
  };
}

function glanceAt({ series, meaning }: Named, alertTime: number): Glance {
  const { times, values } = usableSamples(series, meaning);
  // The oldest third of what precedes the alert is the part least likely to hold the fault.
  const span = Math.max(2, Math.ceil(countBefore(times, alertTime) / 3));
  const early = spread(values.subarray(0, span), EARLY_SAMPLES);
  let peak = 0;
  for (let index = 0; index < values.length; index++) peak = Math.max(peak, Math.abs(values[index] ?? 0));
  return {
    series,
    meaning,
    early,
    normal: Math.abs(median(early)) || 0,
    peak,
    sampleCount: values.length,
    stepMs:
      (meaning.topic === 'requests' &&
        medianStep(
          Float64Array.from(
            { length: Math.min(EARLY_SAMPLES, series.times.length) },
            (_, index) => series.times[index] ?? 0,
          ),
        )) ||
      MINUTE,
  };
}

function familyTracks(family: Glance[], allTraffic: Map<string, Traffic>): Track[] {
  const familyPeak = most(family, (glance) => glance.peak);
  const typical = median(family.map(({ normal }) => normal).filter((normal) => normal > 0)) || 0;
  const busy = family.filter(({ normal }) => normal > 0).length / family.length;
  const floor = Math.max(typical / 2, busy > 0.75 ? 0 : familyPeak * PEAK_FLOOR) || 1;
  const unit = family[0] ? inferUnit(family[0].meaning, typical, familyPeak) : null;

  const scaled = family.map(({ series, meaning: named, early, sampleCount, peak }) => {
    const meaning = { ...named, unit };
    const traffic = allTraffic.get(requestsKey({ series, meaning }));
    const levelOf = chooseScale(meaning, { floor, typical, peak: familyPeak, traffic });
    return { series, meaning, levelOf, sampleCount, peak, traffic, noise: deviation(early.map(levelOf)) };
  });
  const peerNoise = median(scaled.map(({ noise }) => noise).filter((noise) => noise > 1e-9)) || 0;
  return scaled.map(({ noise, ...track }) => ({ ...track, peerNoise }));
}

/** Names such as `success_rate` and `cpu_utilization` leave it to the values to say ratio or percent. */
function inferUnit(meaning: Meaning, typical: number, peak: number): MetricUnit | null {
  if (meaning.unit !== null || !mayBeShare(meaning)) return meaning.unit;
  if (peak <= MAX_RATIO) return 'ratio';
  const fitsPercent = meaning.kind === 'success' ? typical > 50 && peak <= 101 : peak <= 100 * MAX_RATIO;
  return fitsPercent ? 'percent' : null;
}

function chooseScale(meaning: Meaning, { floor, typical, peak, traffic }: Yardsticks): Track['levelOf'] {
  const { family, kind, topic, unit, worse } = meaning;
  const whole = unit === 'percent' ? 100 : unit === 'ratio' ? 1 : null;
  const requests = topic === 'errors' ? (traffic?.inWindow ?? 0) : 0;
  const errorFloor = requests > 0 ? Math.max(LEAST_ERROR_FLOOR, STRAY_FAILURES / requests) : ERROR_FLOOR;
  if (topic === 'restarts') return above(RESTART_FLOOR);
  if (whole !== null && worse !== 'either' && typical <= whole * MAX_RATIO) {
    const scale = kind === 'saturation' ? fullness : above(errorFloor);
    return worse === 'lower'
      ? (value) => scale(Math.max(0, 1 - value / whole))
      : (value) => scale(value / whole);
  }
  if (kind === 'errors' && topic === 'errors' && traffic) {
    // An "error rate" may be a ratio, a percentage or errors a second. The most sensitive reading that fits is taken.
    const asShare = unit === null && /rate/i.test(family) ? (peak <= 1 ? 1 : 100) : Infinity;
    return above(Math.min(traffic.normal, asShare) * errorFloor);
  }
  if (topic === 'latency') return above(typical / 2 || floor);
  if (isDiskTraffic(meaning)) {
    const written = above(floor);
    return (value) => written(value) * BURSTY;
  }
  // Below one runnable process nothing waits, and every network loses a packet now and then.
  if (isLoadAverage(meaning) || topic === 'packet_loss') return above(Math.max(1, floor));
  if (topic === 'memory' && worse === 'higher' && unit !== 'per_second' && meaning.cumulative !== 'yes') {
    const held = above(floor);
    return (value) => held(value) * STEADY;
  }
  if (worse !== 'lower') return above(floor);
  // Running out is what matters here, so the floor is low.
  const left = above(floor * CAPACITY_FLOOR);
  return (value) => -left(value);
}

function above(floor: number): Track['levelOf'] {
  const unit = Math.max(floor, 1e-100);
  return (value) => (value < 0 ? -Math.log(1 - value / unit) : Math.log(1 + value / unit));
}

/** Steep at both ends, since a disk going from 85% to 100% matters as much as a CPU from 10% to 40%. */
function fullness(share: number): number {
  return Math.log((Math.max(0, share) + CAPACITY_FLOOR) / (Math.max(0, 1 - share) + CAPACITY_FLOOR));
}

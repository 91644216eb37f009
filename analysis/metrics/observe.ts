import type { AlertContext } from '../../domain/context.ts';
import { type Entity, entityNamed, type Relation } from '../../domain/entity.ts';
import type { Citation } from '../../domain/evidence.ts';
import { groupBy } from '../../domain/group-by.ts';
import type { Measurement, MetricsDigest, Shift, Topic } from '../../domain/metrics-digest.ts';
import type { Cause, Observation, Symptom } from '../../domain/observation.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { alertSymptoms } from '../alert-symptom.ts';
import { named, quantity } from '../brief/phrases.ts';
import type { Observations } from '../evidence-kind.ts';
import { anyOf, spacedWords } from '../words.ts';
import { percentileInName, toSymptom } from './meaning.ts';

/** With fewer samples of normal than this, a shift is not certain. */
const SURE_BASELINE = 5;
/** What is left of a shift in work that no request waits for. */
const BACKGROUND = 0.2;
/** And of throttling, which any short burst of work sets off. */
const BURST = 0.6;
const IDLE_CORES = 0.25;
/** This many times the usual CPU is news at any level. */
const BUSY_FACTOR = 10;
const LOCKS = anyOf('locks? transactions?');

const WORDING: Record<Topic, { says: string; advice: (name: string) => string }> = {
  latency: {
    says: 'it slowed down',
    advice: (name) => `Open a slow trace through ${name} to see where it waits.`,
  },
  errors: {
    says: 'its errors rose',
    advice: (name) => `Open a failed request in ${name} and read its error.`,
  },
  requests: { says: 'its traffic jumped', advice: (name) => `Find out why the traffic to ${name} changed.` },
  cpu: { says: 'its own CPU load rose', advice: (name) => `Find what is using CPU in ${name}.` },
  throttling: {
    says: 'it is being throttled',
    advice: (name) => `Compare the limits of ${name} with its use.`,
  },
  memory: {
    says: 'its own memory is under pressure',
    advice: (name) => `Check ${name} for a leak, and how near it is to its memory limit.`,
  },
  disk: {
    says: 'its own disk is under pressure',
    advice: (name) => `Check disk space on ${name}, and what is writing to it.`,
  },
  backlog: {
    says: 'work piled up in it',
    advice: (name) => `Check what the work queued in ${name} is waiting for.`,
  },
  packet_loss: {
    says: 'it is losing packets',
    advice: (name) => `Check the network of the nodes that run ${name}.`,
  },
  restarts: { says: 'it restarted', advice: (name) => `Find out why ${name} last exited.` },
  health: {
    says: 'instances of it are down',
    advice: (name) => `Check why instances of ${name} are not ready.`,
  },
  other: { says: 'one of its metrics changed', advice: (name) => `Look at the metrics of ${name}.` },
};

export function observeMetrics(digest: MetricsDigest, context: AlertContext): Observations {
  const {
    shifts,
    steady,
    services,
    calls,
    aliases = [],
    earlier = [],
    seriesCount,
    comparedCount,
    stepMs,
  } = digest;
  const hosts = new Set(services.filter(({ host }) => host).map(({ service }) => service));
  const entity = (name: string): Entity => entityNamed(name, hosts.has(name) ? 'node' : 'service');
  const relation =
    (type: Relation['type']) =>
    ([from, to]: [string, string]): Relation => ({ from: entity(from), to: entity(to), type });
  const byService = groupBy(shifts, ({ service }) => service);
  const [alerted] = alertSymptoms(context);
  const symptom = (one: Measurement): Symptom =>
    (one.alerting && one.topic === 'other' && alerted) || toSymptom(one);
  const place = (one: Measurement): { entity: Entity; peer?: Entity; citation: Citation } => ({
    entity: entity(one.service),
    ...(one.callee !== null && { peer: entity(one.callee) }),
    citation: citeMetric(one),
  });

  const troubles = shifts.map((shift): Observation => {
    const { topic, amount, observed, normal } = shift;
    const { peer, ...where } = place(shift);
    const shared = {
      ...where,
      ...describe(shift),
      since: shift.throughout ? null : shift.since,
      // A count of restarts that stands still is no recovery, and neither is a lull in trouble that comes and goes.
      ...(shift.until !== null && topic !== 'restarts' && earlier.length < 2 && { until: shift.until }),
      strength:
        shift.strength *
        (isBackground(shift, byService.get(shift.service) ?? [])
          ? BACKGROUND
          : topic === 'throttling'
            ? BURST
            : alerted !== 'cpu' && isIdling(shift, byService.get(shift.service) ?? [])
              ? BACKGROUND
              : 1),
    };
    if (shift.broken)
      return { ...shared, type: 'broken', cause: (topic === 'health' ? 'down' : toSymptom(shift)) as Cause };
    const fell = topic === 'requests' && (observed ?? 0) < normal;
    return {
      ...{ ...shared, type: 'anomaly', peer, tentative: shift.baselineCount < SURE_BASELINE },
      symptom: fell ? 'traffic_drop' : observed === null ? 'down' : symptom(shift),
      // Calls to nobody in particular are not what the service serves, nor part of any one callee's.
      ...(amount && (!shift.outbound || peer) && { amount }),
    };
  });
  // An alert's expression that has not moved says nothing of whether its level is normal.
  const healthy = steady
    .filter(({ alerting }) => !alerting)
    .map((one): Observation => ({ ...place(one), type: 'healthy', symptom: symptom(one), since: null }));
  return {
    observations: [...troubles, ...healthy],
    relations: [...calls.map(relation('calls')), ...aliases.map(relation('same_as'))],
    covered: services.map(({ service }) => entity(service)),
    stepMs,
    earlier,
    ...(comparedCount > 0
      ? { judged: count(comparedCount, 'series', 'series') }
      : seriesCount > 0 && { notChecked: [{ what: 'metrics', why: 'too few samples to compare' }] }),
  };
}

/** Outgoing calls that slow down while the service answers as fast as ever are polls or heartbeats. */
function isBackground({ topic, outbound, callee, amount }: Shift, own: Shift[]): boolean {
  if (topic !== 'latency' || !outbound || callee !== null) return false;
  const added = amount?.perRequest ?? 0;
  return !own.some(
    (one) => one.topic === topic && !one.outbound && (one.amount?.perRequest ?? 0) >= added / 10,
  );
}

/** A process that went from idle to a little less idle is not short of CPU, unless a limit holds it down. */
function isIdling({ metric, normal, observed }: Shift, own: Shift[]): boolean {
  const isSlight =
    metric === 'cpu_cores' && observed !== null && observed < Math.min(IDLE_CORES, BUSY_FACTOR * normal);
  return isSlight && !own.some(({ topic }) => topic === 'throttling');
}

function describe(shift: Shift): { says: string; advice: string } {
  const { topic, observed, normal, outbound, callee, broken, throughout } = shift;
  const name = named(callee ?? shift.service);
  const { says, advice } = WORDING[topic];
  const worded = (clause: string): { says: string; advice: string } => ({
    says: clause,
    advice: advice(name),
  });
  if (broken && topic === 'health') return { says: 'it is down', advice: `Check that ${name} is running.` };
  if (topic === 'requests' && (observed ?? 0) < normal) return worded('its traffic fell');
  if (observed === null) return { says: 'it stopped reporting', advice: `Check that ${name} is running.` };
  if (broken)
    return worded(
      `its ${toSymptom(shift)} ${topic === 'backlog' ? 'limit is all but reached' : 'is nearly full'}`,
    );
  if (topic === 'backlog' && LOCKS.test(spacedWords(shift.metric)))
    return {
      says: 'locks are being held in it',
      advice: `Find the oldest open transaction in ${name}, and what it blocks.`,
    };
  if (shift.alerting && (topic === 'other' || throughout))
    return { says: "it is past the threshold of the alert's rule", advice: advice(name) };
  if (throughout)
    return worded(`it has been ${topic === 'errors' ? 'failing' : 'slow'} all through the data`);
  if (topic === 'other')
    return {
      says: `its ${named(shift.metric)} changed`,
      advice: `Look at ${named(shift.metric)} in ${name}.`,
    };
  const calls = callee !== null ? 'calls to it' : 'its outgoing calls';
  if (outbound && topic === 'latency') return worded(`${calls} slowed down`);
  return worded(outbound && topic === 'errors' ? `${calls} began to fail` : says);
}

export function citeMetric(measurement: Measurement | Shift): Citation {
  const { service, metric, kind, unit, normal, observed, normalRange, points, origin, counter } = measurement;
  const shift = 'since' in measurement ? measurement : undefined;
  const now = observed === null ? 'stopped reporting' : `at ${quantity(observed, unit)}`;
  const usual = shift?.throughout ? 'all through the data' : `normally ${quantity(normal, unit)}`;
  return {
    ...{ kind: 'metric', service, metric, metricKind: kind, unit, observed, points, ...origin },
    digest: `${named(service)} ${metricLabel(measurement)} ${now} (${usual})`,
    ...(shift?.throughout
      ? { normal: null, normalRange: null, since: null }
      : { normal, normalRange, since: shift ? toIso(shift.since) : null }),
    ...(counter && { counter }),
  };
}

/** Plain words where the meaning is certain, and the metric's own name wherever they could mislead. */
function metricLabel({ metric, topic, kind, unit, outbound, callee, alerting }: Measurement): string {
  const plain = plainSubject(metric, topic, kind === 'success', unit !== null);
  if (plain === null) return named(alerting ? metric.replace(/^alerting_/, '') : metric);
  if (callee !== null) return `${plain} calling ${named(callee)}`;
  const caller = /_from_(.+)$/.exec(metric)?.[1];
  if (caller !== undefined) return `${plain} for calls from ${named(caller)}`;
  return outbound ? `outgoing ${plain}` : plain;
}

function plainSubject(metric: string, topic: Topic, isSuccess: boolean, hasUnit: boolean): string | null {
  if (!hasUnit || /free|avail|idle|gc|swap|heap/i.test(metric)) return null;
  const percentile = percentileInName(metric);
  const subjects: Partial<Record<Topic, string>> = {
    latency: percentile ? `p${percentile} latency` : 'latency',
    errors: isSuccess ? 'success rate' : 'errors',
    requests: 'requests',
    cpu: 'CPU',
    memory: 'memory',
  };
  return subjects[topic] ?? null;
}

import type { AlertContext } from '../../domain/context.ts';
import { splitBy } from '../../domain/group-by.ts';
import { attribute, type Span } from '../../domain/span.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { clip, oneLine } from '../../domain/text.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';
import type { TraceFinding, TracesDigest } from '../../domain/traces-digest.ts';
import type { Digester } from '../evidence-kind.ts';
import { countBefore, median, most, sum } from '../statistics.ts';
import { blameLastCallee, blameOneEnd, isSteadyDelay } from './blame.ts';
import { type Change, moreCalls, newFailures, slowdown, stopsEarly, vanishedCalls } from './changes.ts';
import { httpStatus } from './failures.ts';
import { type Measurements, measure, type Sample, type Track } from './measure.ts';
import { withoutBaseline } from './no-baseline.ts';
import { delaysOnRareCalls } from './rare-calls.ts';
import { TraceSample } from './sample.ts';
import { byRequest, type Unit } from './shift.ts';
import { waterfall } from './waterfall.ts';

const MIN_STRENGTH = 0.15;
/** Requests, at the alert and before it, below which finding nothing rules nothing out. */
const MIN_TO_COMPARE = 10;
const ENOUGH_FOR_MEDIAN = 1000;
/** Laying the blame for one looks at every track. */
const MAX_CHANGES = 200;
const MAX_FINDINGS = 20;
/** Only the strongest findings keep their traces. */
const MAX_DRAWN = 5;
const MAX_RELATIONS = 1000;
/** A burst that is shorter than this is spread over it, so that it does not outweigh lasting trouble. */
const MIN_EPISODE = MINUTE;

type Redact = (text: string) => string;

export function tracesDigester(context: AlertContext, redact: Redact): Digester<Span, TracesDigest> {
  const sample = new TraceSample();
  return {
    add: (span) => sample.add(span),
    finish: (origin) => digestTraces([...sample.traces.values()], context, origin, redact),
  };
}

function digestTraces(traces: Span[][], context: AlertContext, origin: Origin, redact: Redact): TracesDigest {
  const measured = measure(traces, context.service, context.services);
  const tracks = new Map(measured.tracks.map((track) => [track, byRequest(track.samples)]));
  const times = measured.requests.filter(({ relevant }) => relevant).map(({ visit }) => visit.span.start);
  const recently = recentFrom(times, context.alertTime);
  const earlier = countBefore(times, recently);
  const found = findChanges(tracks, measured, times, context.alertTime);
  const compared = found.length > 0 || Math.min(earlier, times.length - earlier) >= MIN_TO_COMPARE;
  const changes = found.length > 0 ? found : withoutBaseline(tracks, compared);

  const findings = splitBy(changes, ({ entity, type }) => `${isAboutTime(type)} ${entity.name}`)
    .map((alike) => ({ alike, strength: most(alike, ({ strength }) => strength) }))
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MAX_FINDINGS)
    .map(({ alike }, rank) => toFinding(alike, times, rank < MAX_DRAWN, redact));

  return {
    origin,
    traceCount: traces.length,
    spanCount: sum(traces.map(({ length }) => length)),
    skipped: measured.skipped,
    entities: measured.entities.slice(0, MAX_RELATIONS),
    relations: measured.relations.slice(0, MAX_RELATIONS),
    findings,
    compared,
    steady: steadyServices(measured.tracks, recently, changes).slice(0, MAX_RELATIONS),
  };
}

export function isAboutTime(type: TraceFinding['type']): boolean {
  return type === 'own_time' || type === 'call_time' || type === 'more_calls';
}

function findChanges(
  tracks: Map<Track, Unit[]>,
  measured: Measurements,
  times: number[],
  alertTime: number,
): Change[] {
  const rare = new Map(delaysOnRareCalls(tracks, times, alertTime).map((change) => [change.track, change]));
  const found = [...tracks]
    .flatMap(([track, units]) => [
      stronger(slowdown(track, units, alertTime), rare.get(track)),
      newFailures(track, units, alertTime),
      ...('callee' in (track.samples[0]?.of ?? {})
        ? [vanishedCalls(track, units, alertTime)]
        : [...moreCalls(track, units, measured, alertTime), stopsEarly(track, units, alertTime)]),
    ])
    .filter((change): change is Change => change !== undefined && change.strength >= MIN_STRENGTH);

  // What had ended by the alert matters only if nothing as strong was under way.
  const isOver = ({ shift }: Change): boolean => shift.episode.to < alertTime;
  const underWay = most(found, (change) => (isOver(change) ? 0 : change.strength));
  const current = found
    .filter((change) => !isOver(change) || underWay < 0.75 * change.strength)
    .sort((a, b) => b.strength - a.strength)
    .slice(0, MAX_CHANGES);
  return blameLastCallee(
    current.map((change) => blameOneEnd(change, tracks)),
    ({ visit }) => {
      const last = visit.calls.at(-1);
      return last && measured.trackOf.get(last)?.peer;
    },
  );
}

function stronger(one: Change | undefined, other: Change | undefined): Change | undefined {
  return (other?.strength ?? 0) > (one?.strength ?? 0) ? other : one;
}

/** One entity's changes of one symptom: their amounts add up, and the weightiest one speaks for them. */
function toFinding(alike: Change[], times: number[], drawn: boolean, redact: Redact): TraceFinding {
  const lead = alike.reduce((a, b) => (b.strength * (1 + b.total) > a.strength * (1 + a.total) ? b : a));
  const { type, entity, track, shift, normal, observed } = lead;
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  const perRequest = (minLength: number): number =>
    sum(
      alike.map(({ shift: { episode }, total }) => {
        const to = Math.min(episode.to, last);
        const requests =
          countBefore(times, to + 1) - countBefore(times, Math.min(episode.from, to - minLength));
        return total / Math.max(1, requests);
      }),
    );

  const typical = typicalSample(shift.worse, lead);
  const alikeBefore = shift.before.filter(({ samples }) =>
    samples.some(({ place }) => place === typical.place),
  );
  const baseline = alikeBefore.length > 0 ? typicalSample(alikeBefore, lead) : undefined;
  const draw = ({ request, of }: Sample): TraceFinding['typical'] => waterfall(request.root, of.span, redact);
  const onTheWay = sum(alike.filter(isSteadyDelay).map(({ total }) => total));
  return {
    ...{ type, entity, service: track.service.name, peer: lead.peer ?? track.peer, normal, observed },
    cause: onTheWay > sum(alike.map(({ total }) => total)) / 2 ? 'network' : lead.cause,
    operation: track.operation,
    error: failureText(typical, redact),
    traces: shift.worse.length,
    since: Number.isFinite(shift.episode.from) ? Math.floor(shift.episode.from) : null,
    until: Number.isFinite(shift.episode.to) ? Math.ceil(shift.episode.to) : undefined,
    strength: most(alike, ({ strength }) => strength),
    perRequest: perRequest(0),
    perSecond: (perRequest(MIN_EPISODE) * times.length * SECOND) / Math.max(SECOND, last - first),
    ...(drawn && { typical: draw(typical), baseline: baseline && draw(baseline) }),
  };
}

/** The middle request by how bad it is and then by its length, from whole traces if there are any. */
function typicalSample(units: Unit[], { shows }: Change): Sample {
  const whole = units.filter(({ request }) => !request.incomplete);
  const ordered = (whole.length > 0 ? whole : units).toSorted(
    (a, b) => a.score - b.score || a.request.visit.span.duration - b.request.visit.span.duration,
  );
  const { samples } = ordered[Math.floor(ordered.length / 2)] as Unit;
  return samples.reduce((a, b) => (shows(b) > shows(a) ? b : a));
}

function failureText({ of, failure }: Sample, redact: Redact): string | undefined {
  if (!failure) return undefined;
  const spans = 'failure' in of && of.failure ? [of.failure, of.span] : [of.span];
  const status = httpStatus(of.span);
  const text =
    spans.find(({ error }) => error)?.error ?? (status ? `HTTP ${status}` : attribute(of.span, 'error.type'));
  return text && clip(oneLine(redact(text)), 120);
}

/** Where "at the alert" begins: a minute before it, or halfway through traces that are shorter than that. */
function recentFrom(times: number[], alertTime: number): number {
  return Math.max(alertTime - MINUTE, Math.min(alertTime, ((times[0] ?? 0) + alertTime) / 2));
}

function steadyServices(tracks: Track[], recently: number, changes: Change[]): TracesDigest['steady'] {
  const troubled = new Set(changes.flatMap(({ entity, track }) => [entity, track.service]));
  const served = tracks.filter(
    ({ service, samples }) => !troubled.has(service) && samples[0]?.of === samples[0]?.visit,
  );
  return splitBy(served, ({ service }) => service).flatMap((own) => {
    const [before, after]: [number[], number[]] = [[], []];
    const step = Math.ceil(sum(own.map(({ samples }) => samples.length)) / ENOUGH_FOR_MEDIAN);
    for (const { samples } of own) {
      for (let at = 0; at < samples.length; at += step) {
        const { request, of } = samples[at] as Sample;
        (request.visit.span.start < recently ? before : after).push(of.span.duration);
      }
    }
    if (Math.min(before.length, after.length) < MIN_TO_COMPARE) return [];
    const [normal, observed] = [median(before), median(after)];
    return observed <= 1.3 * normal + 1 ? [{ service: own[0]?.service.name ?? '', normal, observed }] : [];
  });
}

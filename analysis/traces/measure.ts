import type { Entity, Relation } from '../../domain/entity.ts';
import { attribute, type Span } from '../../domain/span.ts';
import { hasFailed, originInCall, originOfFailure } from './failures.ts';
import { addressCalled, OperationNames, peerNamed } from './names.ts';
import { assemble, type SpanNode } from './tree.ts';
import { addUnansweredCalls, type Call, type Visit, visitAt } from './visits.ts';

/** What one trace holds of one piece of work that somebody waited for. A message's consumer is a request of its own. */
export interface Request {
  root: SpanNode;
  visit: Visit;
  /** Spans of its trace are missing, so some time may be booked to the wrong span. */
  incomplete: boolean;
  /** Whether it passes through the alert's subject. Known once it is measured. */
  relevant: boolean;
}

/** One step on one route: the same operations led to it from the root. Only samples of one place are compared. */
export class Place {
  #next: Map<Track, Map<string, Place>> | undefined;

  to(track: Track, name: string): Place {
    this.#next ??= new Map<Track, Map<string, Place>>();
    const named = upsert(this.#next, track, () => new Map<string, Place>());
    return upsert(named, name, () => new Place());
  }
}

/** One visit or one call, measured. */
export interface Sample {
  request: Request;
  place: Place;
  of: Visit | Call;
  /** The visit itself, or the one that made the call. */
  visit: Visit;
  /** What no callee accounts for: a visit's own time, or the gap between a call's two sides. */
  time: number;
  /** How much of that lay on the request's critical path, from 0 to 1. */
  critical: number;
  /** The visit that the alert is about, where this lies within it or leads straight to it. */
  subject: Visit | undefined;
  /** A failure began here, and either stopped on the way up or failed the request. */
  failure: 'handled' | 'fatal' | undefined;
}

/** The samples of one operation, or of one service's calls to one peer, oldest first. */
export interface Track {
  service: Entity;
  /** Empty for the calls to a service, which all cross the same network. */
  operation: string;
  peer: Entity | undefined;
  /** Whether the peer has spans of its own. */
  traced: boolean;
  samples: Sample[];
}

export interface Measurements {
  requests: Request[];
  tracks: Track[];
  entities: Entity[];
  relations: Relation[];
  /** The track of each call that has one. */
  trackOf: Map<Call, Track>;
  skipped: number;
}

/** Turns traces into samples. `subject` is what the alert is about, and `known` are the names of services in scope. */
export function measure(traces: Iterable<Span[]>, subject: string | null, known: string[]): Measurements {
  const survey = new Survey(known);
  const requests: Request[] = [];
  let skipped = 0;
  for (const spans of traces) {
    const roots = assemble(spans);
    if (roots.length === 0) skipped++;
    // A consumer's parent is often in a trace that was not read.
    const incomplete = roots.filter(({ span }) => span.kind !== 'consumer').length > 1;
    const begin = (root: SpanNode, from?: Span): void => {
      const visit = visitAt(root, begin);
      survey.learn(visit, from);
      requests.push({ root, visit, incomplete, relevant: false });
    };
    for (const root of roots) begin(root);
  }
  requests.sort((a, b) => a.visit.span.start - b.visit.span.start);

  const sampler = new Sampler(survey, survey.isTraced(subject) ? subject : null);
  for (const request of requests) sampler.add(request);
  const { tracks, trackOf } = sampler;
  return { requests, tracks, trackOf, skipped, ...survey.graph(tracks) };
}

/** What all traces together say about names: which are services, and who answers the calls that each one makes. */
class Survey {
  readonly #known: Set<string>;
  readonly #entities = new Map<string, Entity>();
  /** By caller, then by the name of its span, then by its operation. Null where several services answer. */
  readonly #answers = new Map<string, Map<string, Map<string, string | null>>>();
  readonly #addresses = new Map<string, string | null>();
  readonly #handOffs = new Map<Entity, Set<Entity>>();

  constructor(known: string[]) {
    this.#known = new Set(known);
  }

  learn(visit: Visit, handedOffBy?: Span): void {
    const { service, name, kind } = visit.span;
    const answers = upsert(this.#answers, service, () => new Map<string, Map<string, string | null>>());
    const queue = kind === 'consumer' || handedOffBy ? peerNamed(handedOffBy ?? visit.span) : undefined;
    const from =
      queue?.kind === 'queue' ? this.#entity(queue) : handedOffBy && this.service(handedOffBy.service);
    if (from) upsert(this.#handOffs, from, () => new Set<Entity>()).add(this.service(service));

    for (const { span, callee } of visit.calls) {
      if (!callee) continue;
      this.learn(callee);
      if (span === callee.span) continue;
      noteOnly(
        upsert(answers, span.name, () => new Map<string, string | null>()),
        name,
        callee.span.service,
      );
      const address = addressCalled(span);
      if (address !== undefined) noteOnly(this.#addresses, address, callee.span.service);
    }
  }

  isTraced(name: string | null): boolean {
    return name !== null && this.#answers.has(name);
  }

  isCallName = ({ service, name }: Span): boolean => this.#answers.get(service)?.has(name) ?? false;

  service(name: string): Entity {
    return this.#entities.get(name) ?? this.#entity({ kind: 'service', name });
  }

  peer({ span, callee }: Call, caller: Visit): Entity | undefined {
    if (callee) return this.service(callee.span.service);
    const named = peerNamed(span);
    if (named && named.kind !== 'external') return this.#entity(named);
    const answering = named ? this.#serviceAt(named.name) : this.#usualCallee(span, caller);
    return answering ? this.service(answering) : named && this.#entity(named);
  }

  #usualCallee({ service, name }: Span, caller: Visit): string | null | undefined {
    const byOperation = this.#answers.get(service)?.get(name);
    const callees = new Set(byOperation?.values());
    return callees.size === 1 ? [...callees][0] : byOperation?.get(caller.span.name);
  }

  #serviceAt(address: string): string | undefined {
    const isService = (name: string): boolean => this.isTraced(name) || this.#known.has(name);
    // `payments.shop` is a service in a namespace; `payments.example.com` is somebody else's.
    const short = address.replace(/^([^.]+)\.[^.]+$/, '$1');
    return this.#addresses.get(address) ?? [address, short].find(isService);
  }

  #entity(entity: Entity): Entity {
    return upsert(this.#entities, entity.name, () => entity);
  }

  graph(tracks: Track[]): { entities: Entity[]; relations: Relation[] } {
    const callees = new Map(this.#handOffs);
    for (const { service, peer } of tracks)
      if (peer) upsert(callees, service, () => new Set<Entity>()).add(peer);
    const relations = [...callees].flatMap(([from, peers]) =>
      [...peers].filter((to) => to !== from).map((to): Relation => ({ from, to, type: 'calls' })),
    );
    for (const [name, service] of this.#addresses) {
      if (service === null || this.#entities.has(name)) continue;
      relations.push({ from: { kind: 'service', name }, to: this.service(service), type: 'same_as' });
    }
    return { entities: [...this.#entities.values()], relations };
  }
}

/** Walks each request from its root, and files every visit and call under its track. */
class Sampler {
  readonly tracks: Track[] = [];
  readonly trackOf = new Map<Call, Track>();
  readonly #survey: Survey;
  readonly #subject: string | null;
  readonly #names = new OperationNames();
  readonly #index = new Map<Entity, Map<Entity | undefined, Map<string, Track>>>();
  readonly #roots = { whole: new Place(), incomplete: new Place() };
  /** Of the request in hand. */
  readonly #failures = new Map<Visit | Call, Sample['failure']>();

  constructor(survey: Survey, subject: string | null) {
    this.#survey = survey;
    this.#subject = subject;
  }

  add(request: Request): void {
    if (this.#failures.size > 0) this.#failures.clear();
    this.#visit(
      request,
      request.visit,
      this.#roots[request.incomplete ? 'incomplete' : 'whole'],
      1,
      undefined,
    );
  }

  #visit(request: Request, visit: Visit, from: Place, share: number, within: Visit | undefined): void {
    const { span } = visit;
    if (visit.leaves.length > 0) addUnansweredCalls(visit, this.#survey.isCallName);
    const begins = !within && (this.#subject ?? span.service) === span.service;
    request.relevant ||= begins;
    const subject = begins ? visit : within;
    const critical = begins ? 1 : share;
    if (span.error !== undefined) this.#blame(originOfFailure(visit), visit === (subject ?? request.visit));
    else if (visit.failure) this.#blame(visit, false);

    const service = this.#survey.service(span.service);
    const track = this.#track(service, undefined, this.#names.of(span));
    const place = from.to(track, '');
    const failure = this.#failure(visit);
    // Its own time includes some of a call that it left running, which is like no other visit's.
    const like = visit.calls.every(({ awaited }) => awaited) ? place : place.to(track, 'unawaited');
    track.samples.push({
      request,
      place: like,
      of: visit,
      visit,
      time: visit.ownTime,
      critical,
      subject,
      failure,
    });
    for (const call of visit.calls)
      this.#call(request, visit, call, place, critical * call.critical, subject);
  }

  #call(
    request: Request,
    visit: Visit,
    call: Call,
    from: Place,
    critical: number,
    within: Visit | undefined,
  ): void {
    const { span, callee } = call;
    if (hasFailed(call)) this.#blame(originInCall(call), false);
    const gap = Math.max(0, span.duration - (callee?.span.duration ?? 0));
    const service = this.#survey.service(visit.span.service);
    const peer = this.#survey.peer(call, visit);
    const traced = peer !== undefined && this.#survey.isTraced(peer.name);
    const name = this.#names.of(span);
    const track = this.#track(service, peer, traced ? '' : name, traced);
    const place = from.to(track, name);
    this.trackOf.set(call, track);

    const enters = !within && peer?.name === this.#subject;
    // A consumer that waits longer for a message is idle, not slow.
    const time = attribute(span, 'messaging.operation.type') === 'receive' ? 0 : gap;
    const [subject, failure] = [enters ? (callee ?? visit) : within, this.#failure(call)];
    track.samples.push({
      request,
      place,
      of: call,
      visit,
      time,
      critical: enters ? 1 : critical,
      subject,
      failure,
    });
    if (!callee) return;
    // A callee that outlasts its caller's patience was waited for only in part.
    const waited = callee.span.duration > span.duration ? span.duration / callee.span.duration : 1;
    this.#visit(request, callee, place, critical * waited, within);
  }

  #blame(origin: Visit | Call, fatal: boolean): void {
    if (fatal || !this.#failures.has(origin)) this.#failures.set(origin, fatal ? 'fatal' : 'handled');
  }

  #failure(of: Visit | Call): Sample['failure'] {
    return this.#failures.size > 0 ? this.#failures.get(of) : undefined;
  }

  #track(service: Entity, peer: Entity | undefined, operation: string, traced = false): Track {
    const byPeer = upsert(this.#index, service, () => new Map<Entity | undefined, Map<string, Track>>());
    const byOperation = upsert(byPeer, peer, () => new Map<string, Track>());
    let track = byOperation.get(operation);
    if (track) return track;
    byOperation.set(operation, (track = { service, operation, peer, traced, samples: [] }));
    this.tracks.push(track);
    return track;
  }
}

function upsert<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) map.set(key, (value = create()));
  return value;
}

/** Remembers the one value that a key has, or null once it has had two. */
function noteOnly(map: Map<string, string | null>, key: string, value: string): void {
  const seen = map.get(key);
  if (seen !== value) map.set(key, seen === undefined ? value : null);
}

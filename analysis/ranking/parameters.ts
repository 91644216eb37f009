import type { Symptom } from '../../domain/observation.ts';
import { MINUTE, SECOND } from '../../domain/time.ts';

/** Every number that the ranker uses. docs/analysis.md describes the method. A pair is a ramp from 0 to 1. */
export const P = {
  strength: {
    /** Healthy systems seldom show anything this strong. */
    abnormal: 0.25,
    /** Less will do for the alert's own symptom: the alert said where to look, so chance had few tries. */
    bearsOutAlert: 0.15,
    /** Worth telling a person about. */
    clear: 0.3,
  },

  /** What trouble of full strength counts. An entity's resources are its own; its traffic is mostly others' doing. */
  weight: {
    ...{ down: 1.3, restarts: 1.2, expiry: 1.2, cpu: 1.2, memory: 1.2, disk: 1.2, network: 1.2 },
    ...{ latency: 1, errors: 1, connections: 0.8, backlog: 0.7 },
    ...{ traffic_rise: 0.3, traffic_drop: 0.15, other: 0.2 },
  } satisfies Record<Symptom, number>,

  /** What weighs less than this moves all day in a healthy system. */
  everyday: 0.5,

  /** From this part up, trouble is mostly an entity's own, or mostly another's doing. */
  mostly: 0.5,

  /** For trouble that travels, how readily each sort of trouble in a dependency brings it about. */
  causedBy: {
    errors: {
      down: 0.95,
      errors: 0.9,
      restarts: 0.8,
      expiry: 0.8,
      connections: 0.7,
      network: 0.7,
      latency: 0.7,
      disk: 0.6,
      cpu: 0.5,
      memory: 0.5,
      backlog: 0.4,
    },
    latency: {
      latency: 0.9,
      down: 0.8,
      network: 0.8,
      cpu: 0.7,
      connections: 0.7,
      restarts: 0.6,
      disk: 0.6,
      memory: 0.5,
      backlog: 0.5,
      errors: 0.4,
    },
    backlog: { down: 0.9, latency: 0.8, connections: 0.7, errors: 0.6, backlog: 0.5 },
    connections: { down: 0.8, latency: 0.8, connections: 0.7 },
    // A process whose workers all wait for a lock does not answer its scrape either.
    down: { down: 0.8, connections: 0.7, restarts: 0.5 },
    restarts: { down: 0.8, restarts: 0.5 },
  } as Partial<Record<Symptom, Partial<Record<Symptom, number>>>>,

  explain: {
    /** A cause is about as strong as its effect, or stronger: the one's strength as a share of the other's. */
    comparable: [0.15, 0.6],
    /** More is asked of a cause of another sort, such as slowness for failures. */
    comparableAcrossSorts: [0.25, 0.85],
    /** A callee with less than this share of its caller's added delay may only be waiting for that caller. */
    echo: 0.5,
    /** How far that is believed. */
    echoed: 0.8,
    /** Averages are measured with some error, so a callee with this share of the amount accounts for all of it. */
    exactCover: 0.85,
    /** Percentiles and counts of log lines do not add up, and only their order of magnitude tells. */
    roughCover: [0.03, 0.45],
    /** A callee with less than this share of its caller's requests hardly shows in the caller's percentiles. */
    noticeableTraffic: 0.1,
    /** Trouble seldom passes through something that was measured and shows none. */
    throughHealthy: 0.25,
    /** A quiet dependency takes this much of what nothing explains, if all of several dependents suffer. */
    sharedDependency: 0.8,
    /** And those of one dependent this much between them, if nothing is known of them. */
    unwatchedDependency: 0.3,
    /** Or this much if they look well: delay on the way to them would not show. */
    quietDependency: 0.1,
    /** When more than this share of an entity's calls go badly while their callees are well, it is the caller. */
    mostCalls: 0.6,
    /** How far a call that the graph lacks is believed, when all else fits. */
    presumedCall: 0.8,
    /** Amounts within this factor may be the same trouble, seen at a caller and at its callee. */
    likeAmount: 3,
    /** Trouble with this share of another's strength is about as bad. */
    likeStrength: 0.75,
    /** More traffic accounts for strain in proportion: its strength as a share of the strain's. */
    strainFromLoad: [0.5, 0.8],
  },

  time: {
    /** Sources sample at different moments, so times are known no better than this, or than a step. */
    skew: 15 * SECOND,
    /** A log line is stamped at once, and a rate shows the same event up to a window later. */
    skewAcrossKinds: MINUTE,
    /** In multiples of that: how late a cause may seem to begin, and how far apart two things may be and still coincide. */
    late: [1, 4],
    apart: [2, 4],
  },

  account: {
    /** What owning all of the symptom counts, beside `weight`. */
    weight: 1.5,
    /** The strength at which the symptom is beyond doubt. */
    sure: 0.35,
    /** What is left of the trust in an account whose amounts do not add up. */
    rough: 0.5,
    /** And in one that cannot start from the alert's subject, which shows no such symptom. */
    unrooted: 0.6,
    /** That the subject hurts is what the alert said, so what stays with it counts less. */
    atSubject: 0.6,
    /** What trouble loses at most when a trusted account passes it by. */
    bypassed: 0.75,
    /** Trouble of another sort than the alert's counts this much. */
    otherSymptom: 0.4,
    /** The trust from which a brief quotes an account, and from which confidence can rest on it. */
    quotable: 0.15,
    trusted: 0.25,
    /** A share from which an entity counts as a source of the symptom, and one below which it is passed by. */
    telling: 0.25,
    negligible: 0.1,
  },

  score: {
    /** A victim keeps a little of the blame, which orders the runners-up along the path of the fault. */
    victim: 0.12,
    /** Each further sign counts this much of the one before. */
    furtherSign: 0.5,
    /** An entity's own figures are shown in place of its callers', if they weigh this share of those. */
    ownFigures: 0.7,
    /** What is left of a strain on resources that neither the entity nor its dependents feel. */
    unfelt: 0.55,
    /** The least `relation` of an outage in the subject's own namespace, where the graph may only lack a call. */
    outageBeside: 0.5,
    /** Anything less is not listed. */
    least: 0.02,
  },

  /** Graphs are incomplete, so nothing is ruled out by its place alone. */
  relation: { subject: 1, dependency: 1, presumed: 0.85, unknown: 0.7, dependent: 0.55, unrelated: 0.25 },

  change: {
    /** A change that fits is a faint lead alone, and nearly doubles other evidence. */
    alone: 0.1,
    factor: 0.8,
    /** One that failed is more of a lead. */
    failed: 0.4,
    /** A rollout takes some minutes to reach enough requests to show. */
    prompt: 10 * MINUTE,
    /** A change this long before the trouble is half as likely to be behind it. */
    halfFit: 30 * MINUTE,
    /** Clocks differ, and pipelines report a deploy once it is done, after its first instance took traffic. */
    reportedLate: [5 * SECOND, MINUTE],
    /** The best fit of one so reported. Were it as good as one that came first, a quick rollback would take the blame. */
    lateFit: 0.8,
    /** From this fit up, it is named as part of the cause. */
    named: 0.4,
  },

  /** What each confidence asks: a score, at most this share of it for any rival, and a sign this strong. */
  confidence: {
    high: { score: 0.8, rival: 0.55, strength: 0.55 },
    medium: { score: 0.45, rival: 0.85, strength: 0.45 },
    /** A state that needs no baseline must be this certain for `high`. */
    broken: 0.8,
    /** Owning this much of the symptom is one of the things that `high` can rest on. */
    share: 0.6,
    /** A suspect with this score that nothing else explains is a fault of its own, even beside a stronger one. */
    separate: 0.6,
  },
} as const;

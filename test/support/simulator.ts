import type { AlertContext } from '../../domain/context.ts';
import type { Relation } from '../../domain/entity.ts';
import { Random } from '../../domain/random.ts';
import type { Edge, Series } from '../../domain/telemetry.ts';

// Random systems with one fault, whose effects follow from how requests flow. It knows nothing of the ranker.
// It is for finding where the design breaks: its scores are not accuracy.

interface Call {
  callee: Part;
  /** For each request of the caller. */
  times: number;
  retried: boolean;
  /** The caller does not wait for what a queue's consumer does. */
  async: boolean;
}

interface Part {
  name: string;
  kind: 'service' | 'database' | 'queue';
  calls: Call[];
  parallel: boolean;
  host: string;
  ownSeconds: number;
  ownFailures: number;
  /** Jobs that are not the alerting service's requests, as a share of those. */
  background: number;
  jitter: number;
}

interface State {
  requests: number;
  seconds: number;
  failures: number;
}

export type Fault = 'delay' | 'errors' | 'cpu' | 'host';
export type Dialect = 'means' | 'cloud' | 'percentiles';

export interface Simulated {
  context: AlertContext;
  series: Series[];
  culprit: string;
  fault: Fault;
  dialect: Dialect;
  stepSeconds: number;
}

type Harm = Map<Part, Omit<State, 'requests'>>;

const WELL = { seconds: 0, failures: 0 };
const START = Date.UTC(2026, 2, 10, 6);
const DAY_SECONDS = 86_400;

export function simulate(seed: number): Simulated {
  const random = new Random(`system ${seed}`);
  const logUniform = (from: number, to: number) => from * (to / from) ** random.between(0, 1);
  const parts = randomSystem(Math.round(logUniform(5, 200)), random, logUniform);
  const [entry] = parts as [Part];
  const stepSeconds = random.pick([5, 15, 60, 300]);
  const dialect = random.pick<Dialect>(['means', 'cloud', 'percentiles']);
  const fault = random.pick<Fault>(['delay', 'delay', 'errors', 'errors', 'cpu', 'host']);
  // Enough for an alert to be about: thirty requests a sample at the entry.
  const load = Math.max(logUniform(0.5, 1000), 30 / stepSeconds);
  const normal = flow(parts, load, () => WELL);

  const { culprit, harm } = randomFault(parts, fault, normal, load, random, logUniform);
  const coincidences = randomCoincidences(
    parts,
    (extra) => weightAtEntry(parts, load, extra) / weightAtEntry(parts, load, harm),
    random,
    logUniform,
  );
  const unmeasured = parts.filter(
    (part) => part !== entry && part.name !== culprit && random.below(12) === 0,
  );
  const surge = random.below(3) === 0 ? logUniform(0.4, 3) : 1;
  const [before, after] = [random.below(50) + 12, random.below(6) + 2];
  const times = Array.from({ length: before + after }, (_, index) => START + index * stepSeconds * 1000);
  const phase = random.between(0, DAY_SECONDS);
  const columns = new Map<string, Series & { values: number[] }>();
  const put = (service: string, metric: string, value: number) => {
    const key = `${service}/${metric}`;
    if (!columns.has(key)) columns.set(key, { service, metric, times, values: [] });
    columns.get(key)!.values.push(value);
  };

  for (const index of times.keys()) {
    const isFaulty = index >= before;
    const daily =
      (isFaulty ? surge : 1) *
      (1 + 0.5 * Math.sin((2 * Math.PI * (phase + index * stepSeconds)) / DAY_SECONDS));
    const states = flow(parts, load * daily, (part) => {
      const stall = random.below(200) === 0 ? 4 * part.ownSeconds : 0;
      const wander = part.ownSeconds * (Math.exp(part.jitter * random.normal()) - 1) + stall;
      const { seconds, failures } = (isFaulty && (harm.get(part) ?? coincidences.get(part))) || WELL;
      return { seconds: seconds + wander, failures };
    });
    for (const part of parts.filter((one) => !unmeasured.includes(one))) {
      report(part, states.get(part)!, { dialect, stepSeconds, random, put });
      if (dialect === 'cloud') continue;
      const isBurning = isFaulty && fault === 'cpu' && harm.has(part);
      put(part.name, 'cpu_cores', (isBurning ? 1 : 0.15 * daily) * Math.exp(0.1 * random.normal()));
    }
    for (const host of new Set(parts.map((part) => part.host))) {
      const busy = isFaulty && host === culprit ? 0.97 : 0.3 * daily * Math.exp(0.1 * random.normal());
      put(host, 'cpu_utilization_ratio', busy);
    }
  }

  const edges = parts.flatMap(({ name, calls }) => calls.map(({ callee }): Edge => [name, callee.name]));
  const relations = parts.map(({ name, kind, host }): Relation => ({
    ...{ from: { kind, name }, type: 'runs_on' },
    to: { kind: 'node', name: host.slice('node/'.length) },
  }));
  const series = [...columns.values()];
  const context: AlertContext = {
    title: random.below(4) === 0 ? 'ServiceDegraded' : fault === 'errors' ? 'HighErrorRate' : 'HighLatency',
    ...{ summary: null, service: entry.name, environment: null, severity: 'critical', edges, relations },
    alertTime: times[before + 1 + random.below(after - 1)]!,
    range: { from: times[0]!, to: times.at(-1)! },
    services: [...new Set(series.map(({ service }) => service))],
  };
  return { context, series, culprit, fault, dialect, stepSeconds };
}

/** Callers come before their callees. */
function randomSystem(
  size: number,
  random: Random,
  logUniform: (from: number, to: number) => number,
): Part[] {
  const names = random.shuffled(Array.from({ length: size }, (_, index) => `part-${index}`));
  const parts: Part[] = [];
  for (const [index, name] of names.entries()) {
    const kind =
      index < 2
        ? 'service'
        : random.pick(['service', 'service', 'service', 'service', 'database', 'queue'] as const);
    const part: Part = {
      ...{ name, kind, calls: [], parallel: random.below(4) === 0 },
      host: `node/host-${random.below(Math.ceil(size / 4))}`,
      ownSeconds: logUniform(0.002, 0.08),
      ownFailures: random.pick([0, 0, 0.0001, 0.001]),
      background: index > 0 && random.below(5) === 0 ? logUniform(0.05, 2) : 0,
      jitter: logUniform(0.02, 0.25),
    };
    const possible = parts.filter((other) => other.kind !== 'database');
    const callers = random
      .shuffled(possible)
      .slice(0, 1 + Number(random.below(kind === 'database' ? 2 : 6) === 0));
    for (const caller of callers) {
      const times = random.pick([0.02, 0.1, 0.3, 1, 1, 1, 2]);
      caller.calls.push({
        callee: part,
        times,
        retried: random.below(6) === 0,
        async: caller.kind === 'queue',
      });
    }
    parts.push(part);
  }
  return parts;
}

/** Waiting and failures go up the calls, and requests, retries included, go down. */
function flow(parts: Part[], load: number, extra: (part: Part) => Omit<State, 'requests'>): Map<Part, State> {
  const states = new Map<Part, State>();
  const tries = ({ callee, times, retried }: Call) =>
    times * (1 + (retried ? states.get(callee)!.failures : 0));
  for (const part of parts.toReversed()) {
    const { seconds, failures } = extra(part);
    const awaited = part.calls.filter((call) => !call.async);
    const waits = awaited.map((call) => tries(call) * states.get(call.callee)!.seconds);
    const succeeds = awaited.reduce(
      (share, { callee, times, retried }) => {
        const failing = states.get(callee)!.failures ** (retried ? 2 : 1);
        return share * (times < 1 ? 1 - times * failing : (1 - failing) ** times);
      },
      (1 - part.ownFailures) * (1 - failures),
    );
    const waited = part.parallel ? Math.max(0, ...waits) : waits.reduce((sum, wait) => sum + wait, 0);
    states.set(part, {
      requests: load * part.background,
      seconds: part.ownSeconds + seconds + waited,
      failures: 1 - succeeds,
    });
  }
  states.get(parts[0]!)!.requests = load;
  for (const part of parts) {
    for (const call of part.calls)
      states.get(call.callee)!.requests += states.get(part)!.requests * tries(call);
  }
  return states;
}

/** One that is large enough to be felt at the entry, as whatever is alerted on must be. */
function randomFault(
  parts: Part[],
  fault: Fault,
  normal: Map<Part, State>,
  load: number,
  random: Random,
  logUniform: (from: number, to: number) => number,
) {
  const usual = normal.get(parts[0]!)!;
  for (;;) {
    const part = random.pick(parts);
    const hurt = parts.filter((other) => (fault === 'host' ? other.host === part.host : other === part));
    const extra =
      fault === 'errors'
        ? { seconds: 0, failures: logUniform(0.02, 1) }
        : { seconds: logUniform(0.02, 5), failures: 0 };
    const harm: Harm = new Map(hurt.map((other) => [other, extra]));
    const felt = flow(parts, load, (other) => harm.get(other) ?? WELL).get(parts[0]!)!;
    if (felt.seconds > 1.25 * usual.seconds || felt.failures > 0.01 + 2 * usual.failures)
      return { culprit: fault === 'host' ? part.host : part.name, harm };
  }
}

/** The waiting that it adds at the entry, as a multiple of the usual, and ten times the failures. */
function weightAtEntry(parts: Part[], load: number, harm: Harm): number {
  const [usual, felt] = [new Map(), harm].map((one: Harm) =>
    flow(parts, load, (part) => one.get(part) ?? WELL).get(parts[0]!)!,
  );
  return felt!.seconds / usual!.seconds - 1 + 10 * (felt!.failures - usual!.failures);
}

/** Loud trouble that begins at the same time, and adds next to nothing to the alert. */
function randomCoincidences(
  parts: Part[],
  share: (harm: Harm) => number,
  random: Random,
  logUniform: (from: number, to: number) => number,
): Harm {
  const candidates = Array.from({ length: random.below(8) }, (): Harm => {
    const extra =
      random.below(2) === 0
        ? { seconds: logUniform(0.05, 2), failures: 0 }
        : { seconds: 0, failures: logUniform(0.05, 1) };
    return new Map([[random.pick(parts), extra]]);
  });
  return new Map(candidates.filter((harm) => share(harm) < 0.1).flatMap((harm) => [...harm]));
}

interface Reporting {
  dialect: Dialect;
  stepSeconds: number;
  random: Random;
  put: (service: string, metric: string, value: number) => void;
}

/** What a monitor would record of one step: counts by chance, and nothing where there were no requests. */
function report({ name }: Part, state: State, { dialect, stepSeconds, random, put }: Reporting) {
  const requests = poisson(state.requests * stepSeconds, random);
  const failed = Math.min(requests, poisson(requests * state.failures, random)) / requests;
  const measured = (spread: number) =>
    requests === 0 ? NaN : state.seconds * Math.exp((spread * random.normal()) / Math.sqrt(requests));
  if (dialect === 'cloud') {
    put(name, 'requests_sum', requests || NaN);
    put(name, 'availability_average', 100 * (1 - failed));
    put(name, 'latency_average', measured(0.7));
    put(name, 'latency_p99', 4 * measured(1.5));
    return;
  }
  put(name, 'error_ratio', failed);
  if (dialect === 'means') {
    put(name, 'requests_per_second', requests / stepSeconds);
    put(name, 'latency_mean_seconds', measured(0.7));
  } else {
    put(name, 'latency_p50_seconds', 0.8 * measured(0.7));
    put(name, 'latency_p95_seconds', 2.5 * measured(1.2));
  }
}

function poisson(mean: number, random: Random): number {
  if (mean > 30) return Math.max(0, Math.round(mean + Math.sqrt(mean) * random.normal()));
  let count = 0;
  for (let product = random.between(0, 1); product > Math.exp(-mean); count++)
    product *= random.between(0, 1);
  return count;
}

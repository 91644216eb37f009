import type { Topic } from '../../domain/metrics-digest.ts';
import type { Symptom } from '../../domain/observation.ts';
import type { MetricKind, MetricUnit, Series } from '../../domain/telemetry.ts';
import { anyOf, spacedWords } from '../words.ts';

/** What a series measures, from what its source says or else from its name. */
export interface Meaning {
  /** The name without the service at the other end. Series of one family are comparable. */
  family: string;
  kind: MetricKind;
  topic: Topic;
  unit: MetricUnit | null;
  /** Which way trouble moves it. */
  worse: 'higher' | 'lower' | 'either';
  outbound: boolean;
  callee: string | null;
  /** It is how long something took, so 0 means that nothing happened. */
  isDuration: boolean;
  /** Whether it is a running total. A name can only say `maybe`; the values have the last word. */
  cumulative: 'yes' | 'no' | 'maybe';
}

const MAX_NAME = 300;

const SHARE = anyOf('ratio fraction util utili[sz]ation percent percentage pct');
const SETTING =
  anyOf(`limits? quota spec capacity desired bucket uptime start_time created last_seen timestamp
  max_fds resource_requests cfs_periods`);

/** The first match wins, so `cpu_time` is CPU and `request_errors` is errors. */
const TOPICS: [Topic, MetricKind, RegExp][] = [
  ['restarts', 'errors', anyOf('restarts? restarted oom\\w* crash\\w* evict(?:ed|ions)_pods?')],
  [
    'packet_loss',
    'errors',
    anyOf(
      'retrans\\w* packets?_(?:loss|lost|drop\\w*) (?:receive|transmit|rx|tx|net|network)_(?:drop\\w*|err\\w*)',
    ),
  ],
  ['health', 'errors', anyOf('unhealthy unready not_ready replicas_unavailable unavailable_replicas')],
  [
    'health',
    'success',
    /^(?: \w+)? up $|^ probe success $| (?:ready|healthy|alive|replicas available|available replicas|pods? running|running pods) /,
  ],
  // The kernel fills spare memory with caches and gives it back when asked. Every allocation is a page fault.
  [
    'other',
    'other',
    anyOf(`page_?faults? pg(?:maj)?faults? memory_failures
    memory_(?:\\w+_)*?(?:cached?|buffers|file|inactive|dirty|writeback|slab|\\w*reclaim\\w*|mapped|huge|kernel|tables)`),
  ],
  ['throttling', 'saturation', anyOf('throttl\\w* cfs')],
  ['cpu', 'saturation', anyOf('v?cpu\\w* (?:milli|nano)?cores load_?(?:1|5|15|avg|average)')],
  ['memory', 'saturation', anyOf('mem memory\\w* rss heap\\w* swap working_set gc ram')],
  [
    'disk',
    'saturation',
    anyOf('disk\\w* fs filesystem blkio iops iowait io_(?:time|wait|util\\w*) inodes? storage volume_stats'),
  ],
  [
    'errors',
    'errors',
    anyOf('errors? errs? fail\\w* faults? 5xx 5_xx 50[0234] exceptions? timeouts? rejected refused panics?'),
  ],
  ['errors', 'success', anyOf('success\\w* availability sr apdex')],
  ['requests', 'traffic', / (?:duration|latency|time)(?: \w+)? count /],
  [
    'latency',
    'latency',
    anyOf(
      '\\w*latenc(?:y|ies) lat duration (?:response|resp|request|service|processing)_?time m?rt rtt ttfb elapsed delay took',
    ),
  ],
  [
    'backlog',
    'saturation',
    anyOf(`queued? backlog lag pending waiting pool connections? conns? sockets? threads? goroutines locks?
    established messages_visible fds in_?flight active_requests concurrency saturation`),
  ],
  ['other', 'traffic', anyOf('network net rx tx bytes packets size')],
  [
    'requests',
    'traffic',
    anyOf(
      'requests? reqs? rq [rqt]ps rpm ops throughput traffic workload load hits calls count invocations handled',
    ),
  ],
  ['latency', 'latency', anyOf('p_?(?:50|75|90|95|99|999) ms millis milliseconds')],
];

/** For a source that states a kind which the name does not bear out. */
const TOPIC_OF_KIND: Record<MetricKind, Topic> = {
  saturation: 'backlog',
  latency: 'latency',
  errors: 'errors',
  success: 'errors',
  traffic: 'requests',
  other: 'other',
};

const UNITS: [MetricUnit, RegExp][] = [
  ['percent', anyOf('percent percentage pct')],
  ['ratio', anyOf('ratio fraction')],
  ['per_second', anyOf('per_(?:second|sec|s) [rqt]ps')],
  ['milliseconds', anyOf('ms msec millis milliseconds?')],
  ['seconds', anyOf('s secs? seconds?')],
  ['bytes', anyOf('bytes')],
  ['cores', anyOf('cores')],
];

const HEADROOM = anyOf('free freeable avail available idle remaining');
const OUTBOUND = anyOf('client outbound outgoing egress upstream dependency');
const CUMULATIVE = anyOf('total count sum counter');
/** These only ever rise in a leak too, so they are read as they stand unless the name counts events. */
const LEVELS: Topic[] = ['restarts', 'memory', 'backlog'];
const EVENTS = anyOf('gc failures faults accepted opened closed');
const THROUGHPUT = anyOf('diskio io iops blkio reads? writes? written');
const DURATION = anyOf('latency time wait await seconds ms queue');
/** `latency_seconds_to_db` names a callee, `time_to_first_byte` does not. */
const COMPLETE_NAME = /(?:seconds?|ms|ratio|rate|percent|latency|errors|\d)$/i;

/** Returns a reader that remembers names, since thousands of series share a few dozen. */
export function meaningReader(services: ReadonlySet<string>): (series: Series) => Meaning {
  const known = new Map<string, Omit<Meaning, 'callee'>>();
  return (series) => {
    const { name, callee } = splitPeer(series, services);
    const key = `${series.kind} ${series.unit} ${name}`;
    const meaning = known.get(key) ?? readName(name, series);
    known.set(key, meaning);
    return { ...meaning, callee, outbound: meaning.outbound || callee !== null };
  };
}

function splitPeer(series: Series, services: ReadonlySet<string>): { name: string; callee: string | null } {
  const metric = series.metric.slice(0, MAX_NAME);
  const [, name = '', direction = '', peer = ''] = /^(.+?)[_.](to|from)[_.](.+)$/s.exec(metric) ?? [];
  if (peer === series.callee || services.has(peer) || COMPLETE_NAME.test(name)) {
    return { name: `${name} ${direction}`, callee: series.callee ?? (direction === 'to' ? peer : null) };
  }
  return { name: metric, callee: series.callee ?? null };
}

function readName(name: string, stated: Pick<Series, 'kind' | 'unit'>): Omit<Meaning, 'callee'> {
  const words = spacedWords(name);
  const isSetting = SETTING.test(words) && !SHARE.test(words) && stated.kind === undefined;
  const match = isSetting
    ? undefined
    : TOPICS.find(([, kind, pattern]) => kind === (stated.kind ?? kind) && pattern.test(words));
  const kind = stated.kind ?? match?.[1] ?? 'other';
  const topic = match?.[0] ?? TOPIC_OF_KIND[kind];
  return {
    family: name,
    kind,
    topic,
    unit: stated.unit ?? unitInName(words, topic),
    worse: worseDirection(kind, words),
    isDuration: topic === 'latency' || (topic === 'disk' && WAIT.test(words)),
    outbound: OUTBOUND.test(words) && ['latency', 'errors', 'requests'].includes(topic),
    cumulative: CUMULATIVE.test(words) && (!LEVELS.includes(topic) || EVENTS.test(words)) ? 'maybe' : 'no',
  };
}

function unitInName(words: string, topic: Topic): MetricUnit | null {
  const unit = UNITS.find(([, pattern]) => pattern.test(words))?.[0] ?? null;
  const isTime = unit === 'seconds' || unit === 'milliseconds';
  if (!isTime || topic === 'latency') return unit;
  // CPU seconds are read as a rate, and seconds per second are cores.
  return topic === 'cpu' && unit === 'seconds' ? 'cores' : null;
}

function worseDirection(kind: MetricKind, words: string): Meaning['worse'] {
  if (kind === 'traffic' || kind === 'other') return 'either';
  return kind === 'success' || (kind === 'saturation' && HEADROOM.test(words)) ? 'lower' : 'higher';
}

/** "99" for `latency_p99` or `latency-99`. */
export function percentileInName(metric: string): string | undefined {
  return / (?:p|latency|percentile) (50|75|90|95|99|999) /.exec(spacedWords(metric))?.[1];
}

/** Whether the name speaks of a share without saying of what: 0 to 1, or 0 to 100. */
export function mayBeShare({ family, kind, topic }: Meaning): boolean {
  const words = spacedWords(family);
  if (topic === 'errors' && kind === 'success') return !CUMULATIVE.test(words);
  return SHARE.test(words);
}

/** Whether it is what a disk reads and writes, and not how full, busy or slow it is. */
export function isDiskTraffic({ topic, family }: Meaning): boolean {
  if (topic !== 'disk') return false;
  const words = spacedWords(family);
  return THROUGHPUT.test(words) && !DURATION.test(words) && !SHARE.test(words);
}

const LOAD_AVERAGE = anyOf('load_?(?:1|5|15|avg|average)');
const WAIT = anyOf('latency await');

export function isLoadAverage({ topic, family }: Meaning): boolean {
  return topic === 'cpu' && LOAD_AVERAGE.test(spacedWords(family));
}

const MEAN = anyOf('mean avg average sum');
const NOT_MEAN = anyOf('max maximum min minimum median quantile');
const CONNECTIONS = anyOf('pool connections? conns? sockets? established fds locks? transactions?');
const HOST = /^(?:node|host|system)[_.]/;

/** Whether a latency is that of the average request, and so adds up. One that does not say is taken to be. */
export function isMean(metric: string): boolean {
  const words = spacedWords(metric);
  return percentileInName(metric) === undefined && (MEAN.test(words) || !NOT_MEAN.test(words));
}

const SYMPTOM_OF_TOPIC: Record<Topic, Symptom> = {
  ...{ latency: 'latency', errors: 'errors', requests: 'traffic_rise', restarts: 'restarts', health: 'down' },
  ...{ cpu: 'cpu', throttling: 'cpu', memory: 'memory', disk: 'disk', packet_loss: 'network' },
  ...{ backlog: 'backlog', other: 'other' },
};

/** What hurts when this series rises, or runs out. */
export function toSymptom({ topic, metric }: { topic: Topic; metric: string }): Symptom {
  return topic === 'backlog' && CONNECTIONS.test(spacedWords(metric))
    ? 'connections'
    : SYMPTOM_OF_TOPIC[topic];
}

/** Whether the name is one that agents give to the metrics of a whole machine. */
export function isHostMetric(metric: string): boolean {
  return HOST.test(metric);
}

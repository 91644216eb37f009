import { z } from 'zod';
import { groupBy } from '../../../domain/group-by.ts';
import { Profile } from '../profile.ts';
import { GRPC_FAULT, SERVER_ERROR } from '../profiles/shorthand.ts';
import type { Sighting } from './census.ts';
import { type TimeUnit, unitInName } from './spelling.ts';

// A library that no profile knows is read by the shape of its series. What comes out is a profile like any other.

export const Metadata = z.record(
  z.string(),
  z.array(
    z.object({ type: z.string().default(''), help: z.string().default(''), unit: z.string().default('') }),
  ),
);
export type Metadata = z.output<typeof Metadata>;

const OUTBOUND = 'client|outbound|outgoing|upstream|downstream|dependency|egress|external';

/** Regexes for the names of metrics that may measure what a service serves, and what it calls. */
export const SERVED_SHAPE = '.+_(?:count|bucket|total|requests|responses)';
export const CALLS_SHAPE = `(?:.*[._])?(?:${OUTBOUND})[._].*(?:count|bucket|total)`;
/** Runtimes and infrastructure, which have hundreds of such metrics and serve no user. */
export const NOT_SERVED =
  '(?:go|python|nodejs|v8js|jvm|dotnet|process|promhttp|prometheus|alertmanager|otelcol|vm|vmagent|grafana|node|container|' +
  'kube|kubelet|kubeproxy|apiserver|etcd|scheduler|workqueue|rest_client|storage|net_conntrack|envoy|istio|tomcat|logback)[._].*';
/** Labels that say who is called. */
export const PEER_LABELS = [
  'peer.service',
  'peer',
  'callee',
  'upstream',
  'downstream',
  'dependency',
  'target',
  'destination',
  'backend',
  'host',
];

const anyWord = (words: string): RegExp => new RegExp(`(?:^|[._:])(?:${words})(?:[._:]|$)`, 'i');
const REQUEST = anyWord(
  'https?|g?rpc|api|requests?|reqs?|responses?|server|handlers?|handled|handling|calls?',
);
const WORK = anyWord('jobs?|tasks?|messages?|events?|process(?:ed|ing)|operations?');
const TIME = anyWord('duration|latency|time|seconds|milliseconds|millis|ms|microseconds');
const FAILURES = anyWord('errors?|failures?|failed');
const SOMETHING_ELSE = anyWord(
  `${OUTBOUND}|db|database|sql|query|cache|redis|pool|gc|queue|wait|lock|size|bytes|active|scrapes?|exporter|connections?|log`,
);

const FAILED_WORDS = [
  'error',
  'err',
  'fail',
  'timeout',
  'exception',
  'internal',
  'unavailable',
  'server_error',
]
  .flatMap((word) => [word, word.toUpperCase(), word.charAt(0).toUpperCase() + word.slice(1)])
  .join('|');
const FAILED = `${SERVER_ERROR}|(?:${FAILED_WORDS}).*|${GRPC_FAULT.upper}|${GRPC_FAULT.camel}`;
const STATUS_LABEL = /^(?:\w*status(?:_?(?:code|class))?|(?:\w*response_|http_|grpc_)?code|outcome|result)$/i;

/** A profile for what one entity serves, if any of its metrics looks like that. */
export function guessRequests(sightings: readonly Sighting[], metadata: Metadata): Profile | undefined {
  const requests = guess(
    sightings.filter(({ metric }) => !SOMETHING_ELSE.test(metric)),
    metadata,
  );
  return requests && Profile.safeParse({ requests }).data;
}

/** A profile for each family of metrics that looks like calls to others. */
export function guessCalls(sightings: readonly Sighting[], metadata: Metadata): Profile[] {
  const peerLabel = ({ labels }: Sighting): string | undefined =>
    PEER_LABELS.find((label) => labels.has(label.replace('.', '_')));
  return [...groupBy(sightings, peerLabel)].flatMap(([callee, own]) => {
    const calls =
      callee &&
      guess(
        own.filter(({ metric }) => !anyWord('size|bytes|active|connections?').test(metric)),
        metadata,
      );
    return (calls && Profile.safeParse({ calls: { ...calls, callee } }).data) || [];
  });
}

function guess(sightings: readonly Sighting[], metadata: Metadata): object | undefined {
  const family = ({ metric }: Sighting): string => metric.replace(/_count$/, '');
  const described = (one: Sighting): Metadata[string][number] | undefined =>
    Object.hasOwn(metadata, family(one)) ? metadata[family(one)]?.[0] : undefined;
  const unit = (one: Sighting): TimeUnit | undefined => unitInName(one.metric) ?? unitIn(described(one));
  const score = (one: Sighting): number =>
    4 * Number(REQUEST.test(one.metric)) + 2 * Number(hasStatus(one)) + Number(WORK.test(one.metric));
  const ranked = sightings
    .filter((one) => !one.metric.endsWith('_bucket') && described(one)?.type !== 'gauge')
    .sort((a, b) => score(b) - score(a) || b.value - a.value || a.metric.localeCompare(b.metric));

  const isTimed = (one: Sighting): boolean =>
    one.metric.endsWith('_count') && (TIME.test(one.metric) || unit(one) !== undefined);
  const timed = ranked.find(isTimed);
  const counters = ranked.filter(
    (one) => !isTimed(one) && (!one.metric.endsWith('_count') || described(one)?.type === 'counter'),
  );
  const counter = counters.find(
    (one) => !FAILURES.test(one.metric) && (hasStatus(one) || REQUEST.test(one.metric)),
  );
  const told = [timed, counter].find((one) => one && hasStatus(one));
  const failures = counters.find((one) => FAILURES.test(one.metric) && sharesPrefix(one, timed ?? counter));
  if (!timed && !counter) return undefined;
  return {
    ...(timed && { duration: family(timed), unit: unit(timed) ?? 'unknown' }),
    ...(counter && { count: counter.metric }),
    ...(told ? { failed: failurePatterns(told) } : failures && { failures: failures.metric }),
  };
}

function failurePatterns({ labels }: Sighting): Record<string, string> {
  const patterns: Record<string, string> = {};
  for (const label of labels.keys()) {
    if (STATUS_LABEL.test(label)) patterns[label] = FAILED;
    else if (/^(?:success|ok)$/.test(label)) patterns[label] = '[Ff]alse|0|no';
    else if (/^(?:error|failed)$/.test(label)) patterns[label] = '[Tt]rue|1|yes';
  }
  return patterns;
}

function hasStatus(sighting: Sighting): boolean {
  return Object.keys(failurePatterns(sighting)).length > 0;
}

function sharesPrefix(one: Sighting, other: Sighting | undefined): boolean {
  return one.stem.split('_')[0] === other?.stem.split('_')[0];
}

function unitIn(described: { unit: string; help: string } | undefined): TimeUnit | undefined {
  const text = `${described?.unit} ${described?.help}`;
  if (/\b(?:ms|milliseconds?|millis)\b/i.test(text)) return 'milliseconds';
  if (/\b(?:us|microseconds?)\b/i.test(text)) return 'microseconds';
  return /^s |\bseconds\b/i.test(text) ? 'seconds' : undefined;
}

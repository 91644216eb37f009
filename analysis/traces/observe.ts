import type { Citation, Detail } from '../../domain/evidence.ts';
import type { Anomaly, Healthy } from '../../domain/observation.ts';
import type { Origin } from '../../domain/telemetry.ts';
import { count } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import type { TraceFinding, TracesDigest } from '../../domain/traces-digest.ts';
import { named, quantity } from '../brief/phrases.ts';
import type { Observations } from '../evidence-kind.ts';
import { SURE } from './changes.ts';
import { isAboutTime } from './digest.ts';
import { MAX_TRACE_SPANS } from './sample.ts';
import { MAX_TRACE_DEPTH } from './tree.ts';

export function observeTraces(digest: TracesDigest): Observations {
  const { origin, findings, steady, traceCount, skipped, compared } = digest;
  const notChecked = [];
  if (traceCount > 0 && !compared) {
    notChecked.push({
      what: 'changes in traces',
      why: 'too few traces from before the alert, or from its time',
    });
  }
  if (skipped > 0) {
    const why = `more than ${count(MAX_TRACE_SPANS, 'span')}, deeper than ${MAX_TRACE_DEPTH}, or without a root`;
    notChecked.push({ what: count(skipped, 'trace'), why });
  }
  return {
    observations: [
      ...findings.map((one) => toAnomaly(one, origin)),
      ...steady.map((one) => toHealthy(one, origin)),
    ],
    relations: digest.relations,
    covered: digest.entities,
    judged: compared ? count(traceCount, 'trace') : undefined,
    notChecked,
  };
}

function toAnomaly(finding: TraceFinding, origin: Origin): Anomaly {
  const { type, entity, cause, since, until, strength, perSecond, perRequest, typical } = finding;
  const { says, digest, advice } = inWords(finding);
  return {
    ...{ type: 'anomaly', entity, cause, since, until, strength, says, advice, own: true },
    tentative: strength < SURE,
    symptom: isAboutTime(type) ? 'latency' : 'errors',
    amount: perSecond > 0 ? { perSecond, perRequest } : undefined,
    citation: cited(entity.name, digest, { ...origin, link: typical?.link ?? null }, since, details(finding)),
  };
}

function toHealthy({ service, normal, observed }: TracesDigest['steady'][number], origin: Origin): Healthy {
  const digest = `${named(service)} answers in ${milliseconds(observed)} in traces (normally ${milliseconds(normal)})`;
  const citation = cited(service, digest, origin, null, []);
  return {
    type: 'healthy',
    symptom: 'latency',
    entity: { kind: 'service', name: service },
    since: null,
    citation,
  };
}

function cited(
  service: string,
  digest: string,
  origin: Origin,
  since: number | null,
  details: Detail[],
): Citation {
  return {
    kind: 'observation',
    category: 'traces',
    ...origin,
    service,
    digest,
    since: since === null ? null : toIso(since),
    details,
  };
}

function details({ typical, baseline, logs = [] }: TraceFinding): Detail[] {
  if (!typical) return [];
  const drawn: Detail = { type: 'waterfalls', title: 'A typical trace', typical, baseline };
  const rows = logs.map(({ time, service, level, message }) => [
    toIso(time).slice(11, 23),
    service,
    level ?? '',
    message,
  ]);
  const columns = ['Time (UTC)', 'Service', 'Level', 'Message'];
  return rows.length > 0 ? [drawn, { type: 'table', title: 'Logged in this trace', columns, rows }] : [drawn];
}

const milliseconds = (value: number): string => quantity(value, 'milliseconds');
const percent = (value: number): string => quantity(value, 'ratio');

function inWords(finding: TraceFinding): { says: string; digest: string; advice: string } {
  const { type, entity, cause, normal, observed, error } = finding;
  const [service, operation] = [named(finding.service), named(finding.operation)];
  const peer = finding.peer ? named(finding.peer.name) : 'an unnamed peer';
  const calls = `${operation && type !== 'more_calls' ? `${operation} calls` : 'calls'} from ${service} to ${peer}`;
  const isCaller = entity.name === finding.service;
  const figures = (format: (value: number) => string, between = ''): string =>
    `${format(observed)}${between}${normal === null ? '' : ` (normally ${format(normal)})`}`;
  const share = figures(percent, ' of the traces read');
  const saying = error ? `: "${error}"` : '';

  switch (type) {
    case 'own_time':
      return {
        says: 'its own work takes the time, not what it calls',
        digest: `${service} spends ${figures(milliseconds, ` of its own on ${operation}`)}`,
        advice: `Profile ${operation} in ${service}, and check its CPU, its locks and any call that is not traced.`,
      };
    case 'call_time':
      // A call to a traced service has no operation: the callee's own span is left out of its time.
      if (operation) {
        return {
          says: isCaller ? 'its calls take longer' : 'calls to it take longer',
          digest: `${calls} take ${figures(milliseconds)}`,
          advice: `Check the load and locks of ${peer}, and the connection pool of ${service}.`,
        };
      }
      return {
        says: isCaller ? 'its calls lose time on the way' : 'calls lose time on the way to it and back',
        digest: `${calls} spend ${figures(milliseconds, ` outside ${peer}'s own span`)}`,
        advice:
          cause === 'network'
            ? `Check the network and any proxy between ${service} and ${peer}.`
            : `Check whether ${named(entity.name)} is short of CPU or queues requests, and then the network.`,
      };
    case 'more_calls':
      return {
        says: isCaller ? 'it makes more calls for each request' : 'its failures set off retries',
        digest: `${service} calls ${peer} ${figures((value) => quantity(value, null), ` times for each ${operation}`)}`,
        advice: isCaller
          ? `Look for a call in a loop in ${operation} of ${service}.`
          : `Find why ${named(entity.name)} fails, and limit the retries of ${service}.`,
      };
    case 'errors':
      return {
        says: 'failures begin in it',
        digest: `${operation} fails in ${service} itself in ${share}${saying}`,
        advice: `Open the cited trace, and read what ${service} logged in it.`,
      };
    case 'failed_calls':
      return {
        says: isCaller ? 'its calls fail' : 'calls to it fail',
        digest: `${calls} fail in ${share}${saying}`,
        advice:
          cause === 'credentials'
            ? `Check the credentials that ${service} gives to ${peer}.`
            : `Check ${peer}, and the way to it from ${service}.`,
      };
    case 'unanswered':
      return {
        says: isCaller ? 'its calls never arrive' : 'calls never reach it',
        digest: `${calls} never arrive in ${share}${saying}`,
        advice: `Check that ${peer} is running, and that ${service} can reach it.`,
      };
    case 'stops_early':
      return {
        says: isCaller
          ? 'its requests stop short of their usual steps'
          : 'its callers stop right after calling it',
        digest: `${operation} in ${service} stops ${isCaller ? 'early' : `after calling ${peer}`} in ${share}`,
        advice: `Compare the cited trace with the normal one, and read what ${named(entity.name)} logged in it.`,
      };
  }
}

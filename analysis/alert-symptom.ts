import type { AlertContext } from '../domain/context.ts';
import type { Symptom } from '../domain/observation.ts';
import { MINUTE, SECOND } from '../domain/time.ts';
import { anyOf, spacedWords } from './words.ts';

/** How long before its alert a fault may have begun. */
export const LONGEST_ALERT_DELAY = 30 * MINUTE;

/** The first match wins, so "disk latency" is about the disk and "failed to connect to the pool" about connections. */
const SYMPTOMS: [Symptom, RegExp][] = [
  ['expiry', anyOf('expir\\w* cert certs certificates?')],
  ['restarts', anyOf('crash\\w* restart\\w* oom\\w*')],
  [
    'disk',
    anyOf(
      'disks? filesystems? inodes? out_of_space filling_up (?:storage|volume)_(?:is_)?(?:\\w+_)*?(?:full|low|usage)',
    ),
  ],
  ['memory', anyOf('memory heap swap')],
  ['cpu', anyOf('cpu throttling load_average')],
  ['connections', anyOf('connections pool locks? deadlocks? file_descriptors?')],
  ['network', anyOf('packet_loss retrans\\w*')],
  [
    'latency',
    anyOf('latenc(?:y|ies) slow\\w* duration response_times? takes?_longer apdex p_(?:50|75|90|95|99|999)'),
  ],
  ['backlog', anyOf('lag lagging backlog queued? pending_messages')],
  [
    'down',
    anyOf('down unreachable not_ready unready missing absent dead offline replicas_mismatch probe_fail\\w*'),
  ],
  [
    'errors',
    anyOf('errors? fail\\w* faults? 5xx 50[0234] exceptions? timeouts? \\w*availab\\w* success\\w*'),
  ],
  [
    'traffic_drop',
    anyOf(
      '(?:no|low)_(?:traffic|requests|throughput) (?:traffic|requests?|throughput)_(?:rate_)?(?:drop\\w*|low)',
    ),
  ],
  [
    'traffic_rise',
    anyOf('(?:high|excessive)_(?:traffic|request_rate) (?:traffic|requests?)_(?:spike|surge)'),
  ],
];

/** Words for "it serves badly", which leave open in which way. */
const UNWELL = anyOf('degrad\\w* unhealthy anomal\\w* slo sla burn\\w* budget outage incident');
/** The burn of an error budget is about whatever its objective is. */
const BUDGET = / error budget /g;
const MAX_TEXT = 500;

/** What the alert says hurts. An alert that only says "degraded" means latency or errors. Empty if it is unknown. */
export function alertSymptoms({ title, summary, labels = {} }: AlertContext): Symptom[] {
  const objective = Object.entries(labels).flatMap(([name, value]) => (/slo|sli/i.test(name) ? value : []));
  // The name is the surest. A summary may mention consequences too.
  const texts = [title, objective.join(' '), summary ?? ''].map((text) =>
    spacedWords(text.slice(0, MAX_TEXT)).replace(BUDGET, ' budget '),
  );
  for (const words of texts) {
    const named = SYMPTOMS.filter(([, pattern]) => pattern.test(words)).map(([symptom]) => symptom);
    const [first] = named;
    if (first) return first === 'latency' && named.includes('errors') ? ['latency', 'errors'] : [first];
  }
  return texts.some((words) => UNWELL.test(words)) ? ['latency', 'errors'] : [];
}

/** The latency that the alert's text says was passed, in milliseconds: "p99 above 1.5 s". */
export function statedLatencyLimit({ summary }: AlertContext): number | undefined {
  const [, amount, unit] =
    /(?:above|over|than|exceed(?:s|ed|ing)?|>=?) ?(\d+(?:\.\d+)?) ?(ms|milliseconds?|s|secs?|seconds?)\b/i.exec(
      summary?.slice(0, MAX_TEXT) ?? '',
    ) ?? [];
  return unit === undefined ? undefined : Number(amount) * (/^m/i.test(unit) ? 1 : SECOND);
}

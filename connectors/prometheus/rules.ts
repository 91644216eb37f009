import { z } from 'zod';
import type { MetricKind, MetricUnit, Series } from '../../domain/telemetry.ts';
import { MINUTE, SECOND, type TimeRange } from '../../domain/time.ts';
import type { HttpClient } from '../http/client.ts';
import type { Read, RuleRequest } from '../source.ts';
import { getData, gridOver } from './api.ts';
import { type Measure, selectorsIn, withoutThreshold } from './expression.ts';
import { type Labels, quote, renderLabel } from './promql.ts';
import type { Querier } from './run-queries.ts';
import { sampleTimes, valuesAt } from './series.ts';

// An alert only picks one of the server's own rules, by name. Nothing that a sender wrote goes into a query.

/** Teams give one name to a rule for each library or threshold. More than this many are not tried. */
const MAX_NAMESAKES = 8;
/** A rule may be costly, and was written to be run for one moment at a time. */
const POINTS = 240;
const NEAR_THE_ALERT = { before: 2 * MINUTE, after: MINUTE, stepMs: 10 * SECOND };

const Rule = z.object({
  type: z.string().optional(),
  name: z.string(),
  query: z.string().default(''),
  labels: z.record(z.string(), z.string()).nullish(),
  annotations: z.record(z.string(), z.string()).nullish(),
});
export type Rule = z.output<typeof Rule>;

const Groups = z.object({ groups: z.array(z.object({ rules: z.array(Rule).nullish() })).nullish() });

export async function readRules(http: HttpClient, signal: AbortSignal): Promise<Rule[]> {
  const request = { path: ['rules'], query: { type: 'alert', exclude_alerts: 'true' }, signal };
  const { groups } = await getData(http, request, Groups);
  return (groups ?? []).flatMap(({ rules }) => rules ?? []).filter(({ type }) => type !== 'recording');
}

/** Those that could have made this alert. */
export function rulesFor(rules: readonly Rule[], name: string, labels: Labels): Rule[] {
  return rules
    .filter(
      (rule) =>
        rule.name === name && fixedLabels(rule).every(([label, value]) => labels.get(label) === value),
    )
    .slice(0, MAX_NAMESAKES);
}

export function fixedLabels({ labels }: Rule): [string, string][] {
  return Object.entries(labels ?? {}).filter(([, value]) => value !== '' && !value.includes('{{'));
}

/** As near as can be told afterwards: labels are filled in, and the rest of a template is left out. */
export function annotationsFor(rule: Rule | undefined, labels: Labels): Record<string, string> {
  const fill = (template: string): string =>
    template.replace(/\{\{([^{}]*)\}\}/g, (_, action: string) => {
      const label = /^-?\s*(?:\$labels|\.Labels)\.(\w+)\s*-?$/.exec(action)?.[1];
      return label === undefined ? '…' : (labels.get(label) ?? '');
    });
  return Object.fromEntries(
    Object.entries(rule?.annotations ?? {}).map(([name, text]) => [name, fill(text)]),
  );
}

/** What a rule's selectors say of its subject, which its aggregation may drop from the alert. */
export function selectedBy({ query }: Rule): { metrics: string[]; labels: [string, string][] } {
  const selectors = selectorsIn(query) ?? [];
  return {
    metrics: selectors.map(({ metric }) => metric),
    labels: (selectors[0]?.matchers ?? []).flatMap(([label, operator, value]) =>
      operator === '=' ? [[label, value]] : [],
    ),
  };
}

/** The expression that fired, without its threshold, for the one series that the alert is about. */
export async function readRuleSeries(
  server: Querier,
  rules: readonly Rule[],
  { alert, range }: Pick<RuleRequest, 'alert' | 'range'>,
  service: string,
): Promise<Read & { series: Series[] }> {
  const labels = new Map(Object.entries(alert.labels));
  const { before, after, stepMs } = NEAR_THE_ALERT;
  const near = gridOver({ from: alert.time - before, to: Math.min(alert.time + after, Date.now()) }, stepMs);
  for (const rule of rulesFor(rules, alert.name, labels)) {
    const breached = await server.query(rule.query, near);
    const own = breached.rows
      .map((row) => [...row.labels].filter(([label]) => label !== '__name__'))
      .find((pairs) =>
        pairs.every(
          ([label, value]) => Object.hasOwn(rule.labels ?? {}, label) || labels.get(label) === value,
        ),
      );
    if (!own) continue;

    const measure = withoutThreshold(rule.query);
    const query = onlyFor(measure.query, own);
    const grid = gridOver(range, stepOver(range));
    const { rows, gaps } = await server.query(query, grid);
    const times = sampleTimes(grid, rows);
    const values = valuesAt(times, grid, rows[0]?.samples ?? []);
    const series = {
      service,
      ...meaningOf(measure),
      alerting: true,
      times,
      values,
      origin: server.origin(query, grid),
    };
    return { series: values.some(Number.isFinite) ? [series] : [], gaps };
  }
  return { series: [], gaps: [] };
}

function stepOver({ from, to }: TimeRange): number {
  return Math.max(5, Math.ceil((to - from) / POINTS / SECOND)) * SECOND;
}

function onlyFor(query: string, labels: [string, string][]): string {
  if (labels.length === 0) return query;
  const labelled = labels.reduce(
    (vector, [label, value]) =>
      `label_replace(${vector}, ${quote(label)}, ${quote(value.replaceAll('$', '$$$$'))}, "", "")`,
    'vector(1)',
  );
  return `(${query}) and on (${labels.map(([label]) => renderLabel(label)).join(', ')}) ${labelled}`;
}

/** By the metrics and matchers of an expression. The first match wins. */
const SUBJECTS: [name: string, kind: MetricKind, pattern: RegExp][] = [
  ['unhealthy', 'errors', /^absent/],
  ['up', 'success', /(?:\b|_)up\b|_ready\b(?<!messages_ready)|replicas_available/],
  ['success', 'success', /probe_success/],
  ['restarts', 'errors', /restart|start_time|(?<![a-z])oom/],
  ['expiry', 'other', /expir|not_after/],
  ['cpu', 'saturation', /cpu|node_load/],
  ['memory', 'saturation', /memory|heap/],
  ['disk', 'saturation', /filesystem|disk|volume_stats/],
  ['connections', 'saturation', /connect|numbackends|pg_locks|pg_stat_activity|_pool/],
  ['backlog', 'saturation', /[_:]lag|queue|backlog/],
  ['errors', 'errors', /"5(?:[.x\d[]|\\)|error|fail|success|!~"2/],
  ['latency', 'latency', /histogram_quantile|_bucket|_sum\b|quantile=|latency|duration(?!\w*_count)/],
  ['requests', 'traffic', /request|_count\b/],
];

/** A rule that fires while its target is up, as a heartbeat does, measures no trouble. */
const IS_UP = /^(?:\w+_)?(?:up|probe_success)\s*(?:\{[^}]*\})?$/;
const SCALED = /\*\s*1000?\b|\b1000?\s*\*/;

/** Named in the words that the analysis reads, such as `alerting_disk_free`. */
function meaningOf({ query, worse, threshold }: Measure): {
  metric: string;
  kind: MetricKind;
  unit?: MetricUnit;
} {
  // A job named "queue-worker" says nothing of what is measured.
  const text = query
    .toLowerCase()
    .replace(
      /\b(?:job|service\w*|app|instance|namespace|pod|container|\w*route|handler|path|uri)\s*[=!~]+\s*"[^"]*"/g,
      '',
    );
  const quantile = /histogram_quantile\s*\(\s*0?\.(\d+)|quantile="0\.(\d+)/
    .exec(text)
    ?.slice(1)
    .find(Boolean);
  if (quantile && /duration|latency|seconds|time/.test(text)) {
    return {
      metric: `alerting_latency_p${quantile.padEnd(2, '0')}`,
      kind: 'latency',
      unit: timeUnitIn(text),
    };
  }
  const [subject = 'value', usual = 'other'] = SUBJECTS.find(([, , pattern]) => pattern.test(text)) ?? [];
  const isShare = /[)}\w]\s*\/\s*[(a-z]/.test(text) && usual !== 'latency';
  const share = SCALED.test(text) ? 'percent' : Math.abs(threshold ?? Infinity) <= 1 ? 'ratio' : undefined;
  const unit = isShare
    ? share
    : usual === 'latency'
      ? timeUnitIn(text)
      : /^[^/*]*_bytes[^/*[]*$/.test(text)
        ? 'bytes'
        : undefined;

  if (subject === 'success' && worse === 'lower')
    return { metric: 'alerting_success', kind: 'success', unit: unit ?? 'ratio' };
  if (worse === 'lower' && (usual === 'errors' || usual === 'latency'))
    return { metric: 'alerting_success', kind: 'success', unit };
  if (worse === 'higher' && usual === 'success')
    return IS_UP.test(text)
      ? { metric: 'alerting_value', kind: 'other' }
      : { metric: 'alerting_unhealthy', kind: 'errors', unit };
  return {
    metric: `alerting_${subject}${worse === 'lower' && usual === 'saturation' ? '_free' : ''}`,
    kind: usual,
    unit,
  };
}

function timeUnitIn(text: string): MetricUnit | undefined {
  // Scaled, or a count of the requests in one bucket.
  if (SCALED.test(text) || /\ble=/.test(text)) return undefined;
  if (text.includes('milliseconds')) return 'milliseconds';
  // OpenTelemetry's are in seconds, whether or not they say so.
  return /seconds|http.(?:server|client).request.duration/.test(text) ? 'seconds' : undefined;
}

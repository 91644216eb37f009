import { groupBy } from '../../domain/group-by.ts';
import { type Labels, labelValue } from '../../domain/labels.ts';
import type { MetricUnit } from '../../domain/telemetry.ts';
import { LabelRules, locateAlert } from '../alerts/labels.ts';
import { splitColumnName } from './columns.ts';

/** What an export calls a series: a text, its labels, or both. */
export interface WrittenName {
  text: string;
  labels?: Labels;
  unit?: MetricUnit;
}

export interface SeriesName {
  service: string;
  metric: string;
}

const MAX_LENGTH = 4000;
const RULES = LabelRules.parse({});
const PAIR = /[\s,]*"?([\w.-]+)"?\s*[=:]\s*(?:"((?:[^"\\]|\\.)*)"|([^",]*))/y;
/** These say what is measured, so they stay in a name even where all series share them. */
const TELLING = /^(?:quantile|le|status|code|status_code|response_code|outcome|result)$/;
/** A query's result has no name. Its unit may still say what it is. */
const NAME_BY_UNIT: Partial<Record<MetricUnit, string>> = { seconds: 'duration', milliseconds: 'duration' };
const NO_NAME = /^(?:_?value(?: #\w+)?)?$/i;

/**
 * The service and metric of each series, or null. A name is `<service>/<metric>`, a label set as Prometheus prints it,
 * or a legend that has one of the `known` services in it.
 */
export function nameSeries(written: WrittenName[], known: string[] = []): (SeriesName | null)[] {
  const parsed = written.map((one) => parse(one, known));
  const names = new Map<Parsed, SeriesName>();
  const named = parsed.filter((one) => one !== null);
  for (const alike of groupBy(named, ({ service, metric }) => JSON.stringify([service, metric])).values()) {
    const first = alike[0]?.labels ?? {};
    const keys = new Set(alike.flatMap(({ labels }) => Object.keys(labels)));
    const shown = [...keys].filter(
      (key) => TELLING.test(key) || alike.some(({ labels }) => labels[key] !== first[key]),
    );
    for (const one of alike) {
      const pairs = shown.flatMap((key) => (one.labels[key] ? `${key}="${one.labels[key]}"` : []));
      const metric = pairs.length > 0 ? `${one.metric}{${pairs.join(', ')}}` : one.metric;
      names.set(one, { service: one.service, metric });
    }
  }
  return parsed.map((one) => (one && names.get(one)) ?? null);
}

type Parsed = SeriesName & { labels: Labels };

function parse({ text, labels: given, unit }: WrittenName, known: string[]): Parsed | null {
  const set = parseLabelSet(text);
  const plain = !set && Object.keys(given ?? {}).length === 0 && splitColumnName(text);
  if (plain) return { ...plain, labels: {} };
  const { __name__: name = set?.name ?? text, ...labels } = { ...given, ...set?.labels };
  const host = labelValue(labels, 'container', 'node', 'host', 'instance')?.replace(/:\d+$/, '');
  const service = locateAlert(labels, RULES).service;
  const found =
    (service === null ? null : { service, metric: name }) ??
    splitColumnName(name) ??
    (host ? { service: host, metric: name } : inLegend(name, known));
  if (!found) return null;
  const metric = NO_NAME.test(found.metric) ? ((unit && NAME_BY_UNIT[unit]) ?? 'value') : found.metric;
  const percentile = /^0\.(\d{1,3})$/.exec(labels.quantile ?? '')?.[1]?.padEnd(2, '0');
  if (percentile) delete labels.quantile;
  return { service: found.service, metric: percentile ? `${metric}_p${percentile}` : metric, labels };
}

/** `name{key="value", …}`, where the name and the quotes may be missing. */
function parseLabelSet(text: string): { name: string; labels: Labels } | null {
  const open = text.indexOf('{');
  if (open < 0 || !text.endsWith('}') || text.length > MAX_LENGTH) return null;
  const inside = text.slice(open + 1, -1);
  const pairs: [string, string][] = [];
  PAIR.lastIndex = 0;
  for (let match = PAIR.exec(inside); match; match = PAIR.exec(inside))
    pairs.push([match[1] ?? '', match[2]?.replace(/\\(.)/g, '$1') ?? match[3]?.trim() ?? '']);
  const name = text.slice(0, open).trim();
  // In `<service>/<metric>`, braces are part of the metric's name.
  return pairs.length > 0 && !name.includes('/') ? { name, labels: Object.fromEntries(pairs) } : null;
}

function inLegend(legend: string, known: string[]): SeriesName | null {
  const words = legend.split(/[\s:,()]+/).filter((word) => /[^-|]/.test(word));
  const at = words.findIndex((word) => known.includes(word));
  return at < 0 ? null : { service: words[at] ?? '', metric: words.toSpliced(at, 1).join(' ') };
}

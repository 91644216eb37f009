import { groupBy } from '../../../domain/group-by.ts';
import type { Handler } from '../stand-in.ts';
import { type Stored, newestFirst, tally } from './corpus.ts';

const STRING = String.raw`"(?:[^"\\\n\0]|\\["\\bfnrt]|\\u(?!d[89a-f])[\da-f]{4})*"`;
const MATCHER = String.raw`(\w+)(=~|!~|!=|=)(${STRING})`;
const LOG_QUERY = new RegExp(
  String.raw`^\{(?<selector>${MATCHER}(?:, ${MATCHER})*)\}(?: (?<operator>\|~|!~) (?<words>${STRING})| \| (?<filter>${MATCHER}))?$`,
);
const COUNT_QUERY = /^sum by \((\w+)\) \(count_over_time\((.+) \[(\d+)s\]\)\)$/s;

type Labels = Record<string, string>;

function regex(source: string, anchored: boolean) {
  const body = source.replace('(?i)', '');
  return new RegExp(anchored ? `^(?:${body})$` : body, source.startsWith('(?i)') ? 'i' : '');
}

function matchersIn(text = '') {
  const tests = [...text.matchAll(new RegExp(MATCHER, 'g'))].map(([, label, operator, quoted]) => {
    const value = JSON.parse(quoted!);
    const pattern = operator!.endsWith('~') && regex(value, true);
    return (labels: Labels) =>
      (pattern ? pattern.test(labels[label!] ?? '') : (labels[label!] ?? '') === value) !==
      operator!.startsWith('!');
  });
  return (labels: Labels) => tests.every((test) => test(labels));
}

/** Up to ten digits are seconds, and more are nanoseconds. */
const millis = (text: string | null) =>
  text!.length <= 10 ? Number(text) * 1000 : Number(BigInt(text!) / 1_000_000n);

/** Parses and runs the LogQL that Sitrep writes, and refuses any other. */
export function lokiServer(
  stored: Stored[],
  { serviceLabel = 'service_name', warnings = [] as string[] } = {},
): Handler {
  const labelsOf = (line: Stored): Labels => ({ [serviceLabel]: line.service, env: line.env });
  const withMetadata = (line: Stored) => ({ ...labelsOf(line), detected_level: line.level });

  function select(query: string) {
    const parts = LOG_QUERY.exec(query)?.groups;
    if (!parts) throw new Error(`parse error: ${query}`);
    const [selector, filter] = [matchersIn(parts.selector), matchersIn(parts.filter)];
    if (selector({})) throw new Error('queries require at least one matcher that is not empty-compatible');
    const words = parts.words && regex(JSON.parse(parts.words), false);
    return stored.filter(
      (line) =>
        selector(labelsOf(line)) &&
        filter(withMetadata(line)) &&
        (!words || words.test(line.message) === (parts.operator === '|~')),
    );
  }

  return ({ url, body }) => {
    const form = new URLSearchParams(body || url.search);
    const [start, end, query] = [millis(form.get('start')), millis(form.get('end')), form.get('query')!];
    // As Loki did until January 2024.
    const bytes = Buffer.byteLength(query);
    if (bytes >= 5120) return { status: 400, body: `parse error : input size too long (${bytes} > 5120)` };
    const inRange = ({ time }: Stored) => time >= start && time < end;
    const success = (data: unknown) => ({
      json: { status: 'success', data, ...(warnings.length > 0 && { warnings }) },
    });

    const label = /^\/loki\/api\/v1\/label\/(\w+)\/values$/.exec(url.pathname)?.[1];
    if (label) {
      const values = tally(select(query).filter(inRange), (line) => labelsOf(line)[label]).map(
        ([value]) => value,
      );
      return success(values.length > 0 ? values : undefined);
    }
    expect(url.pathname).toBe('/loki/api/v1/query_range');

    const [, by, inner, seconds] = COUNT_QUERY.exec(query) ?? [];
    if (by) {
      expect(form.get('step')).toBe(`${seconds}s`);
      const step = Number(seconds) * 1000;
      const [first, last] = [Math.floor(start / step) * step, Math.floor(end / step) * step];
      const result = [...groupBy(select(inner!), (line) => labelsOf(line)[by])].map(([value, lines]) => ({
        metric: { [by]: value },
        values: tally(lines, ({ time }) => Math.ceil(time / step) * step)
          .filter(([time]) => time >= first && time <= last)
          .map(([time, amount]) => [time / 1000, String(amount)]),
      }));
      return success({ resultType: 'matrix', result });
    }

    const limit = Number(form.get('limit') ?? 100);
    if (limit > 5000) return { status: 400, body: 'max entries limit per query exceeded' };
    expect(form.get('direction')).toBe('backward');
    const page = newestFirst(select(query).filter(inRange)).slice(0, limit);
    const result = [...groupBy(page, (line) => JSON.stringify(withMetadata(line)))].map(
      ([stream, lines]) => ({
        stream: JSON.parse(stream),
        values: lines.map(({ time, message }) => [`${time}000123`, message]),
      }),
    );
    return success({ resultType: 'streams', result });
  };
}

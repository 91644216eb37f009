import { parser } from '@prometheus-io/lezer-promql';
import { SECOND } from '../../domain/time.ts';
import { type Matcher, renderSelector } from './promql.ts';

type Node = ReturnType<typeof parser.parse>['topNode'];

export interface Selector {
  /** Empty where only a regex says which metrics are meant. */
  metric: string;
  matchers: Matcher[];
  from: number;
  to: number;
}

/** What an alerting rule measures, and which side of its threshold is bad. */
export interface Measure {
  query: string;
  worse?: 'higher' | 'lower';
  threshold?: number;
}

const WINDOW = '[$window]';
/** As long as what it stands in for, so that positions hold. */
const SOME_WINDOW = '[999999s]';
const MAX_REMEMBERED = 2000;
const COMPARISONS = new Set(['>', '>=', '<', '<=', '==', '!=']);

const remembered = new Map<string, Selector[] | undefined>();

/** Undefined for what is not PromQL. A range may be `[$window]`. */
export function selectorsIn(query: string): Selector[] | undefined {
  if (!remembered.has(query)) {
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    const root = parse(query);
    remembered.set(query, root && selectorsBelow(root, query));
  }
  return remembered.get(query);
}

/** The query with each selector replaced. `text` is applied to what lies between them. */
export function rewrite(
  query: string,
  replace: (selector: Selector) => string,
  text = (between: string): string => between,
): string {
  let rewritten = '';
  let at = 0;
  for (const selector of selectorsIn(query) ?? []) {
    rewritten += text(query.slice(at, selector.from)) + replace(selector);
    at = selector.to;
  }
  return rewritten + text(query.slice(at));
}

/** A profile's query, narrowed to `scope` in every selector and with its window filled in. */
export function narrowed(query: string, scope: readonly Matcher[], windowMs: number): string {
  return rewrite(
    query,
    ({ metric, matchers }) => renderSelector(metric, [...scope, ...matchers]),
    (between) => between.replaceAll(WINDOW, `[${windowMs / SECOND}s]`),
  );
}

/** A rule gives samples only while it is breached. Without its threshold it also shows what is normal. */
export function withoutThreshold(rule: string): Measure {
  const root = parse(rule)?.firstChild;
  return root ? measureIn(root, rule) : { query: rule };
}

function measureIn(node: Node, text: string): Measure {
  const source = (part: Node): string => text.slice(part.from, part.to);
  const parts = childNodes(node);
  const [left, operatorNode] = parts;
  const right = parts.at(-1);
  if (node.name === 'PromQL' || node.name === 'ParenExpr')
    return left ? measureIn(left, text) : { query: text };
  if (node.name !== 'BinaryExpr' || !left || !operatorNode || !right) return { query: source(node) };

  const operator = source(operatorNode).toLowerCase();
  // The right side of these is a condition on the left one, such as a floor on traffic.
  if (operator === 'and' || operator === 'unless') return measureIn(left, text);
  if (operator === 'or') {
    const [first, second] = [measureIn(left, text), measureIn(right, text)];
    return first.worse === second.worse
      ? { ...first, query: `(${first.query}) or (${second.query})` }
      : first;
  }
  if (!COMPARISONS.has(operator) || node.getChild('BoolModifier')) return { query: source(node) };

  const flipped = selectorsBelow(left, text).length === 0;
  const [measured, bound] = flipped ? [right, left] : [left, right];
  const inner = measureIn(measured, text);
  if (inner.worse) return inner;
  const threshold = Number(source(bound));
  const above =
    operator === '=='
      ? threshold !== 0
      : operator === '!='
        ? threshold === 0
        : operator.startsWith('>') !== flipped;
  return {
    query: inner.query,
    worse: above ? 'higher' : 'lower',
    ...(Number.isFinite(threshold) && { threshold }),
  };
}

function parse(query: string): Node | undefined {
  const tree = parser.parse(query.replaceAll(WINDOW, SOME_WINDOW));
  for (const cursor = tree.cursor(); cursor.next();) if (cursor.type.isError) return undefined;
  return tree.topNode;
}

function childNodes(node: Node): Node[] {
  const children: Node[] = [];
  for (let child = node.firstChild; child; child = child.nextSibling) {
    if (child.name !== 'LineComment') children.push(child);
  }
  return children;
}

function selectorsBelow(node: Node, text: string): Selector[] {
  if (node.name !== 'VectorSelector') return childNodes(node).flatMap((child) => selectorsBelow(child, text));
  const read = (part: Node | null | undefined): string =>
    part ? unquote(text.slice(part.from, part.to)) : '';
  const braces = node.getChild('LabelMatchers');
  const all = (braces ? childNodes(braces) : []).map((part): Matcher => {
    if (part.name === 'QuotedLabelName') return ['__name__', '=', read(part)];
    const [label, operator, value] = childNodes(part);
    return [read(label), read(operator) as Matcher[1], read(value)];
  });
  const name = all.find(([label, operator]) => label === '__name__' && operator === '=');
  const metric = name?.[2] ?? read(node.getChild('Identifier'));
  return [{ metric, matchers: all.filter((matcher) => matcher !== name), from: node.from, to: node.to }];
}

function unquote(text: string): string {
  if (text.startsWith('`')) return text.slice(1, -1);
  if (!/^["']/.test(text)) return text;
  return text.slice(1, -1).replace(/\\(u[\da-f]{4}|x[\da-f]{2}|.)/gis, (_, escaped: string) => {
    if (escaped.length > 1) return String.fromCharCode(parseInt(escaped.slice(1), 16));
    return { n: '\n', r: '\r', t: '\t' }[escaped] ?? escaped;
  });
}

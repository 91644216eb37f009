import type { Waterfall } from '../../domain/evidence.ts';
import type { Span } from '../../domain/span.ts';
import { clip } from '../../domain/text.ts';
import { alignedStart, type SpanNode } from './tree.ts';

const MAX_ROWS = 40;
const MAX_TEXT = 200;
const SQL_LITERAL = /'(?:[^']|'')*(?:'|$)|\b\d+(?:\.\d+)?\b/g;

interface Row {
  span: Span;
  parent: Row | undefined;
  depth: number;
  start: number;
}

/** A trace cut down to what fits a page: the marked span, what failed, and then the longest spans, with their ancestors. */
export function waterfall(root: SpanNode, marked: Span, redact: (text: string) => string): Waterfall {
  const rows: Row[] = [];
  function add({ span, children }: SpanNode, parent: Row | undefined): void {
    const start = parent ? parent.start + alignedStart(parent.span, span) - parent.span.start : span.start;
    const row = { span, parent, depth: (parent?.depth ?? -1) + 1, start };
    rows.push(row);
    for (const child of children.toSorted((a, b) => a.span.start - b.span.start)) add(child, row);
  }
  add(root, undefined);

  const rank = ({ span, parent }: Row): number =>
    span === marked
      ? 3
      : parent?.span === marked && span.service !== marked.service
        ? 2
        : Number(span.error !== undefined);
  const shown = new Set<Row>();
  for (const row of rows.toSorted((a, b) => rank(b) - rank(a) || b.span.duration - a.span.duration)) {
    if (shown.size >= MAX_ROWS) break;
    for (let at: Row | undefined = row; at; at = at.parent) shown.add(at);
  }

  const text = (raw: string): string => clip(redact(raw), MAX_TEXT);
  const { traceId, link = null, start, duration } = root.span;
  return {
    ...{ traceId, link, start, duration: rounded(duration), omitted: rows.length - shown.size },
    spans: rows
      .filter((row) => shown.has(row))
      .map(({ span, depth, start: begins }) => ({
        ...{ service: span.service, name: text(withoutQuery(span.name)), depth },
        ...{ offset: rounded(begins - start), duration: rounded(span.duration) },
        ...(span.error !== undefined && { error: text(span.error) }),
        ...(span === marked && { marked: true, attributes: shownAttributes(span, text) }),
      })),
  };
}

/** Query strings and the literals of a statement hold what users typed, which no pattern can recognise. */
export function withoutUserText(span: Span): Span {
  const bare = ([name, value]: [string, string]): [string, string] => [
    name,
    name === 'db.query.text' ? value.replace(SQL_LITERAL, '?') : withoutQuery(value),
  ];
  const attributes = span.attributes && Object.fromEntries(Object.entries(span.attributes).map(bare));
  return { ...span, name: withoutQuery(span.name), attributes };
}

function shownAttributes(span: Span, text: (raw: string) => string): Record<string, string> {
  const { attributes = {} } = withoutUserText(span);
  return Object.fromEntries(Object.entries(attributes).map(([name, value]) => [name, text(value)]));
}

function withoutQuery(text: string): string {
  return text.replace(/\?\w[^ ]*/, '');
}

function rounded(milliseconds: number): number {
  return Math.round(milliseconds * 100) / 100;
}

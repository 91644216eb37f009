import type { Span } from '../../domain/span.ts';
import { MAX_TRACE_SPANS } from './sample.ts';

export const MAX_TRACE_DEPTH = 200;

export interface SpanNode {
  span: Span;
  children: SpanNode[];
}

/**
 * A trace's spans as trees: one, or several where parents are missing. Duplicates count once, and spans whose parents
 * form a cycle are left out. A trace past the limits has no trees.
 */
export function assemble(spans: Span[]): SpanNode[] {
  if (spans.length > MAX_TRACE_SPANS) return [];
  const nodes = new Map<string, SpanNode>();
  for (const span of spans) nodes.set(span.id, { span, children: [] });

  const roots: SpanNode[] = [];
  for (const node of nodes.values()) {
    const { parentId, id } = node.span;
    const parent = parentId === undefined || parentId === id ? undefined : nodes.get(parentId);
    (parent?.children ?? roots).push(node);
  }
  return nodes.size > MAX_TRACE_DEPTH && isTooDeep(roots, 1) ? [] : roots;
}

function isTooDeep(nodes: SpanNode[], depth: number): boolean {
  return nodes.some(({ children }) => depth > MAX_TRACE_DEPTH || isTooDeep(children, depth + 1));
}

/**
 * When a child began by its parent's clock. Hosts' clocks differ, so between services only durations are trusted: a
 * child that lies outside its parent is centred in it, as Jaeger does.
 */
export function alignedStart(parent: Span, child: Span): number {
  if (child.service === parent.service || isHandedOff(parent, child)) return child.start;
  const slack = parent.duration - child.duration;
  const offset = child.start - parent.start;
  return offset >= 0 && offset <= slack ? child.start : parent.start + Math.max(0, slack / 2);
}

/** Whether the child is work that a message set off, which nobody waits for. */
export function isHandedOff(parent: Span, child: Span): boolean {
  if (child.kind === 'consumer') return parent.kind !== 'consumer' || parent.service !== child.service;
  return parent.kind === 'producer' && child.service !== parent.service;
}

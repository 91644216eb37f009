import { attribute, type Span } from '../../domain/span.ts';
import { alignedStart, isHandedOff, type SpanNode } from './tree.ts';

/** Frameworks end a server span a moment before its last call's span, although they waited for the call. */
const OVERHANG = { ms: 5, share: 0.1 };

/** One service's part in a request: the span by which it came in, and the calls that it made. */
export interface Visit {
  span: Span;
  calls: Call[];
  /** How many spans it has below its own, not counting those within its calls. */
  steps: number;
  /** Its time less that of its calls, with parallel ones counted once. */
  ownTime: number;
  /** A span of its own that failed, and has no failed child. */
  failure: Span | undefined;
  /** Childless spans of no kind. Other traces may show that they are calls. */
  leaves: Span[];
}

export interface Call {
  /** The caller's span, or the callee's where the caller has none. */
  span: Span;
  /** By the caller's clock. */
  start: number;
  /** Absent for a database or the like, and for a call that never arrived. */
  callee: Visit | undefined;
  /** How much of it lay on its visit's critical path, from 0 to 1. */
  critical: number;
  /** False for a call that was left running when its visit ended. */
  awaited: boolean;
}

/** The visit that begins at `entry`. Work that it hands off, as through a queue, is added to `handedOff`. */
export function visitAt(entry: SpanNode, handedOff: (node: SpanNode, from: Span) => void): Visit {
  const visit: Visit = { span: entry.span, calls: [], steps: 0, ownTime: 0, failure: undefined, leaves: [] };
  gather(entry, visit, handedOff);
  followCriticalPath(visit);
  return visit;
}

function gather(node: SpanNode, visit: Visit, handedOff: (node: SpanNode, from: Span) => void): void {
  const { span, children } = node;
  const call = (outgoing: Span, start: number, callee?: SpanNode): void => {
    const answer = callee && visitAt(callee, handedOff);
    visit.calls.push({ span: outgoing, start, callee: answer, critical: 0, awaited: true });
  };

  if (isCall(node, visit)) {
    call(
      span,
      span.start,
      children.find((child) => isAnswer(span, child.span)),
    );
    for (const child of children) if (isHandedOff(span, child.span)) handedOff(child, span);
    return;
  }
  if (children.length === 0 && span.kind === undefined && span !== visit.span) visit.leaves.push(span);
  if (span.error !== undefined && children.every((child) => child.span.error === undefined))
    visit.failure = span;
  visit.steps += children.length;
  for (const child of children) {
    if (isHandedOff(span, child.span)) handedOff(child, span);
    else if (isAnswer(span, child.span)) call(child.span, alignedStart(span, child.span), child);
    else gather(child, visit, handedOff);
  }
}

/** Whether the span is the caller's side of one call. A span that only wraps such spans, as a retry loop's does, is not. */
function isCall({ span, children }: SpanNode, visit: Visit): boolean {
  if (span.kind === 'client' || span.kind === 'producer') {
    const answers = children.filter((child) => isAnswer(span, child.span)).length;
    return answers === 1 || (answers === 0 && !children.some((child) => leadsOut(span, child)));
  }
  if (span === visit.span || span.kind === 'server' || span.kind === 'consumer') return false;
  if (children.length === 0) return attribute(span, 'db.system.name') !== undefined;
  return (
    span.kind === undefined && children.length === 1 && children.every((child) => isAnswer(span, child.span))
  );
}

function isAnswer(parent: Span, child: Span): boolean {
  const entered = child.service !== parent.service || (child.kind === 'server' && parent.kind === 'client');
  return entered && !isHandedOff(parent, child);
}

function leadsOut(parent: Span, { span, children }: SpanNode): boolean {
  if (isHandedOff(parent, span)) return false;
  return isAnswer(parent, span) || children.some((child) => leadsOut(span, child));
}

/** Turns those of a visit's leaves into calls that `isCallName` knows from other traces. */
export function addUnansweredCalls(visit: Visit, isCallName: (span: Span) => boolean): void {
  const unanswered = visit.leaves.filter(isCallName);
  if (unanswered.length === 0) return;
  for (const span of unanswered) {
    visit.calls.push({ span, start: span.start, callee: undefined, critical: 0, awaited: true });
    if (visit.failure === span) visit.failure = undefined;
  }
  followCriticalPath(visit);
}

/** Goes back from the visit's end. At each moment the path is in the call that ended last, or in the visit itself. */
function followCriticalPath(visit: Visit): void {
  const { span, calls } = visit;
  const end = span.start + span.duration;
  // A visit that failed may have given up on the call that it was waiting for.
  const latest = span.error === undefined ? end + OVERHANG.ms + OVERHANG.share * span.duration : Infinity;
  if (calls.length > 1) calls.sort((a, b) => a.start + a.span.duration - (b.start + b.span.duration));

  let reached = end;
  visit.ownTime = span.duration;
  for (let at = calls.length - 1; at >= 0; at--) {
    const call = calls[at] as Call;
    const callEnd = call.start + call.span.duration;
    call.awaited = callEnd <= latest;
    const from = Math.max(call.start, span.start);
    const onPath = call.awaited ? Math.max(0, Math.min(callEnd, reached) - from) : 0;
    call.critical = onPath > 0 ? onPath / call.span.duration : 0;
    if (onPath > 0) reached = from;
    visit.ownTime = Math.max(0, visit.ownTime - onPath);
  }
}

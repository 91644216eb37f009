import { attribute, type Span } from '../../domain/span.ts';
import type { Call, Visit } from './visits.ts';

export function hasFailed({ span, callee }: Call): boolean {
  return span.error !== undefined || callee?.span.error !== undefined;
}

/** Where the failure of a visit began: the deepest failed span on the way down, or what a caller gave up waiting for. */
export function originOfFailure(visit: Visit): Visit | Call {
  // The last one, since the visit outlived the others. "Not found" is a routine answer, unless the visit stopped there.
  const call = visit.calls.findLast(
    (one) => one.awaited && hasFailed(one) && (one === visit.calls.at(-1) || !isNotFound(one.span)),
  );
  if (!call) return isTimeout(visit) ? whereTimeWent(visit) : visit;
  // A call that was cancelled because another had failed ends after that one.
  const cause =
    isCancelled(call.span) && visit.calls.findLast((one) => hasFailed(one) && !isCancelled(one.span));
  return originInCall(cause || call);
}

export function originInCall(call: Call): Visit | Call {
  const { span, callee } = call;
  if (!callee) return call;
  if (callee.span.error !== undefined) return originOfFailure(callee);
  return callee.span.duration >= span.duration && !wasAnswered(span) ? whereTimeWent(callee) : call;
}

/** A visit that failed while a call of its was still running. */
function isTimeout({ span, calls }: Visit): boolean {
  const last = calls.at(-1);
  return (
    last !== undefined && last.start + last.span.duration > span.start + span.duration && last.critical > 0
  );
}

function whereTimeWent(visit: Visit): Visit | Call {
  const onPath = (call: Call): number => call.critical * call.span.duration;
  const longest = visit.calls.reduce<Call | undefined>(
    (a, b) => (a && onPath(a) >= onPath(b) ? a : b),
    undefined,
  );
  if (!longest || onPath(longest) < visit.ownTime) return visit;
  const { span, callee } = longest;
  return callee && callee.span.duration > span.duration / 2 ? whereTimeWent(callee) : longest;
}

function isCancelled(span: Span): boolean {
  return attribute(span, 'rpc.grpc.status_code') === '1' || /cancel|abort/i.test(span.error ?? '');
}

function isNotFound(span: Span): boolean {
  return httpStatus(span) === 404 || attribute(span, 'rpc.grpc.status_code') === '5';
}

export function httpStatus(span: Span): number | undefined {
  return Number(attribute(span, 'http.response.status_code')) || undefined;
}

export function wasAnswered(span: Span): boolean {
  return httpStatus(span) !== undefined;
}

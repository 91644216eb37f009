import type { Span } from '../../domain/span.ts';

/** About 60 MB. More would add little to a comparison. */
export const MAX_SPANS_HELD = 200_000;
/** A larger trace is a batch job or a reused id, not a request. */
export const MAX_TRACE_SPANS = 10_000;

/** Regroups spans that arrive in any order, and keeps a fair sample of whole traces however many there are. */
export class TraceSample {
  /** A trace past the limit has one span more than the limit. */
  readonly traces = new Map<string, Span[]>();
  #held = 0;
  #share = 1;
  #lastId: string | undefined;
  #last: Span[] | undefined;

  add(span: Span): void {
    if (span.traceId !== this.#lastId) this.#turnTo(span.traceId);
    if (!this.#last || this.#last.length > MAX_TRACE_SPANS) return;
    // One copy of the id for the whole trace.
    span.traceId = this.#lastId ?? span.traceId;
    this.#last.push(span);
    if (++this.#held > MAX_SPANS_HELD) this.#thin();
  }

  #turnTo(traceId: string): void {
    this.#lastId = traceId;
    this.#last = this.traces.get(traceId);
    if (!this.#last && drawLot(traceId) < this.#share) this.traces.set(traceId, (this.#last = []));
  }

  #thin(): void {
    this.#share *= 0.75;
    this.#lastId = undefined;
    for (const [traceId, spans] of this.traces) {
      if (drawLot(traceId) < this.#share) continue;
      this.traces.delete(traceId);
      this.#held -= spans.length;
    }
  }
}

/** From 0 to 1, by the id alone, so that a trace is kept whole or not at all. */
export function drawLot(traceId: string): number {
  let hash = 0;
  for (let at = 0; at < traceId.length; at++) {
    hash = Math.imul(hash ^ traceId.charCodeAt(at), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return (hash >>> 0) / 2 ** 32;
}

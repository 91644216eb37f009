import { type Of, parseTime } from './objects.ts';

/** An event of either API, however its reporter filled it in. */
export interface Event {
  /** Such as `Pod/cart-0`. */
  about: string;
  uid: string | undefined;
  /** Where the event says so in its `fieldPath`. */
  container: string | undefined;
  warning: boolean;
  reason: string;
  message: string;
  count: number;
  first: number;
  last: number;
}

export function readEvent(event: Of<'Event'>): Event {
  const about = event.involvedObject ?? event.regarding;
  const first =
    parseTime(event.firstTimestamp ?? event.deprecatedFirstTimestamp ?? event.eventTime) ??
    parseTime(event.metadata.creationTimestamp);
  const last = parseTime(
    event.series?.lastObservedTime ?? event.lastTimestamp ?? event.deprecatedLastTimestamp,
  );
  return {
    about: `${about?.kind}/${about?.name}`,
    uid: about?.uid,
    container: about?.fieldPath && /\{([^{}]+)\}$/.exec(about.fieldPath)?.[1],
    warning: event.type === 'Warning',
    reason: event.reason ?? '',
    message: (event.message ?? event.note ?? '').replace('(combined from similar events): ', ''),
    count: Math.max(1, event.series?.count ?? event.count ?? event.deprecatedCount ?? 1),
    first: first ?? last ?? 0,
    last: last ?? first ?? 0,
  };
}

/** Errors wrap their causes, so the last parts of a long message say the most. */
export function gist(message: string, max = 130): string {
  const parts = message
    .slice(0, 4000)
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/: unknown$|\.$/, '')
    .split(': ');
  let kept = parts.pop() ?? '';
  for (const part of parts.reverse()) {
    if (part.length + kept.length + 2 > max) break;
    kept = `${part}: ${kept}`;
  }
  return kept.length > max ? `${kept.slice(0, max - 1)}…` : kept;
}

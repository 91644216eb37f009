import { hash } from 'node:crypto';
import { stripVTControlCharacters } from 'node:util';
import type { Alert } from '../../domain/alert.ts';
import { type Redact, redactDeep } from '../../domain/redact.ts';
import { clip, oneLine } from '../../domain/text.ts';
import type { Labels } from './labels.ts';
import type { ReadAlert } from './sender.ts';

// Longer text is cut, not refused: a refused alert comes back at every flush and is never triaged.
const MAX_NAME = 200;
const MAX_TEXT = 4000;
const MAX_PAIRS = 200;
/** Redaction sees well past the cut, so that it knows a secret which the cut would halve. */
const MAX_REDACTED = 4 * MAX_TEXT;

/** For senders that give no fingerprint of their own. */
export function computeFingerprint(labels: Labels): string {
  const sorted = Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1));
  return hash('sha256', JSON.stringify(sorted)).slice(0, 32);
}

/** An alert as it may be stored and shown: redacted, bounded, with one-line names and only a web link. */
export function tidyAlert(source: string, alert: ReadAlert, redactAll: Redact): Alert {
  const { fingerprint, status, severity, startsAt, endsAt, startUnknown } = alert;
  const redact: Redact = (text) => redactAll(stripVTControlCharacters(clip(text, MAX_REDACTED)));
  const line = (text: string | null | undefined, max: number): string | null =>
    text ? clip(oneLine(redact(text)), max) || null : null;
  const pairs = (record: Labels | null | undefined): Labels => {
    const first = Object.fromEntries(Object.entries(record ?? {}).slice(0, MAX_PAIRS));
    return Object.fromEntries(
      Object.entries(redactDeep(first, redact)).map(([key, value]) => [
        clip(key, MAX_NAME),
        clip(value, MAX_TEXT),
      ]),
    );
  };
  return {
    source,
    fingerprint: /^[\w.:-]{1,128}$/.test(fingerprint) ? fingerprint : computeFingerprint({ fingerprint }),
    status,
    name: line(alert.name, MAX_NAME) ?? 'Unnamed alert',
    service: line(alert.service, MAX_NAME),
    environment: line(alert.environment, MAX_NAME),
    severity,
    summary: line(alert.summary, MAX_TEXT),
    startsAt,
    ...(startUnknown && { startUnknown }),
    endsAt: status === 'resolved' && endsAt && endsAt >= startsAt ? endsAt : null,
    labels: pairs(alert.labels),
    annotations: pairs(alert.annotations),
    url: /^https?:\/\//i.test(alert.url ?? '') ? line(alert.url, MAX_TEXT) : null,
  };
}

import type { Recording } from '../../connectors/recording/index.ts';
import { MINUTE, toIso } from '../../domain/time.ts';
import { contentsOf } from './contents.ts';
import { endingAt } from './edit-recording.ts';

/** With less than this before the moved alert, silence would prove nothing. */
const MIN_BASELINE = 5 * MINUTE;
const MIN_BASELINE_SAMPLES = 10;

/**
 * The healthy part of a recording, dressed as an incident: it ends before the fault, and the alert stands as far from
 * its end as in the original. Null when too little is left.
 */
export async function cutBeforeFault(recording: Recording, faultTime: number): Promise<Recording | null> {
  const { body, alertTime, span, series } = await contentsOf(recording);
  if (!span) return null;
  const samples = Array.from(series[0]?.times ?? []);
  const end = samples.findLast((time) => time < faultTime) ?? Math.min(span.to, faultTime - 1);
  const movedAlert = end - Math.max(0, span.to - alertTime);
  if (movedAlert - span.from < MIN_BASELINE) return null;
  if (series.length > 0 && samples.filter((time) => time < movedAlert).length < MIN_BASELINE_SAMPLES)
    return null;

  const alerts = body.alerts.map((alert) => ({
    ...alert,
    startsAt: toIso(Date.parse(alert.startsAt) + movedAlert - alertTime),
  }));
  return { ...endingAt(recording, end), alertBody: { ...body, alerts } };
}

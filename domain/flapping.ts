import type { Alert } from './alert.ts';
import { type Episode, identityOf } from './intake.ts';

/** The latest episode that one of these alerts takes up again within `withinMs`, by the sender's clock. */
export function reopening<Known extends Episode>(
  alerts: Alert[],
  known: Known[],
  withinMs: number,
): Known | undefined {
  const starts = new Map(alerts.map((alert) => [identityOf(alert), Date.parse(alert.startsAt)]));
  return known.findLast((episode) => {
    const { startsAt, endsAt } = episode;
    const again = starts.get(identityOf(episode));
    return (
      again !== undefined &&
      again >= Date.parse(startsAt) &&
      // With no end given, it counts from when the incident closed, which the caller has checked.
      (endsAt === null || again - Date.parse(endsAt) <= withinMs)
    );
  });
}

import type { Alert } from './alert.ts';
import { normalEnvironment } from './environment.ts';
import { groupBy } from './group-by.ts';

/** Alerts may share an incident when they share a service and an environment; without a service, a name. */
export function alertGroupKey(alert: Alert): string {
  return groupKey(alert, alert.environment && normalEnvironment(alert.environment));
}

export function groupKey({ service, name }: Alert, ...place: (string | null)[]): string {
  return JSON.stringify(service === null ? ['alert', name, ...place] : ['service', service, ...place]);
}

/** What is known of one episode of an alert. */
export interface Episode extends Pick<Alert, 'source' | 'fingerprint' | 'startsAt' | 'endsAt' | 'status'> {
  /** Null for one that was over before we heard of it. */
  incidentId: string | null;
}

export interface GroupChanges {
  /** Firing alerts that belong in the group's open incident, and open one if there is none. */
  joining: Alert[];
  /** Known episodes that are now over, with their end. */
  ending: Episode[];
  /** Over before we heard of them. Kept, so that a delayed "firing" opens nothing. */
  late: Alert[];
}

/**
 * What a delivery changes for one group. Senders repeat themselves, and two of them race each other,
 * so an episode only ever moves from firing to resolved.
 */
export function planIntake(alerts: Alert[], known: Episode[], openIncidentId: string | null): GroupChanges {
  const changes: GroupChanges = { joining: [], ending: [], late: [] };
  const knownByIdentity = groupBy(known, alertIdentity);

  for (const [identity, reports] of groupBy(alerts.map(datedByItsEnd), alertIdentity)) {
    const episodes = knownByIdentity.get(identity) ?? [];
    const latestEnd = lastToEnd([...reports, ...episodes]);
    // The end of a later episode also ends earlier ones whose own "resolved" went missing.
    const isOver = ({ startsAt }: Pick<Alert, 'startsAt'>): boolean =>
      latestEnd !== undefined && startsAt <= latestEnd.startsAt;

    for (const episode of episodes) {
      if (episode.status === 'firing' && isOver(episode)) {
        changes.ending.push({ ...episode, status: 'resolved', endsAt: latestEnd?.endsAt ?? null });
      }
    }

    const knownStarts = new Set(episodes.map(({ startsAt }) => startsAt));
    // An alert that still fires after its incident was closed needs a new one, so only these count as held.
    const heldStarts = new Set(
      episodes.filter(({ incidentId }) => incidentId === openIncidentId).map(({ startsAt }) => startsAt),
    );
    let isFiring = [...heldStarts].some((startsAt) => !isOver({ startsAt }));
    for (const alert of new Map(reports.map((report) => [report.startsAt, report])).values()) {
      if (!isOver(alert)) {
        const isRepeat = alert.startUnknown ? isFiring : heldStarts.has(alert.startsAt);
        if (!isRepeat) changes.joining.push(alert);
        isFiring = true;
      } else if (!knownStarts.has(alert.startsAt)) {
        changes.late.push({
          ...alert,
          status: 'resolved',
          endsAt: alert.endsAt ?? latestEnd?.endsAt ?? null,
        });
      }
    }
  }
  return changes;
}

/** A recovery that does not know its start is taken for an episode of no length, which ends all earlier ones. */
function datedByItsEnd(alert: Alert): Alert {
  return alert.startUnknown && alert.endsAt ? { ...alert, startsAt: alert.endsAt } : alert;
}

export function alertIdentity({ source, fingerprint }: Pick<Alert, 'source' | 'fingerprint'>): string {
  return `${source}/${fingerprint}`;
}

function lastToEnd(episodes: (Alert | Episode)[]): Alert | Episode | undefined {
  let latest: Alert | Episode | undefined;
  for (const episode of episodes) {
    if (episode.status === 'resolved' && (!latest || episode.startsAt > latest.startsAt)) latest = episode;
  }
  return latest;
}

/** The latest episode that one of these alerts takes up again within `withinMs`, by the sender's clock. */
export function reopening<Known extends Episode>(
  alerts: Alert[],
  known: Known[],
  withinMs: number,
): Known | undefined {
  const starts = new Map(alerts.map((alert) => [alertIdentity(alert), Date.parse(alert.startsAt)]));
  return known.findLast((episode) => {
    const { startsAt, endsAt } = episode;
    const again = starts.get(alertIdentity(episode));
    return (
      again !== undefined &&
      again >= Date.parse(startsAt) &&
      // With no end given, it counts from when the incident closed, which the caller has checked.
      (endsAt === null || again - Date.parse(endsAt) <= withinMs)
    );
  });
}

import { randomBytes } from 'node:crypto';
import { type Alert, type Severity, worstSeverity } from '../domain/alert.ts';
import { commonLocation, fileAlerts, type OpenIncident, possibleKeys } from '../domain/filing.ts';
import { groupBy } from '../domain/group-by.ts';
import { type NewIncident, newIncident } from '../domain/incident.ts';
import { alertGroupKey, type Episode, planIntake, reopening } from '../domain/intake.ts';
import type { Labels, Location } from '../domain/labels.ts';
import type { Database, Queryable } from './database.ts';
import { withdrawPending } from './gates.ts';

/** Groups share this many locks, so that a body naming thousands of services cannot fill Postgres's lock table. */
const LOCK_BUCKETS = 256;
const ID_ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';

/** The alerts that have come for one group. */
export interface Arrival {
  alerts: Alert[];
  /** The sender cut its list and may have left firing alerts out, so this resolves no incident. */
  isCut: boolean;
  traceparent: string | null;
}

interface Current {
  id: string;
  severity: Severity;
}

type StoredEpisode = Episode & { id: number; group: string; canReopen: boolean; severity: Severity };

/** The rows to write, gathered over all groups so that a batch costs the same few statements as one alert. */
interface Writes {
  opening: (NewIncident & { group: string })[];
  adding: { group: string; incidentId: string | null; alert: Alert }[];
  ending: Episode[];
  heard: (Current &
    Omit<Arrival, 'alerts'> & { changed: boolean; restartedAt: string | null; location: Location | null })[];
}

interface Stored {
  /** Each alert's incident, whether or not it changed. */
  incidents: Map<Alert, string>;
  /** Whether any workflow has something to be told. */
  isQueued: boolean;
}

/** Stores alerts and queues the changes for the workflows, in one transaction. */
export function storeArrivals(
  database: Database,
  arrivals: Map<string, Arrival>,
  reopenWithinMs: number,
): Promise<Stored> {
  return database.transaction(async (transaction) => {
    const { open, episodes } = await lockGroups(transaction, arrivals, reopenWithinMs);
    const writes: Writes = { opening: [], adding: [], ending: [], heard: [] };
    const incidents = new Map<Alert, string>();
    const arrived = [...arrivals.values()].flatMap(({ alerts }) => alerts);
    for (const [group, alerts] of fileAlerts(arrived, open, episodes)) {
      const arrival = { ...(arrivals.get(alertGroupKey(alerts[0] as Alert)) as Arrival), alerts };
      const known = episodes.get(group) ?? [];
      const id = planGroup(writes, { group, arrival, known, open: open.get(group), reopenWithinMs });
      if (id) for (const alert of alerts) incidents.set(alert, id);
    }

    const { opening, adding, ending, heard } = writes;
    const rows = [opening, adding, ending];
    const [, queued] = await Promise.all([
      rows.some(({ length }) => length > 0) &&
        transaction.query(
          WRITE_ALERTS,
          rows.map((some) => JSON.stringify(some)),
        ),
      transaction.query<{ id: string; leavesGates: boolean }>(SETTLE_INCIDENTS, [JSON.stringify(heard)]),
    ]);
    for (const { id, leavesGates } of queued) if (leavesGates) await withdrawPending(transaction, id);
    return { incidents, isQueued: queued.length > 0 };
  });
}

interface Group {
  group: string;
  arrival: Arrival;
  known: StoredEpisode[];
  open: (Current & OpenIncident) | undefined;
  reopenWithinMs: number;
}

function planGroup(
  writes: Writes,
  { group, arrival, known, open, reopenWithinMs }: Group,
): string | undefined {
  const { alerts, ...delivered } = arrival;
  let incident: Current | undefined = open;
  let changes = planIntake(alerts, known, open?.id ?? null);
  let restartedAt = null;

  if (!open && changes.joining.length > 0) {
    const opened = newIncident(newId(), changes.joining);
    const earlier = reopening(
      changes.joining,
      known.filter(({ canReopen }) => canReopen),
      reopenWithinMs,
    );
    if (earlier?.incidentId) {
      incident = { id: earlier.incidentId, severity: earlier.severity };
      changes = planIntake(alerts, known, incident.id);
      restartedAt = opened.startedAt;
    } else {
      incident = opened;
      writes.opening.push({ ...opened, group });
    }
  }

  for (const alert of changes.joining) writes.adding.push({ group, incidentId: incident?.id ?? null, alert });
  for (const alert of changes.late) writes.adding.push({ group, incidentId: null, alert });
  for (const episode of changes.ending) writes.ending.push(episode);
  if (!incident) return known.findLast(({ incidentId }) => incidentId)?.incidentId ?? undefined;

  // Repeats count too: some senders raise the severity of an alert that is already firing.
  const firing = alerts.filter(({ status }) => status === 'firing');
  const severity = worstSeverity([incident.severity, ...firing.map((alert) => alert.severity)]);
  // Only this much matters to the workflow, so a storm of joining alerts costs Temporal nothing.
  const changed = !open || severity !== incident.severity;
  const joining = changes.joining.map(({ labels }) => labels);
  // One that opens again has earlier alerts too, so the next batch works it out from the rows.
  const location = restartedAt ? null : commonLocation(joining, open?.location ?? null);
  writes.heard.push({ id: incident.id, severity, changed, restartedAt, location, ...delivered });
  return incident.id;
}

export function newId(): string {
  return Array.from(randomBytes(10), (byte) => ID_ALPHABET[byte % ID_ALPHABET.length]).join('');
}

async function lockGroups(
  transaction: Queryable,
  arrivals: Map<string, Arrival>,
  reopenWithinMs: number,
): Promise<{ open: Map<string, Current & OpenIncident>; episodes: Map<string, StoredEpisode[]> }> {
  const alerts = [...arrivals.values()].flatMap((arrival) => arrival.alerts);
  const groups = [...new Set(alerts.flatMap((alert) => possibleKeys(alert)))];
  const fingerprints = alerts.map(({ fingerprint }) => fingerprint);
  const [, open, episodes] = await Promise.all([
    // In one order everywhere, so that two deliveries cannot deadlock.
    transaction.query(
      `SELECT pg_advisory_xact_lock(hashtext('sitrep intake'), bucket)
     FROM (SELECT DISTINCT hashtext(key) % $2 AS bucket FROM unnest($1::text[]) key ORDER BY 1) buckets`,
      [[...arrivals.keys()], LOCK_BUCKETS],
    ),
    transaction.query<Current & { group: string; location: Location | null; labels: Labels[] | null }>(
      `SELECT group_key AS "group", id, severity, location, CASE WHEN location IS NULL THEN to_json(
              ARRAY(SELECT alert->'labels' FROM alerts WHERE incident_id = incidents.id ORDER BY alerts.id LIMIT 20)) END AS labels
     FROM incidents
     WHERE group_key = ANY($1) AND status = 'open' ORDER BY position FOR NO KEY UPDATE`,
      [groups],
    ),
    transaction.query<StoredEpisode>(
      `SELECT alerts.id, alerts.group_key AS "group", incident_id AS "incidentId", source, fingerprint, alerts.status,
            starts_at AS "startsAt", ends_at AS "endsAt", severity,
            incidents.status = 'resolved' AND closed_at > now() - $3 * interval '1 ms' AS "canReopen"
     FROM alerts LEFT JOIN incidents ON incidents.id = incident_id
     WHERE fingerprint = ANY($1) AND alerts.group_key = ANY($2) ORDER BY alerts.id`,
      [fingerprints, groups, reopenWithinMs],
    ),
  ]);
  return {
    open: new Map(
      open.map(({ group, id, severity, location, labels }) => [
        group,
        { id, severity, location: commonLocation(labels ?? [], location) },
      ]),
    ),
    episodes: groupBy(episodes, ({ group }) => group),
  };
}

const WRITE_ALERTS = `
  WITH opened AS (
    INSERT INTO incidents (id, group_key, title, summary, service, environment, severity, workflow_id, started_at)
    SELECT * FROM jsonb_to_recordset($1) AS _(
      id text, "group" text, title text, summary text, service text, environment text, severity text,
      "workflowId" text, "startedAt" timestamptz)
  ), added AS (
    INSERT INTO alerts (incident_id, group_key, source, fingerprint, status, starts_at, ends_at, alert)
    SELECT "incidentId", "group", alert->>'source', alert->>'fingerprint', alert->>'status',
           (alert->>'startsAt')::timestamptz, (alert->>'endsAt')::timestamptz, alert
    FROM jsonb_to_recordset($2) AS _("incidentId" text, "group" text, alert jsonb)
  )
  UPDATE alerts SET status = 'resolved', ends_at = ended."endsAt"
  FROM jsonb_to_recordset($3) AS ended(id bigint, "endsAt" timestamptz) WHERE alerts.id = ended.id`;

const SETTLE_INCIDENTS = `
  WITH heard AS (
    SELECT *, NOT "isCut" AND (SELECT true FROM alerts WHERE incident_id = _.id AND status = 'firing' LIMIT 1) IS NULL AS over
    FROM jsonb_to_recordset($1) AS _(
      id text, severity text, changed boolean, "restartedAt" timestamptz, "isCut" boolean, traceparent text, location jsonb)
  ), settled AS (
    UPDATE incidents SET
      last_heard_at = now(),
      severity = heard.severity,
      location = heard.location,
      started_at = coalesce("restartedAt", started_at),
      reopenings = reopenings + ("restartedAt" IS NOT NULL)::int,
      version = version + (changed OR over)::int,
      status = CASE WHEN over THEN 'resolved' ELSE 'open' END,
      closed_at = CASE WHEN over THEN now() END
    FROM heard WHERE incidents.id = heard.id
      -- A storm would rewrite the row for each alert, only to move its time by milliseconds.
      AND (changed OR over OR incidents.location IS DISTINCT FROM heard.location OR last_heard_at < now() - interval '1 s')
    RETURNING incidents.id, version, traceparent, over, changed OR over AS news
  ), queued AS (
    INSERT INTO outbox (incident_id, version, traceparent) SELECT id, version, traceparent FROM settled WHERE news
    ON CONFLICT (incident_id) DO UPDATE SET version = excluded.version
  )
  SELECT id, over AND (SELECT true FROM gates WHERE incident_id = settled.id AND status = 'pending' LIMIT 1) IS NOT NULL AS "leavesGates"
  FROM settled WHERE news`;

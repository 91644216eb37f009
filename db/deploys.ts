import type { Deploy } from '../domain/telemetry.ts';
import { type TimeRange, toIso } from '../domain/time.ts';
import type { Queryable } from './database.ts';

/**
 * Stores a report of a deploy once. A CI job that gives no time and is retried sends the same report with a later
 * time, so one without a time of its own is dropped when it repeats the service's latest.
 */
export async function saveDeploy(database: Queryable, deploy: Deploy, hasOwnTime: boolean): Promise<void> {
  await database.query(
    `INSERT INTO deploys (service, environment, version, time, deploy)
     SELECT $1, $2, $3, $4, $5 WHERE $6 OR NOT EXISTS (
       SELECT FROM (SELECT version, time, deploy FROM deploys WHERE service = $1 AND environment = $2
                    ORDER BY time DESC LIMIT 1) latest
       WHERE version = $3 AND time > $4::timestamptz - interval '10 minutes'
         AND deploy->'outcome' IS NOT DISTINCT FROM $5::jsonb->'outcome')
     ON CONFLICT (service, environment, time, version) DO UPDATE SET deploy = deploys.deploy || excluded.deploy
       WHERE deploys.deploy->>'outcome' = 'in_progress' AND excluded.deploy ? 'outcome'`,
    [deploy.service, deploy.environment ?? '', deploy.version, deploy.time, deploy, hasOwnTime],
  );
}

/**
 * A report that a deploy has begun and the report of its end are one deploy, dated at its start. They are joined
 * on reading, because webhooks arrive in any order. Reports more than six hours apart are of different attempts.
 */
const ATTEMPTS = `
  SELECT service, environment, version, time,
         coalesce((deploy - 'outcome') || (ending - 'time'), deploy) AS deploy
  FROM deploys report
  LEFT JOIN LATERAL (
    SELECT deploy AS ending FROM deploys
    WHERE report.deploy->>'outcome' = 'in_progress' AND deploy->>'outcome' IS DISTINCT FROM 'in_progress'
      AND (service, environment, version) = (report.service, report.environment, report.version)
      AND time > report.time AND time <= report.time + interval '6 hours'
    ORDER BY time LIMIT 1) later ON true
  WHERE 'in_progress' IS DISTINCT FROM (
    SELECT deploy->>'outcome' FROM deploys
    WHERE (service, environment, version) = (report.service, report.environment, report.version)
      AND time < report.time AND time >= report.time - interval '6 hours'
    ORDER BY time DESC LIMIT 1)`;

export interface DeployFilter {
  /** Default: all. */
  services?: string[];
  range: TimeRange;
  limit: number;
}

/**
 * Newest first. Where the sender gave no previous version, or one whose deploy failed, it is that of the last deploy
 * which went through.
 */
export async function listDeploys(database: Queryable, filter: DeployFilter): Promise<Deploy[]> {
  const earlier = `attempts WHERE (service, environment) = (own.service, own.environment) AND time < own.time`;
  const rows = await database.query<{ deploy: Deploy; lastGood: string | null; namesFailed: boolean | null }>(
    `WITH attempts AS NOT MATERIALIZED (${ATTEMPTS})
     SELECT deploy,
            (SELECT version FROM ${earlier} AND coalesce(deploy->>'outcome', 'succeeded') = 'succeeded'
             ORDER BY time DESC LIMIT 1) AS "lastGood",
            (SELECT deploy->>'outcome' = 'failed' FROM ${earlier} AND version = own.deploy->>'previousVersion'
             ORDER BY time DESC LIMIT 1) AS "namesFailed"
     FROM attempts own
     WHERE time BETWEEN $1 AND $2 AND ($3::text[] IS NULL OR service = ANY($3))
     ORDER BY time DESC LIMIT $4`,
    [toIso(filter.range.from), toIso(filter.range.to), filter.services, filter.limit],
  );
  return rows.map(({ deploy: { previousVersion: given, ...deploy }, lastGood, namesFailed }) => {
    const previousVersion = (!namesFailed && given) || (lastGood !== deploy.version && lastGood);
    return previousVersion ? { ...deploy, previousVersion } : deploy;
  });
}

export async function hasDeploys(database: Queryable): Promise<boolean> {
  return (await database.query('SELECT FROM deploys LIMIT 1')).length > 0;
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { median } from '../analysis/statistics.ts';
import type { ApiParts, App } from '../api/app.ts';
import { createServer } from '../api/server.ts';
import { configFrom } from '../config/load.ts';
import type { Figure } from './figure.ts';
import { waitFor } from './service/measure.ts';
import { countRows, type Rig, SAMPLE, withRig } from './service/rig.ts';

const [FEW, MANY] = [1_000, 100_000];
/** History grows with the years; the number of incidents open at once does not. */
const OPEN = 20;
/** Small enough to stay within the query timeout. */
const BATCH = 5000;
const [WARM_UP, ROUNDS] = [10, 100];
const TOKEN = 'a-token-for-the-benchmark';

const PAGES: Record<string, (id: string, stored: number) => string> = {
  list: () => '/',
  'list, half-way through': (_, stored) => `/?cursor=2-${stored / 2}`,
  'list, one service': () => '/?service=service-7',
  'search, common word': () => '/?q=latency',
  'search, one match': () => '/?q=quokka',
  'incident page': (id) => `/incidents/${id}`,
};

interface Site {
  app: App;
  id: string;
}

/** What pages cost with 100,000 incidents stored, against 1,000. The two take turns, so load hits both alike. */
export function run(): Promise<Figure[]> {
  return withSite(FEW, (few) =>
    withSite(MANY, async (many) => {
      const figures: Figure[] = [];
      for (const [name, pathOf] of Object.entries(PAGES)) {
        const times: [few: number, many: number][] = [];
        for (let round = 0; round < WARM_UP + ROUNDS; round++) {
          times.push([
            await measureTime(few, pathOf(few.id, FEW)),
            await measureTime(many, pathOf(many.id, MANY)),
          ]);
        }
        const medianOf = (side: 0 | 1): number => median(times.slice(WARM_UP).map((pair) => pair[side]));
        const baseline = { name: '1,000 incidents', value: medianOf(0) };
        figures.push({
          name: `${name}, 100,000 incidents`,
          unit: 'ms',
          value: medianOf(1),
          baseline,
          target: { atMost: 2 },
        });
      }
      return figures;
    }),
  );
}

async function measureTime({ app }: Site, url: string): Promise<number> {
  const began = performance.now();
  const { statusCode, body } = await app.inject({ url, headers: { authorization: `Bearer ${TOKEN}` } });
  if (statusCode !== 200 || body.includes('No incident matches'))
    throw new Error(`${url}: ${statusCode} ${body}`);
  return performance.now() - began;
}

function withSite<Result>(stored: number, work: (site: Site) => Promise<Result>): Promise<Result> {
  const rollback = {
    name: 'rollback',
    type: 'hook',
    url: 'https://deploys.invalid',
    secret: TOKEN,
    rollback: true,
  };
  const settings = { sources: [{ type: 'recording', path: SAMPLE }], actions: [rollback] };
  return withRig(
    () => settings,
    async (rig) => {
      const id = await triageSample(rig);
      await copyIncident(rig, id, stored - 1);
      const config = configFrom({ auth: { token: TOKEN } });
      // Reading a page needs none of the other parts.
      const parts: Partial<ApiParts> = {
        config,
        database: rig.database,
        log: pino({ enabled: false }),
        version: '0',
        sources: [],
        actions: [],
      };
      const app = await createServer(parts as ApiParts);
      return work({ app, id }).finally(() => app.close());
    },
  );
}

async function triageSample(rig: Rig): Promise<string> {
  const [post, worker] = await Promise.all([rig.startApi(), rig.startWorker()]);
  const [id = ''] = await post(JSON.parse(readFileSync(join(SAMPLE, 'alert.json'), 'utf8')));
  await waitFor(async () => (await countRows(rig, 'gates')) > 0);
  // Its next look would change the incident in mid-measurement.
  worker.kill();
  return id;
}

/** Copies the one real incident, with its alert, brief, proposal and audit lines, and its steps without their outputs. */
async function copyIncident({ database }: Rig, id: string, total: number): Promise<void> {
  for (let first = 1; first <= total; first += BATCH) {
    await database.query(
      `WITH copies AS (
         SELECT n, left(md5(n::text), 12) AS copy, n > $4 AS open FROM generate_series($2::int, $3::int) n
       ), a AS (
         INSERT INTO incidents (id, group_key, status, title, summary, service, environment, severity,
                                workflow_id, started_at, closed_at, has_brief, cause)
         SELECT copy, copy, CASE WHEN open THEN 'open' ELSE 'resolved' END,
                (ARRAY['HighErrorRate', 'HighLatency', 'PodRestarting'])[n % 3 + 1],
                CASE WHEN n = 1 THEN 'The quokka queue is full' ELSE summary END, 'service-' || n % 16,
                environment, severity, copy, started_at, CASE WHEN NOT open THEN now() END, true, cause
         FROM copies, incidents WHERE id = $1 ORDER BY n
       ), b AS (
         INSERT INTO alerts (incident_id, group_key, source, fingerprint, status, starts_at, alert)
         SELECT copy, copy, source, copy, status, starts_at, alert FROM copies, alerts WHERE incident_id = $1
       ), c AS (
         INSERT INTO briefs (incident_id, revision, key, brief)
         SELECT copy, revision, key, brief FROM copies, briefs WHERE incident_id = $1
       ), d AS (
         INSERT INTO gates (incident_id, id, status, gate)
         SELECT copy, id, CASE WHEN open AND n % 4 = 0 THEN 'pending' ELSE 'expired' END, gate
         FROM copies, gates WHERE incident_id = $1
       ), e AS (
         INSERT INTO steps (incident_id, key, name, input, status, summary, output, started_at, duration_ms)
         SELECT copy, key, name, input, status, summary, 'null', started_at, duration_ms
         FROM copies, steps WHERE incident_id = $1
       )
       INSERT INTO audit_log (incident_id, kind, actor, name, outcome, detail)
       SELECT copy, kind, actor, name, outcome, detail FROM copies, audit_log WHERE incident_id = $1`,
      [id, first, Math.min(total, first + BATCH - 1), total - OPEN],
    );
  }
  // What autovacuum would have done while such a history grew.
  await database.query('VACUUM incidents');
  await database.query('ANALYZE');
}

import { toPattern } from '../analysis/memory/pattern.ts';
import { similar } from '../analysis/memory/similar.ts';
import { triageRecording } from '../cli/triage-recording.ts';
import { readRecording } from '../connectors/recording/index.ts';
import type { Queryable } from '../db/database.ts';
import { findCandidates, signHash } from '../db/memories.ts';
import type { Figure } from './figure.ts';
import { SAMPLE, withRig } from './service/rig.ts';

const FEW = 1000;
const MANY = 100_000;
const RECALLS = 51;

/** Recall among many memories against among few. Half of them are the very same fault: the worst case. */
export async function run(): Promise<Figure[]> {
  const found = toPattern((await triageRecording(await readRecording(SAMPLE))).brief);
  const pattern = { ...found, phrases: ['connection pool exhausted', 'ledger certificate expired'] };
  const incident = { id: 'new', environment: 'prod', openedAt: new Date().toISOString() };
  const keys = pattern.signs.map(({ key }) => key);

  return withRig(
    () => ({}),
    async ({ database }) => {
      const medianMs = async (from: number, to: number): Promise<number> => {
        const batch = 10_000;
        for (let start = from; start <= to; start += batch)
          await fill(database, [start, Math.min(to, start + batch - 1), keys, pattern.lead]);
        await database.query('ANALYZE memories, memory_signs');
        const times: number[] = [];
        while (times.length < RECALLS) {
          const start = performance.now();
          if (similar(pattern, await findCandidates(database, incident, pattern)).length === 0)
            throw new Error('Nothing was recalled');
          times.push(performance.now() - start);
        }
        return times.sort((a, b) => a - b)[RECALLS >> 1] ?? NaN;
      };
      const baseline = { name: 'among 1,000', value: await medianMs(1, FEW) };
      const value = await medianMs(FEW + 1, MANY);
      return [{ name: 'Recall among 100,000 memories', unit: 'ms', value, baseline, target: { atMost: 5 } }];
    },
  );
}

function fill(database: Queryable, values: unknown[]): Promise<unknown> {
  return database.query(
    `WITH saved AS (
       INSERT INTO memories (incident_id, environment, closed_at, services, signs, words, memory)
       SELECT n, 'prod', now() - n * interval '5 min',
         ARRAY[CASE WHEN same THEN $4 ELSE 'service-' || n % 500 END],
         CASE WHEN same THEN $3::text[] ELSE ARRAY['a' || n % 500, 'b' || n % 70, 'c' || n] END,
         to_tsvector('english', CASE WHEN same THEN 'connection pool exhausted' ELSE 'ledger word' || n END),
         jsonb_build_object('incidentId', n::text, 'closedAt', now(), 'cause', $4::text, 'confirmedBy', null, 'fix', n::text)
       FROM generate_series($1::int, $2::int) n, LATERAL (SELECT n % 2 = 0 AS same) kind
       RETURNING incident_id, closed_at, signs
     )
     INSERT INTO memory_signs
     SELECT incident_id, ${signHash("'prod'", 'sign')}, incident_id::int % 10 = 0, closed_at FROM saved, unnest(signs) sign`,
    values,
  );
}

import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { MINUTE } from '../../domain/time.ts';
import { folderWith } from '../support/folder-with.ts';
import { quietenTemporal } from '../support/replay.ts';
import { drawFaults, FAULTS } from './faults.ts';
import { runChaos } from './run.ts';

const AMOUNT = Number(process.env.CHAOS_FAULTS ?? Object.keys(FAULTS).length);
const SEED = Number(process.env.CHAOS_SEED ?? 1);

beforeAll(quietenTemporal);

test(
  `${AMOUNT} faults, seed ${SEED}: no alert is lost, nothing is done twice or unapproved, every invariant holds and every history replays`,
  async () => {
    const { problems, ...totals } = await runChaos(drawFaults(AMOUNT, SEED), SEED);
    process.stderr.write(`${JSON.stringify({ seed: SEED, ...totals })}\n`);
    expect(problems).toEqual([]);
    expect(totals.changes).toBeGreaterThan(0);
  },
  20 * MINUTE + (AMOUNT * MINUTE) / 2,
);

test(
  'the checker catches a build that sends a change again without asking what became of the first',
  async () => {
    const copy = folderWith({ 'package.json': readFileSync('package.json') });
    cpSync('dist', `${copy}/dist`, { recursive: true });
    symlinkSync(resolve('node_modules'), `${copy}/node_modules`);
    const file = `${copy}/dist/activities/actions/execute.js`;
    const guard = 'await whatHappened(action, executor, dependencies)';
    expect(readFileSync(file, 'utf8')).toContain(guard);
    writeFileSync(file, readFileSync(file, 'utf8').replace(guard, "'absent'"));

    const { problems } = await runChaos(
      ['kill the workers just after a change'],
      SEED,
      `${copy}/dist/cli/main.js`,
    );
    expect(problems).toContainEqual(expect.stringContaining('was made twice'));
  },
  20 * MINUTE,
);

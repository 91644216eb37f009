import { errorMessage } from '../../domain/errors.ts';
import type { Figure } from '../figure.ts';
import { COMMAND_TRIALS } from './file-limits.ts';
import { READ_TRIALS } from './read-limits.ts';
import { ROUTE_TRIALS } from './route-limits.ts';

/** Buffers and typed arrays lie outside the heap. */
const MAX_MEGABYTES = 1024;
const MAX_REFUSAL_SECONDS = 5;

/** Each limit, through the built command under a heap cap. `LIMITS=api` tries only the names that begin so. */
export async function run(): Promise<Figure[]> {
  const all = [...COMMAND_TRIALS, ...ROUTE_TRIALS, ...READ_TRIALS];
  const chosen = all.filter(({ name }) => name.startsWith(process.env.LIMITS ?? ''));
  if (chosen.length === 0) {
    const groups = new Set(all.map(({ name }) => name.split(',')[0]));
    throw new Error(`LIMITS names no limit. The groups are: ${[...groups].join(', ')}`);
  }

  const figures: Figure[] = [];
  for (const trial of chosen) {
    const { name } = trial;
    try {
      const { megabytes, refusalSeconds } = await trial.run();
      figures.push(bounded(`${name}, peak`, 'MB', megabytes, MAX_MEGABYTES));
      if (refusalSeconds !== undefined)
        figures.push(bounded(`${name}, refusal`, 'CPU seconds', refusalSeconds, MAX_REFUSAL_SECONDS));
    } catch (error) {
      // One failure must not cost the figures of a long run.
      console.error(`${name}: FAILED ${errorMessage(error)}`);
      process.exitCode = 1;
    }
  }
  return figures;
}

function bounded(name: string, unit: string, value: number, allowed: number): Figure {
  return { name, unit, value, baseline: { name: 'allowed', value: allowed }, target: { atMost: 1 } };
}

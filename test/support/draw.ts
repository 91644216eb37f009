import { createHash } from 'node:crypto';

/** Whole numbers below a limit, in a sequence that the seed fixes. */
export function drawsFrom(seed: string | number) {
  let drawn = 0;
  return (limit: number) => createHash('sha256').update(`${seed}/${drawn++}`).digest().readUInt32BE() % limit;
}

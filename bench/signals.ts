import { analyze } from '../signals/analyze.ts';
import { buildReport } from '../signals/report.ts';
import type { Row } from '../signals/signal.ts';
import type { Figure } from './figure.ts';
import { Labelled, sampleLines } from './signals-sample.ts';

const ROWS_A_SECOND = 50_000;
const PASSES = 12;
const GROWTH = 8;
/** Linear would be 1 and quadratic 8; the rest is room for the garbage collector. */
const MAX_SLOWDOWN = 2;

const call = (name: string): Row => ({ from: 'function_call', value: `{"name":"${name}","arguments":{}}` });
const SHAPES: Record<string, (size: number) => Row[]> = {
  'one long loop': (size) =>
    Array.from({ length: size }, (_, at) => [
      call(`tool${at % 3}`),
      { from: 'observation', value: 'Error: no' },
    ]).flat(),
  'one long conversation': (size) =>
    Array.from({ length: size }, (_, at) => ({
      from: at % 2 ? 'gpt' : 'human',
      value: `can you look at order ${at} for me`,
    })),
  'one huge result': (size) => [
    { from: 'observation', value: JSON.stringify(Array(size * 20).fill('must call invalid')) },
  ],
};

export async function run(): Promise<Figure[]> {
  const growth = Object.entries(SHAPES).map(([name, shape]): Figure => {
    const [small, large] = [shape(2000), shape(2000 * GROWTH)];
    return {
      name: `${name}, ${GROWTH} times the size`,
      unit: 'CPU ms',
      value: 1000 * fastest([large]),
      baseline: {
        name: `the small one ${GROWTH} times`,
        value: 1000 * fastest(Array<Row[]>(GROWTH).fill(small)),
      },
      target: { atMost: MAX_SLOWDOWN },
    };
  });
  const sample = sampleLines('trajectories').map((line) => Labelled.parse(JSON.parse(line)).messages);
  if (sample.length === 0) return growth;
  const speed: Figure = {
    name: 'sample trajectories',
    unit: 'rows per CPU second',
    value: sample.flat().length / fastest(sample),
    baseline: { name: 'required', value: ROWS_A_SECOND },
    target: { atLeast: 1 },
  };
  return [speed, ...growth];
}

/** CPU seconds of the quickest pass; the first ones pay for compiling. */
function fastest(trajectories: Row[][]): number {
  const passes = Array.from({ length: PASSES }, () => {
    const before = process.cpuUsage();
    for (const rows of trajectories) buildReport(analyze(rows));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  });
  return Math.min(...passes);
}

import type { Figure } from './figure.ts';
import { labelledLogs, runDrain, runSitrep, withLogFile } from './log-miners.ts';

const LINES = 1_000_000;
/** drain3 is at its steady pace long before this, and a million lines of each log would take it minutes. */
const DRAIN_LINES = 100_000;
const TIMES_FASTER = 15;
const UNIT = 'lines per CPU second';
const MAX_MEGABYTES = 300;

export async function run(): Promise<Figure[]> {
  const logs = labelledLogs();
  if (logs.length === 0) return [];
  // Plain repeats are drain3's best case. In the mix the numbers change, as in a real log.
  const runs = logs.map(({ system, messages }) =>
    measure(system, (at) => messages[at % messages.length] ?? ''),
  );
  runs.push(
    measure('mix', (at) => {
      const messages = logs[at % logs.length]?.messages ?? [];
      return withNewNumbers(messages[Math.floor(at / logs.length) % messages.length] ?? '', at);
    }),
  );
  const memory: Figure = {
    name: 'peak memory',
    unit: 'MB',
    value: Math.max(...runs.map(({ megabytes }) => megabytes)),
    baseline: { name: 'allowed', value: MAX_MEGABYTES },
    target: { atMost: 1 },
  };
  const speeds = runs.map(({ speed }) => speed);
  const mean: Figure = {
    name: 'geometric mean',
    unit: UNIT,
    value: geometricMean(speeds.map(({ value }) => value)),
    baseline: { name: 'drain3', value: geometricMean(speeds.map(({ baseline }) => baseline.value)) },
    target: { atLeast: TIMES_FASTER },
  };
  return [...speeds, mean, memory];
}

function geometricMean(values: number[]): number {
  return values.reduce((product, value) => product * value ** (1 / values.length), 1);
}

function measure(name: string, lineAt: (at: number) => string): { speed: Figure; megabytes: number } {
  const lines = Array.from({ length: LINES }, (_, at) => lineAt(at));
  return withLogFile(lines, (path) => {
    const { seconds, megabytes } = runSitrep(path, '--json');
    const baseline = { name: 'drain3', value: DRAIN_LINES / runDrain(path, DRAIN_LINES).seconds };
    return {
      speed: { name, unit: UNIT, value: LINES / seconds, baseline },
      megabytes,
    };
  });
}

function withNewNumbers(message: string, seed: number): string {
  return message.replace(/\d{3,9}/g, (digits) =>
    String((Number(digits) + seed * 7919) % 10 ** digits.length).padStart(digits.length, '0'),
  );
}

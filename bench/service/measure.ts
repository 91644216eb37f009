import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../../domain/time.ts';

export const CONNECTIONS = 50;
const MS_A_TICK = 10;

export type Work = (index: number) => Promise<unknown>;
/** Milliseconds of CPU, by part of the system. */
export type Cpu = Record<string, number>;

export interface Measured {
  perSecond: number;
  /** For one piece of work. Unlike the rate, this holds on a machine that is busy with other things. */
  cpu: Cpu;
}

export async function waitFor(
  isDone: () => boolean | Promise<boolean>,
  everyMs = 50,
  timeoutMs = 5 * MINUTE,
): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  while (!(await isDone())) {
    if (Date.now() > deadline) throw new Error('The benchmark waited too long');
    await sleep(everyMs);
  }
}

/** Runs `work` for each of 0 to `total` - 1, `CONNECTIONS` at a time, and gives how many finished a second. */
export async function ratePerSecond(
  total: number,
  work: (index: number) => Promise<unknown>,
): Promise<number> {
  let next = 0;
  const began = performance.now();
  await Promise.all(
    Array.from({ length: CONNECTIONS }, async () => {
      while (next < total) await work(next++);
    }),
  );
  return total / ((performance.now() - began) / 1000);
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)] ?? NaN;
}

/** The sides take turns, so that a machine whose speed drifts favours none. */
export async function measureInTurns<Side extends string>(
  { turns, each }: { turns: number; each: number },
  readCpu: () => Cpu,
  sides: Record<Side, Work>,
): Promise<Record<Side, Measured>> {
  const totals: { side: string; work: Work; ms: number; cpu: Cpu }[] = Object.entries<Work>(sides).map(
    ([side, work]) => ({ side, work, ms: 0, cpu: {} }),
  );
  for (let turn = 0; turn < turns; turn++) {
    for (const total of totals) {
      const before = readCpu();
      total.ms += (SECOND * each) / (await ratePerSecond(each, total.work));
      for (const [part, ms] of Object.entries(readCpu()))
        total.cpu[part] = (total.cpu[part] ?? 0) + (ms - (before[part] ?? 0)) / (turns * each);
    }
  }
  const measured = totals.map(({ side, ms, cpu }) => [
    side,
    { perSecond: (SECOND * turns * each) / ms, cpu },
  ]);
  return Object.fromEntries(measured) as Record<Side, Measured>;
}

/** What these processes and their children have used so far. Linux only. */
export function cpuUsed(parts: Map<number, string>): Cpu {
  const cpu: Cpu = {};
  for (const pid of readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    const [, parent, ...rest] = statFields(pid);
    const part = parts.get(Number(pid)) ?? parts.get(Number(parent));
    // Its own user and system time, and those of its children that have ended.
    if (part)
      cpu[part] = rest.slice(9, 13).reduce((ms, ticks) => ms + Number(ticks) * MS_A_TICK, cpu[part] ?? 0);
  }
  return cpu;
}

function statFields(pid: string): string[] {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}

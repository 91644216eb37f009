import { clip } from '../domain/text.ts';
import type { Leaf, Mode, Signal } from './signal.ts';

export interface Call {
  index: number;
  name: string;
  /** Equal for equal arguments. */
  arguments: string;
  planned: boolean;
  /** Its result, unless that failed, was empty or is missing. */
  brought?: string;
}

type Run = [Call, ...Call[]];

export const MIN_REPEATS = 3;
const BLOCK_SIZES = [2, 3, 4, 5];
const CONFIDENCE = { retry: 0.95, parameter_drift: 0.85, oscillation: 0.9 };
const MAX_NAME = 80;
/** A one-word answer or a write's receipt reads the same every time, though each is about something new. */
const RECEIPT =
  /^(?=.{0,60}$)(?:[\w.-]+$|.*\b(?:ok|true|done|success\w*|created|updated|deleted|saved|sent|added|removed|written)\b)/is;

/** Retries, then drifts, then oscillations. */
export function loopSignals(calls: Call[], { compat }: Mode): Signal[] {
  const stretches = findRuns(calls, (a, b) => !a.planned && !b.planned);
  const sameTool = stretches.flatMap((stretch) => findRuns(stretch, (a, b) => a.name === b.name));

  const retries = sameTool
    .flatMap((run) => findRuns(run, (a, b) => a.arguments === b.arguments))
    .filter((run) => compat || isStuck(run));
  const retried = new Set(retries.flat());
  const drifts = (compat ? sameTool : sameTool.flatMap(fruitlessRuns)).filter(
    (run) => countVariations(run) > 1 && !run.some((call) => retried.has(call)),
  );
  const oscillations = stretches.flatMap(findCycles).filter(({ run }) => compat || isStuck(run));

  return [
    ...retries.map((run) =>
      toSignal(
        'retry',
        run,
        `${callName(run[0])} called ${run.length} times with the same arguments`,
        toolMetadata(run),
      ),
    ),
    ...drifts.map((run) =>
      toSignal(
        'parameter_drift',
        run,
        `${callName(run[0])} called ${run.length} times with changing arguments`,
        {
          ...toolMetadata(run),
          variation_count: countVariations(run),
        },
      ),
    ),
    ...oscillations.map(({ run, size }) => {
      const pattern = run.slice(0, size).map(callName);
      const cycles = run.length / size;
      return toSignal('oscillation', run, `${pattern.join(' → ')}, ${cycles} times over`, {
        pattern,
        cycle_count: cycles,
      });
    }),
  ];
}

/** The maximal runs of neighbours that belong together, where they are long enough to be a loop. */
function findRuns(calls: Call[], together: (a: Call, b: Call) => boolean): Run[] {
  const runs: Run[] = [];
  calls.forEach((call, at) => {
    const previous = calls[at - 1];
    if (previous && together(previous, call)) runs.at(-1)?.push(call);
    else runs.push([call]);
  });
  return runs.filter((run) => run.length >= MIN_REPEATS);
}

/** What a call added to what was known, if anything. */
function findProgress({ name, arguments: given, brought }: Call): string | undefined {
  if (brought === undefined) return undefined;
  return RECEIPT.test(brought) ? `${name} ${given} ${brought}` : brought;
}

/** Half of the calls or more brought nothing new. Polling a job that moves on is not stuck. */
function isStuck(run: Run): boolean {
  const gains = new Set(run.map(findProgress));
  gains.delete(undefined);
  return gains.size <= run.length / 2;
}

/** Stretches in which every call fails, finds nothing, or finds what another call of the run found. */
function fruitlessRuns(run: Run): Run[] {
  const seen = new Map<string | undefined, number>();
  for (const gain of run.map(findProgress)) seen.set(gain, (seen.get(gain) ?? 0) + 1);
  const isFruitless = (call: Call): boolean =>
    call.brought === undefined || seen.get(findProgress(call)) !== 1;
  return findRuns(run, (a, b) => isFruitless(a) && isFruitless(b));
}

function findCycles(calls: Call[]): { run: Run; size: number }[] {
  const found: { run: Run; size: number }[] = [];
  let keptUntil = 0;
  let at = 0;
  while (at < calls.length) {
    const start = at;
    const size = BLOCK_SIZES.find((size) => cycleCount(calls, start, size) >= MIN_REPEATS);
    if (size === undefined) {
      at++;
      continue;
    }
    const end = start + size * cycleCount(calls, start, size);
    if (start >= keptUntil) {
      found.push({ run: calls.slice(start, end) as Run, size });
      keptUntil = end;
    }
    at = end - size;
  }
  return found;
}

/** How often a block of names, not all the same, stands back to back. */
function cycleCount(calls: Call[], start: number, size: number): number {
  const block = calls.slice(start, start + size);
  if (block.every(({ name }) => name === block[0]?.name)) return 0;
  let end = start + size;
  while (end < calls.length && calls[end]?.name === calls[end - size]?.name) end++;
  return Math.floor((end - start) / size);
}

function countVariations(run: Run): number {
  return new Set(run.map((call) => call.arguments)).size;
}

function callName({ name }: Call): string {
  return clip(name, MAX_NAME);
}

function toolMetadata(run: Run): Signal['metadata'] {
  return { tool_name: run[0].name, call_count: run.length };
}

function toSignal(
  leaf: Leaf & keyof typeof CONFIDENCE,
  run: Run,
  snippet: string,
  details: Signal['metadata'],
): Signal {
  const { index } = run[0];
  const end = run.at(-1)?.index ?? index;
  return {
    leaf,
    index,
    snippet,
    confidence: CONFIDENCE[leaf],
    metadata: { loop_type: leaf, start_index: index, end_index: end, ...details },
    end,
  };
}

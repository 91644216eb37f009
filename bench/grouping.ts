import { sum } from '../analysis/statistics.ts';
import { splitBy } from '../domain/group-by.ts';
import type { Figure } from './figure.ts';
import { labelledLogs, runDrain, runSitrep, withLogFile } from './log-miners.ts';

const TARGET = 0.86;
const UNIT = 'grouping accuracy';

export async function run(): Promise<Figure[]> {
  const figures = labelledLogs().map(({ system, messages, labels }) =>
    withLogFile(messages, (path): Figure => ({
      name: system,
      unit: UNIT,
      value: accuracy(runSitrep(path, '--assign').lines, labels),
      baseline: { name: 'drain3', value: accuracy(runDrain(path, messages.length).lines, labels) },
    })),
  );
  if (figures.length === 0) return [];
  const value = sum(figures.map((figure) => figure.value)) / figures.length;
  const drain = sum(figures.map(({ baseline }) => baseline.value)) / figures.length;
  return [
    ...figures,
    { name: 'mean', unit: UNIT, value, baseline: { name: 'drain3', value: drain } },
    {
      name: 'mean',
      unit: UNIT,
      value,
      baseline: { name: 'required', value: TARGET },
      target: { atLeast: 1 },
    },
  ];
}

/** The share of lines whose group holds exactly the lines of their true group. */
function accuracy(groups: number[], labels: string[]): number {
  const lines = labels.map((_, at) => at);
  const truth = new Set(splitBy(lines, (at) => labels[at]).map(String));
  const right = splitBy(lines, (at) => groups[at]).filter((group) => truth.has(String(group)));
  return right.flat().length / lines.length;
}

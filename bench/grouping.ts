import { sum } from '../analysis/statistics.ts';
import { splitBy } from '../domain/group-by.ts';
import type { Figure } from './figure.ts';
import { type LabelledLog, labelledLogs, runDrain, runSitrep, withLogFile } from './log-miners.ts';
import { longLineLogs } from './long-lines.ts';

const UNIT = 'grouping accuracy';

export async function run(): Promise<Figure[]> {
  return [...measure('', labelledLogs(), 0.96), ...measure('long lines, ', longLineLogs(), 0.92)];
}

function measure(prefix: string, logs: LabelledLog[], required: number): Figure[] {
  const figures = logs.map(({ system, messages, labels }) =>
    withLogFile(messages, (path): Figure => ({
      name: prefix + system,
      unit: UNIT,
      value: accuracy(runSitrep(path, '--assign').lines, labels),
      baseline: { name: 'drain3', value: accuracy(runDrain(path, messages.length).lines, labels) },
    })),
  );
  if (figures.length === 0) return [];
  const value = sum(figures.map((figure) => figure.value)) / figures.length;
  const drain = sum(figures.map(({ baseline }) => baseline.value)) / figures.length;
  const mean = { name: `${prefix}mean`, unit: UNIT, value };
  return [
    ...figures,
    { ...mean, baseline: { name: 'drain3', value: drain } },
    { ...mean, baseline: { name: 'required', value: required }, target: { atLeast: 1 } },
  ];
}

/** The share of lines whose group holds exactly the lines of their true group. */
function accuracy(groups: number[], labels: string[]): number {
  const lines = labels.map((_, at) => at);
  const truth = new Set(splitBy(lines, (at) => labels[at]).map(String));
  const right = splitBy(lines, (at) => groups[at]).filter((group) => truth.has(String(group)));
  return right.flat().length / lines.length;
}

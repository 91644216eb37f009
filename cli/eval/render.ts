import { count, oneLine } from '../../domain/text.ts';
import { SECOND } from '../../domain/time.ts';
import { renderModelReport } from './model.ts';
import type { CaseResult } from './run-case.ts';
import { type Figures, truthRank, type Report, type Share } from './score.ts';

const COLUMNS: [title: string, cell: (figures: Figures) => string][] = [
  ['cases', ({ scored }) => String(scored)],
  ['top-1', ({ top1 }) => percent(top1)],
  ['top-3', ({ top3 }) => percent(top3)],
  ['top-1 at alert', ({ atAlert }) => percent(atAlert.top1)],
  ['with cause', ({ withCause }) => percent(withCause)],
  ['high', ({ highShare }) => percent(highShare)],
  ['high right', ({ rightWhenHigh }) => percent(rightWhenHigh)],
  ['z-score top-1', ({ zScore }) => percent(zScore.top1)],
  ['z-score top-3', ({ zScore }) => percent(zScore.top3)],
];

const MODEL_COLUMNS: typeof COLUMNS = [
  ['model top-1', ({ withModel }) => percent(withModel?.top1 ?? null)],
  ['model top-3', ({ withModel }) => percent(withModel?.top3 ?? null)],
];

/** How one case went, for the progress line. */
export function renderOutcome(result: CaseResult | null): string {
  if (!result) return 'skipped';
  if (result.error) return 'could not be run';
  const [first] = result.verdict === 'nothing_abnormal' ? [] : result.suspects;
  const answer = first ? `${first.service} (${first.confidence})` : 'no suspect';
  if (!result.truth) return `${answer}, not scored`;
  if (truthRank(result) === 1) return `${answer}, right`;
  return `${answer}, wrong: it was ${result.truth.service ?? 'no fault'}`;
}

export function renderReport(report: Report): string {
  const { cases, confidentMistakes, milliseconds } = report;
  const sections = [
    ...(report.beforeFault ? [falseAlarms(report)] : accuracy(report)),
    ...alterations(report),
    report.model ? renderModelReport(report.model) : [],
    list(
      'Confident mistakes',
      confidentMistakes.map(
        ({ path, named, truth }) => `${path}: named ${named}, but it was ${truth ?? 'no fault'}`,
      ),
    ),
    list(
      'Not scored, for want of a truth.json',
      cases
        .filter(({ truth, error }) => !truth && !error)
        .map((result) => `${result.path}: ${firstThree(result)}`),
    ),
    list(
      'Could not be run',
      cases.flatMap(({ path, error }) => (error ? [`${path}: ${error.message}`] : [])),
    ),
    [
      `${count(cases.length, 'case')} in ${(milliseconds.total / SECOND).toFixed(1)} s: median ${milliseconds.median} ms, slowest ${milliseconds.slowest} ms`,
    ],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function accuracy(report: Report): string[][] {
  if (report.scored === 0) return [];
  const all = report.model ? COLUMNS.toSpliced(3, 0, ...MODEL_COLUMNS) : COLUMNS;
  const columns = all.filter(([title]) => title !== 'with cause' || report.withCause !== null);
  const breakdown = (title: string, groups: Report['sets']): string[][] => [
    [title, ...columns.map(([heading]) => heading)],
    ...groups.map((group) => [group.name, ...columns.map(([, cell]) => cell(group))]),
  ];
  return [
    table([
      ...breakdown('Set', [...report.sets, { ...report, name: 'all' }]),
      [],
      ...breakdown('Fault', report.faults),
    ]),
    table([
      ['Confidence', 'cases', 'share', 'right'],
      ...report.calibration.map(({ confidence, cases, right }) => [
        confidence,
        String(cases),
        percent(cases / report.scored),
        percent(right),
      ]),
    ]),
  ];
}

function alterations(report: Report): string[][] {
  return [true, false].flatMap((harmless) => {
    const group = report.alterations.filter((one) => one.harmless === harmless);
    if (group.length === 0) return [];
    const changes = group.flatMap(({ name, changed }) =>
      changed
        .filter(({ confidence }) => harmless || confidence === 'high')
        .map(
          ({ path, named, confidence }) =>
            `${name}: ${path} named ${named === null ? 'no suspect' : `${named} (${confidence})`}`,
        ),
    );
    return [
      table([
        [
          harmless ? 'Must not matter' : 'Information removed',
          'cases',
          'top-1',
          'still right',
          'high',
          'high right',
        ],
        ...group.map(({ name, scored, top1, kept, highShare, rightWhenHigh }) => [
          ...[name, String(scored)],
          ...[top1, kept, highShare, rightWhenHigh].map(percent),
        ]),
      ]),
      list(harmless ? 'What changed the lead' : 'Confident mistakes with information removed', changes),
    ];
  });
}

function falseAlarms({ scored, skipped, highShare, top1 }: Report): string[] {
  return [
    `Cut off before the fault: ${count(scored, 'case')} (${skipped.length} more had no startedAt or too short a baseline)`,
    ...table([
      ['High confidence', percent(highShare)],
      ['No cause claimed', percent(top1)],
    ]),
  ];
}

function firstThree({ suspects }: CaseResult): string {
  const services = suspects.slice(0, 3).map(({ service }) => service);
  return services.join(', ') || 'no suspect';
}

function list(title: string, items: string[]): string[] {
  return items.length === 0 ? [] : [title, ...items.map((item) => `  ${oneLine(item)}`)];
}

/** Names to the left, figures to the right. */
function table(rows: string[][]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => (column === 0 ? oneLine(cell).padEnd(width(0)) : cell.padStart(width(column))))
      .join('  '),
  );
}

function percent(share: Share): string {
  return share === null ? '-' : `${(share * 100).toFixed(1)}%`;
}

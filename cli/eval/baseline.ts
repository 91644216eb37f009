import { z } from 'zod';
import { readJson } from '../../connectors/files/text.ts';
import { InputError } from '../../domain/errors.ts';
import type { Report } from './score.ts';

const FIGURES = ['top1', 'top3', 'highShare', 'rightWhenHigh'] as const;
/** So that 0.765, written by hand for 65 of 85, is met by 65 of 85. */
const ROUNDING = 0.0005;

const SHARE_HINT = 'expected a share from 0 to 1, such as 0.75';
const Share = z.number(SHARE_HINT).min(0, SHARE_HINT).max(1, SHARE_HINT).nullish();

const Headline = z.object({
  top1: Share,
  top3: Share,
  highShare: Share,
  rightWhenHigh: Share,
  atAlert: z.object({ top1: Share }).optional(),
  beforeFault: z.boolean().default(false),
});

/** The output of `eval --json`, or a file with only some of its figures. There a mistyped key would switch a check off. */
const Baseline = z.looseObject(Headline.shape).superRefine((file, context) => {
  const unknown =
    'cases' in file ? [] : Object.keys(file).filter((key) => !Object.hasOwn(Headline.shape, key));
  if (unknown.length === 0 && FIGURES.some((name) => typeof file[name] === 'number')) return;
  const found = unknown.length > 0 ? `, not ${unknown.join(', ')}` : '';
  context.addIssue({ code: 'custom', message: `expected one or more of ${FIGURES.join(', ')}${found}` });
});
export type Baseline = z.infer<typeof Headline>;

export async function readBaseline(path: string, beforeFault: boolean): Promise<Baseline> {
  const baseline = await readJson(path, Baseline);
  if (baseline.beforeFault !== beforeFault) {
    throw new InputError(
      `${path}: "beforeFault" is ${baseline.beforeFault}, so it cannot be compared with this run`,
    );
  }
  return baseline;
}

/** A sentence for each figure that got worse. */
export function regressions(report: Report, baseline: Baseline): string[] {
  const compared = [
    ...FIGURES.map((name) => ({ name, was: baseline[name], now: report[name] })),
    { name: 'atAlert.top1', was: baseline.atAlert?.top1, now: report.atAlert.top1 },
  ];
  return compared.flatMap(({ name, was, now }) => {
    if (typeof was !== 'number') return [];
    // With no `high` answer there is no confident mistake either; `highShare` catches their loss.
    if (now === null)
      return name === 'rightWhenHigh' ? [] : [`${name} was ${was.toFixed(3)}, and now no case is scored`];
    const lowerIsBetter = report.beforeFault && name === 'highShare';
    const loss = lowerIsBetter ? now - was : was - now;
    return loss > ROUNDING
      ? [`${name} ${lowerIsBetter ? 'rose' : 'fell'} from ${was.toFixed(3)} to ${now.toFixed(3)}`]
      : [];
  });
}

import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../../domain/errors.ts';
import { count } from '../../domain/text.ts';
import { configOption, printJson } from '../options.ts';

interface Options {
  json?: boolean;
  baseline?: string;
  beforeFault?: boolean;
  perturb?: boolean;
  seed: number;
  config?: string;
}

export function registerEval(program: Command): void {
  program
    .command('eval')
    .description('triage every recording below a folder, and score the answers')
    .argument('<dir>', 'a folder of recordings; those with a truth.json are scored')
    .option('--json', 'print the report as JSON')
    .option('--baseline <file>', 'fail if a figure is worse than in this earlier --json report')
    .option('--before-fault', 'cut each case off before its fault, to count false alarms')
    .addOption(
      new Option('--perturb', 'also alter every labelled case, and report what changed the lead').conflicts(
        'beforeFault',
      ),
    )
    .option('--seed <number>', 'the seed of those alterations', parseSeed, 1)
    .addOption(configOption())
    .action(run);
}

function parseSeed(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

async function run(dir: string, options: Options): Promise<void> {
  const { json, baseline: baselinePath, beforeFault = false } = options;
  const [
    { loadConfig },
    { readBaseline, regressions },
    { evaluate },
    { renderReport },
    { triageByCode, triageEach },
  ] = await Promise.all([
    import('../../config/load.ts'),
    import('../eval/baseline.ts'),
    import('../eval/evaluate.ts'),
    import('../eval/render.ts'),
    import('../eval/evaluate.ts'),
  ]);
  const config = await loadConfig(options.config);
  const baseline = baselinePath === undefined ? null : await readBaseline(baselinePath, beforeFault);
  const report = await evaluate(
    dir,
    {
      triage: triageEach(config, console.error),
      triageByCode: triageByCode(config),
      beforeFault,
      perturb: options.perturb ? options.seed : undefined,
    },
    console.error,
  );
  if (json) printJson(report);
  else console.log(renderReport(report));

  const errors = report.cases.flatMap(({ error }) => error ?? []);
  if (errors.length > 0) {
    const message = [
      `${count(errors.length, 'case')} could not be run`,
      ...errors.map((error) => error.message),
    ].join('\n');
    throw errors.every(({ badInput }) => badInput) ? new InputError(message) : new Error(message);
  }
  const worse = baseline ? regressions(report, baseline) : [];
  if (worse.length > 0) throw new Error([`worse than ${baselinePath}`, ...worse].join('\n'));
}

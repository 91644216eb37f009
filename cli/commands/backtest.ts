import { type Command, InvalidArgumentError } from 'commander';
import type { Case } from '../backtest/backtest.ts';
import { configOption, printJson, wholeNumber } from '../options.ts';

const MAX_DAYS = 90;

interface Options {
  config?: string;
  days: number;
  limit: number;
  alert?: string;
  environment?: string;
  save?: string;
  json?: boolean;
}

export function registerBacktest(program: Command): void {
  program
    .command('backtest')
    .description('print what Sitrep would have said of the alerts that Prometheus fired lately')
    .addOption(configOption())
    .option('--days <number>', 'how far to look back', parseDays, 7)
    .option('--limit <number>', 'the most alerts to triage', wholeNumber(1), 20)
    .option('--alert <name>', 'only alerts of this name')
    .option('--environment <name>', 'only this environment, which is also that of alerts that name none')
    .option('--save <dir>', 'save each case as a recording below this folder')
    .option('--json', 'print the alerts and their briefs as JSON')
    .action(async (options: Options) => {
      const [{ loadConfig }, { oneLine }, { DAY }, { backtest, renderCase, renderTally }] = await Promise.all(
        [
          import('../../config/load.ts'),
          import('../../domain/text.ts'),
          import('../../domain/time.ts'),
          import('../backtest/backtest.ts'),
        ],
      );
      const config = await loadConfig(options.config);
      const now = Date.now();
      const range = { from: now - Math.round(options.days * DAY), to: now };
      const cases: Case[] = [];
      for await (const one of backtest(config, { ...options, range }, (note) =>
        console.error(oneLine(note)),
      )) {
        cases.push(one);
        if (!options.json) console.log(renderCase(one));
      }
      if (options.json) printJson({ cases });
      else if (cases.length > 0) console.log(renderTally(cases));
    });
}

function parseDays(text: string): number {
  const days = Number(text);
  if (days > 0 && days <= MAX_DAYS) return days;
  throw new InvalidArgumentError(`Expected a number above 0, up to ${MAX_DAYS}.`);
}

import type { Command } from 'commander';
import { configOption, printJson } from '../options.ts';

export function registerTriage(program: Command): void {
  program
    .command('triage')
    .description('print the brief for a recording; needs no server')
    .argument('<recording>', 'a folder with alert.json and the telemetry around it')
    .option('--json', 'print the brief as JSON')
    .option(
      '--timezone <zone>',
      'the zone of times that are written without one, such as Europe/Berlin (default: UTC)',
    )
    .option(
      '--date-order <order>',
      'day-first, month-first or year-first (default: whichever fits the alert)',
    )
    .addOption(configOption())
    .action(async (dir: string, options: { json?: boolean; config?: string }) => {
      const [{ TimeSettings }, { parseInput }] = await Promise.all([
        import('../../connectors/files/clock.ts'),
        import('../../domain/validation.ts'),
      ]);
      const [{ renderText }, { loadConfig }, { readRecording }, { triageRecording }] = await Promise.all([
        import('../../analysis/brief/render.ts'),
        import('../../config/load.ts'),
        import('../../connectors/recording/index.ts'),
        import('../triage-recording.ts'),
      ]);
      const { brief, store } = await triageRecording(
        await readRecording(dir, parseInput(TimeSettings, options)),
        await loadConfig(options.config),
      );
      const { describeModelResult, toModelResult } = await import('../eval/model.ts');
      const model = toModelResult(brief, [...store.steps.values()]);
      if (model) console.error(describeModelResult(model));
      if (options.json) printJson(brief);
      else console.log(renderText(brief, { evidence: true }));
    });
}

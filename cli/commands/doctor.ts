import type { Command } from 'commander';
import { configOption, printJson } from '../options.ts';

const DEADLINE_MS = 90_000;

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('try every source, server and permission in the settings, changing nothing')
    .addOption(configOption())
    .option('--service <name>', 'read as for an alert about this service')
    .option('--environment <name>', 'read as for an alert from this environment')
    .option('--json', 'print the findings as JSON')
    .action(async (options: { config?: string; service?: string; environment?: string; json?: boolean }) => {
      const [{ loadConfig }, { doctor, renderFindings }, { renderCoverage }] = await Promise.all([
        import('../../config/load.ts'),
        import('../doctor/doctor.ts'),
        import('../doctor/coverage.ts'),
      ]);
      const config = await loadConfig(options.config);
      const { findings, coverage } = await doctor({
        ...options,
        config,
        signal: AbortSignal.timeout(DEADLINE_MS),
      });
      if (options.json) printJson({ findings, coverage });
      else console.log(`${renderFindings(findings)}\n\n${renderCoverage(coverage)}`.trimEnd());
      if (findings.some(({ status }) => status === 'fail')) process.exitCode = 1;
    });
}

import { once } from 'node:events';
import type { Command } from 'commander';
import { count } from '../../domain/text.ts';

const MAX_LINE_MIB = 64;
const MAX_LINE_BYTES = MAX_LINE_MIB * 1024 * 1024;

export function registerSignals(program: Command): void {
  program
    .command('signals')
    .description('label agent trajectories without a model, and flag those that need a person')
    .argument('<file>', 'JSON Lines of ShareGPT, Chat Completions or Responses items; - for standard input')
    .option('--compat', "keep the reference analyzer's window, loops, score and flag")
    .action(async (file: string, { compat = false }: { compat?: boolean }) => {
      const [{ isPastLimit, readLines }, { analyzeLine }] = await Promise.all([
        import('../../connectors/files/lines.ts'),
        import('../../signals/lines.ts'),
      ]);
      const totals = { lines: 0, read: 0, flagged: 0, unreadable: 0 };
      for await (const lines of readLines(file, { maxLineBytes: MAX_LINE_BYTES })) {
        let output = '';
        for (const text of lines) {
          totals.lines++;
          if (text.trim() === '') continue;
          const line = isPastLimit(text, MAX_LINE_BYTES)
            ? { id: null, error: `line ${totals.lines}: longer than the limit of ${MAX_LINE_MIB} MiB` }
            : analyzeLine(text, totals.lines, { compat });
          totals['error' in line ? 'unreadable' : 'read']++;
          if ('flagged' in line && line.flagged) totals.flagged++;
          output += `${JSON.stringify(line)}\n`;
        }
        if (!process.stdout.write(output)) await once(process.stdout, 'drain');
      }
      const unreadable =
        totals.unreadable > 0 ? `; ${count(totals.unreadable, 'line')} could not be read` : '';
      console.error(
        `${count(totals.read, 'trajectory', 'trajectories')}, ${totals.flagged} flagged${unreadable}`,
      );
    });
}

import type { Command } from 'commander';
import { oneLine } from '../../domain/text.ts';
import { type ClientOptions, printJson, wholeNumber, withClientOptions } from '../options.ts';

export function registerMemory(program: Command): void {
  const memory = program.command('memory').description('list or delete what is remembered of past incidents');

  withClientOptions(memory.command('list', { isDefault: true }))
    .description('list memories, the last written first')
    .option('--limit <number>', 'how many', wholeNumber(1), 50)
    .option('--cursor <cursor>', 'go on from an earlier page')
    .option('--json', 'print JSON')
    .action(async (options: ClientOptions & { limit: number; cursor?: string; json?: boolean }) => {
      const [{ causeInWords }, { describeSubject }, { MemoryPage }, { ApiClient }] = await Promise.all([
        import('../../analysis/memory/lines.ts'),
        import('../../domain/incident.ts'),
        import('../../domain/memory.ts'),
        import('../api-client.ts'),
      ]);
      const { limit, cursor } = options;
      const query = { limit: String(limit), ...(cursor && { cursor }) };
      const page = await ApiClient.from(options).get(['api', 'memories'], MemoryPage, query);
      if (options.json) return printJson(page);
      for (const one of page.memories) {
        const story = `${describeSubject(one)}: ${causeInWords(one)}${one.fix === null ? '' : `. Fix: ${one.fix}`}`;
        console.log(oneLine(`${one.incidentId}  ${one.closedAt.slice(0, 10)}  ${story}`));
      }
      if (page.memories.length === 0) console.error('Nothing is remembered.');
      if (page.next !== null) console.error(`There are more: add --cursor ${page.next}`);
    });

  withClientOptions(memory.command('delete'))
    .description('delete the memory of an incident for good')
    .argument('<incident>')
    .action(async (id: string, options: ClientOptions) => {
      const { ApiClient } = await import('../api-client.ts');
      await ApiClient.from(options).send(['api', 'memories', id], { method: 'DELETE' });
      console.log(`Deleted the memory of ${oneLine(id)}`);
    });
}

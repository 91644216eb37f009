import type { Command } from 'commander';
import { InputError, errorMessage } from '../../domain/errors.ts';
import { configOption, printJson } from '../options.ts';

export function registerParse(program: Command): void {
  program
    .command('parse')
    .description('show how a webhook body would be read')
    .argument('<source>', 'its sender, as in /webhooks/<source>')
    .argument('<file>', 'the body, or - for standard input')
    .addOption(configOption())
    .action(async (source: string, file: string, options: { config?: string }) => {
      const [{ loadConfig }, { MAX_BODY_BYTES, parseBody }, { senderNames, readDelivery }, { readText }] =
        await Promise.all([
          import('../../config/load.ts'),
          import('../../connectors/alerts/body.ts'),
          import('../../connectors/alerts/registry.ts'),
          import('../../connectors/files/text.ts'),
        ]);
      const sender = senderNames.find((name) => name === source.toLowerCase());
      if (!sender) throw new InputError(`Unknown source "${source}": expected ${senderNames.join(', ')}`);
      const config = await loadConfig(options.config);
      const body = Buffer.from(await readText(file, MAX_BODY_BYTES));
      try {
        printJson(readDelivery(sender, parseBody(body), config.alerts, config.redactor));
      } catch (error) {
        throw error instanceof InputError ? new InputError(`${file}: ${errorMessage(error)}`) : error;
      }
    });
}

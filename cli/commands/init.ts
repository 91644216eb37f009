import type { Command } from 'commander';
import { type InitOptions, SERVERS } from '../init/servers.ts';

export function registerInit(program: Command): void {
  const command = program
    .command('init')
    .description('look at your servers and write a sitrep.yaml for them');
  for (const [type, title] of Object.entries(SERVERS)) command.option(`--${type} <url>`, title);
  command
    .option('--kubernetes [context]', "a cluster in kubectl's kubeconfig (default: its current context)")
    .option('--namespaces <names>', "those to read there, with commas between (default: the context's)")
    .option('--index <pattern>', 'the indices of Elasticsearch or OpenSearch (default: logs-*)')
    .option('--tenant <id>', 'the tenant in Mimir, Loki, VictoriaLogs or Tempo')
    .option('--public-url <url>', 'where Alertmanager and people will reach Sitrep')
    .option('--out <file>', 'the file to write', 'sitrep.yaml')
    .option('--force', 'replace that file if it is there')
    .option('--schema-only', 'only write sitrep.schema.json beside it, for editors')
    .addHelpText(
      'after',
      '\nCredentials come from variables such as LOKI_TOKEN, or LOKI_USERNAME and LOKI_PASSWORD,\nand are written as references to them.',
    )
    .action(async (options: InitOptions) => {
      const [{ init, writeSchemaBeside }, { terminalAsk }] = await Promise.all([
        import('../init/init.ts'),
        import('../init/questions.ts'),
      ]);
      if (options.schemaOnly) return console.log(await writeSchemaBeside(options.out));
      console.log(await init(options, { variables: process.env, ask: terminalAsk(), say: console.error }));
    });
}

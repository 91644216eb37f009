import type { Command } from 'commander';
import type { Config } from '../../config/load.ts';
import { configOption, DEFAULT_DATA_DIR, portOption } from '../options.ts';
import type { DevOptions } from '../serve/dev.ts';

const load = async (file?: string): Promise<Config> =>
  (await import('../../config/load.ts')).loadConfig(file);

export function registerServe(program: Command): void {
  program
    .command('dev')
    .description('run everything on this machine, with embedded Postgres and Temporal')
    .option('--data <dir>', 'where all state is kept', DEFAULT_DATA_DIR)
    .addOption(portOption())
    .addOption(configOption())
    .option('--recording <dir>', 'serve this recording as the telemetry')
    .action(async (options: DevOptions) => (await import('../serve/dev.ts')).serveDev(options));

  program
    .command('api')
    .description('accept webhooks and serve the API, on DATABASE_URL and TEMPORAL_ADDRESS')
    .addOption(portOption())
    .addOption(configOption())
    .action(async ({ config, port }: { config?: string; port?: number }) =>
      (await import('../serve/roles.ts')).serveApi(await load(config), port),
    );

  program
    .command('worker')
    .description('run the workflows, on DATABASE_URL and TEMPORAL_ADDRESS')
    .addOption(configOption())
    .action(async ({ config }: { config?: string }) =>
      (await import('../serve/roles.ts')).serveWorker(await load(config)),
    );

  program
    .command('migrate')
    .description('bring the database at DATABASE_URL up to date')
    .addOption(configOption())
    .action(async ({ config }: { config?: string }) => {
      const [{ migrate }, { requireDatabaseUrl }] = await Promise.all([
        import('../../db/schema.ts'),
        import('../../config/database.ts'),
      ]);
      const applied = await migrate(requireDatabaseUrl(await load(config)));
      console.log(applied.length > 0 ? `Applied ${applied.join(', ')}` : 'The database is up to date');
    });
}

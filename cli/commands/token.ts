import { type Command, Option } from 'commander';
import { withClientOptions } from '../options.ts';
import type { TokenOptions } from '../tokens.ts';

const load = (): Promise<typeof import('../tokens.ts')> => import('../tokens.ts');

export function registerToken(program: Command): void {
  const token = program
    .command('token')
    .description('create, list and revoke API tokens; needs the admin role');

  withClientOptions(token.command('create'))
    .description('create a token and print it, this once')
    .argument('<name>', 'whom the audit log names: a person, or a sender such as alertmanager')
    .addOption(
      new Option('--role <role>').choices(['sender', 'viewer', 'approver', 'admin']).makeOptionMandatory(),
    )
    .option('--expires-in <duration>', 'such as 90d (default: never)')
    .option('--json', 'print JSON')
    .action(async (name: string, options: TokenOptions) => (await load()).create(name, options));

  withClientOptions(token.command('list'))
    .description('list the stored tokens')
    .option('--json', 'print JSON')
    .action(async (options: TokenOptions) => (await load()).list(options));

  withClientOptions(token.command('revoke'))
    .description('revoke a token, and end the sessions that were started with it')
    .argument('<token>', 'its id, or its name if no other has it')
    .action(async (which: string, options: TokenOptions) => (await load()).revoke(which, options));
}

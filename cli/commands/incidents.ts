import { type Command, Option } from 'commander';
import type { DecisionOptions, ListOptions } from '../on-call.ts';
import { type ClientOptions, withClientOptions } from '../options.ts';

const load = (): Promise<typeof import('../on-call.ts')> => import('../on-call.ts');

export function registerIncidents(program: Command): void {
  withClientOptions(program.command('incidents'))
    .description('list incidents, those that wait for a person first')
    .addOption(new Option('--status <status>').choices(['waiting', 'open', 'closed', 'resolved', 'idle']))
    .option('--cursor <cursor>', 'go on from an earlier page')
    .option('--json', 'print JSON')
    .action(async (options: ListOptions) => (await load()).list(options));

  withClientOptions(program.command('show'))
    .description("print an incident's brief, and what is waiting for a person")
    .argument('<incident>')
    .option('--json', 'print JSON')
    .action(async (id: string, options: ClientOptions & { json?: boolean }) =>
      (await load()).show(id, options),
    );

  for (const [verdict, description] of [
    ['approve', 'approve a proposed change, or let a flagged run go on'],
    ['reject', 'reject a proposed change, or finish a flagged run'],
  ] as const) {
    const command = withClientOptions(program.command(verdict))
      .description(description)
      .argument('<incident>')
      .argument('<id>', 'as `sitrep show` prints it, such as rollback-1')
      .option('--reason <text>', 'why, for the audit log')
      .action(async (id: string, gate: string, options: DecisionOptions) =>
        (await load()).decide(id, gate, verdict, options),
      );
    if (verdict === 'reject') continue;
    command
      .option('--digest <digest>', 'approve only if the proposal has this digest')
      .option('--hint <text>', 'for the model, when a flagged run goes on');
  }

  withClientOptions(program.command('resolve'))
    .description('resolve an incident by hand')
    .argument('<incident>')
    .action(async (id: string, options: ClientOptions) => (await load()).change(id, 'resolve', options));

  withClientOptions(program.command('split'))
    .description('take an incident out from under its lead, for good')
    .argument('<incident>')
    .action(async (id: string, options: ClientOptions) => (await load()).change(id, 'split', options));

  withClientOptions(program.command('propose'))
    .description('propose one of the configured actions; it still needs approval')
    .argument('<incident>')
    .argument('<action>', 'its name in sitrep.yaml')
    .argument('[parameters...]', 'as name=value')
    .option('--reason <text>', 'why')
    .action(async (id: string, action: string, pairs: string[], options: DecisionOptions) =>
      (await load()).propose(id, action, pairs, options),
    );
}

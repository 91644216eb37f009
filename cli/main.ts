#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { InputError, errorMessage } from '../domain/errors.ts';
import { oneLine } from '../domain/text.ts';
import { commands } from './commands/index.ts';
import { version } from './package.ts';

// Node has this from version 21. Without it, importing pg probes `Response`, whose WebAssembly reserves 10 GB of address
// space, and commands that need no network die under `ulimit -v`.
if (!('navigator' in globalThis)) Object.assign(globalThis, { navigator: { userAgent: 'Node.js/20' } });

const program = new Command('sitrep')
  .description('Incident triage: an alert comes in, a short cited brief comes out.')
  .version(version)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();
for (const register of commands) register(program);

// `sitrep … | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  } else {
    console.error(`sitrep: ${errorMessage(error).split('\n').map(oneLine).join('\n  ')}`);
    process.exitCode = error instanceof InputError ? 2 : 1;
  }
}

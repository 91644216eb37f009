import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MIB } from '../../connectors/files/text.ts';
import { REPORT_USAGE, usageIn } from '../usage.ts';
import { type Content, write } from './content.ts';
import { CAPPED_COMMAND, check, CLEAN_ENV, type Trial } from './trial.ts';

export interface CommandLimit {
  name: string;
  limit: number;
  /** The file's name. One that belongs in a recording is read by `sitrep triage`. */
  file: string;
  content: (amount: number) => Content;
  beside?: (amount: number) => [name: string, content: Content][];
  command?: (path: string, folder: string) => string[];
  /** What the command says at the limit. Default: anything, with exit 0. */
  within?: RegExp;
  /** What it says past the limit, and not at it. */
  refusal: string;
  /** Its exit code past the limit. Default 2. */
  exit?: number;
}

export function commandTrial(row: CommandLimit, alertBody: string): Trial {
  const { name, limit, within = /^exit 0/, refusal, exit = 2 } = row;
  return {
    name,
    async run() {
      const at = attempt(row, limit, alertBody);
      check('at', within.test(at.said) && !at.said.includes(refusal), at.said);
      const past = attempt(row, limit + 1, alertBody);
      check('past', past.said.startsWith(`exit ${exit}`) && past.said.includes(refusal), past.said);
      return {
        megabytes: Math.max(at.megabytes, past.megabytes),
        refusalSeconds: exit === 0 ? undefined : past.seconds,
      };
    },
  };
}

function attempt(
  { file, content, beside, command }: CommandLimit,
  amount: number,
  alertBody: string,
): { said: string; seconds: number; megabytes: number } {
  const folder = mkdtempSync(join(tmpdir(), 'sitrep-limits-'));
  try {
    const path = join(folder, file);
    write(join(folder, 'alert.json'), [alertBody]);
    write(path, content(amount));
    for (const [name, other] of beside?.(amount) ?? []) write(join(folder, name), other);
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [...REPORT_USAGE, ...CAPPED_COMMAND, ...(command?.(path, folder) ?? ['triage', folder])],
      { cwd: folder, env: CLEAN_ENV, encoding: 'utf8', maxBuffer: 500 * MIB },
    );
    // A process that ran out of memory reports nothing.
    const usage = status === null ? { seconds: NaN, megabytes: NaN } : usageIn(stderr);
    return { said: `exit ${status}\n${stderr}\n${stdout}`, ...usage };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

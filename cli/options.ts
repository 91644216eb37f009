import { type Command, InvalidArgumentError, Option } from 'commander';

export const DEFAULT_DATA_DIR = '.sitrep';
/** Where Sitrep listens unless it is told otherwise. */
export const LOCAL_URL = 'http://127.0.0.1:7400';

export const configOption = (): Option =>
  new Option('--config <file>', 'settings (default: $SITREP_CONFIG, else sitrep.yaml if it is there)');

export const portOption = (): Option =>
  new Option('--port <number>', 'the port of the API (default: 7400)').argParser((text) => {
    if (!/^\d+$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('Expected 0 to 65535.');
    return Number(text);
  });

/** Reads an option that is a count or an index. */
export function wholeNumber(min: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= min) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${min}.`);
  };
}

export interface ClientOptions {
  url?: string;
  data: string;
}

/** For commands that talk to a running Sitrep. The token is no flag, which would show in `ps`. */
export function withClientOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--url <url>', 'a running Sitrep; its token is read from SITREP_TOKEN').env('SITREP_URL'),
    )
    .option('--data <dir>', 'without --url: the data folder of a running `sitrep dev`', DEFAULT_DATA_DIR);
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2));
}

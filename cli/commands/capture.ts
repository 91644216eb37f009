import type { Command } from 'commander';
import { oneLine } from '../../domain/text.ts';
import { type ClientOptions, withClientOptions } from '../options.ts';

export function registerCapture(program: Command): void {
  withClientOptions(program.command('capture'))
    .description('save a live incident, redacted, as a recording')
    .argument('<incident>', "the incident's id")
    .option('--out <dir>', "the recording's folder (default: the incident's id)")
    .option(
      '--cause <service>',
      'the service that was really at fault, or none for a false alarm (default: from feedback)',
    )
    .action(async (id: string, options: ClientOptions & { out?: string; cause?: string }) => {
      const [{ Capture, writeRecording }, { ApiClient }] = await Promise.all([
        import('../../connectors/recording/write.ts'),
        import('../api-client.ts'),
      ]);
      const { gaps, ...rest } = await ApiClient.from(options).get(
        ['api', 'incidents', id, 'recording'],
        Capture,
      );
      const dir = options.out ?? id;
      const cause = options.cause?.trim();
      const truth = cause ? { service: cause.toLowerCase() === 'none' ? null : cause } : rest.truth;
      await writeRecording(dir, { ...rest, truth });
      for (const gap of gaps) console.error(`Not captured: ${oneLine(gap)}`);
      console.log(dir);
    });
}

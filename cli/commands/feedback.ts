import { Argument, type Command } from 'commander';
import { oneLine } from '../../domain/text.ts';
import { type ClientOptions, wholeNumber, withClientOptions } from '../options.ts';

interface FeedbackOptions extends ClientOptions {
  cause?: string;
  falseAlarm?: boolean;
  fix?: string;
  comment?: string;
  revision?: number;
}

export function registerFeedback(program: Command): void {
  withClientOptions(program.command('feedback'))
    .description('say whether a brief was right, and what the cause and the fix were')
    .argument('<incident>')
    .addArgument(new Argument('<verdict>', 'on the brief').choices(['right', 'wrong']))
    .option('--cause <service>', 'the service that was really at fault')
    .option('--false-alarm', 'nothing was at fault')
    .option('--fix <text>', 'what mended it')
    .option('--comment <text>', 'anything else')
    .option(
      '--revision <number>',
      'the revision of the brief that you read (default: the latest)',
      wholeNumber(1),
    )
    .action(async (id: string, verdict: string, options: FeedbackOptions) => {
      const [{ Feedback }, { ApiClient }] = await Promise.all([
        import('../../domain/feedback.ts'),
        import('../api-client.ts'),
      ]);
      const { cause, falseAlarm, fix, comment, revision } = options;
      const saved = await ApiClient.from(options).post(
        ['api', 'incidents', id, 'feedback'],
        { verdict, cause, falseAlarm, fix, comment, revision },
        Feedback,
      );
      const truth = saved.falseAlarm ? 'a false alarm' : `cause: ${saved.cause ?? 'not given'}`;
      console.log(oneLine(`Revision ${saved.revision} marked ${saved.verdict} by ${saved.by} (${truth})`));
    });
}

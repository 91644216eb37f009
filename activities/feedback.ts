import type { Config } from '../config/load.ts';
import { appendAudit } from '../db/audit.ts';
import { listRevisions } from '../db/briefs.ts';
import type { Database } from '../db/database.ts';
import { listFeedback, saveFeedback } from '../db/feedback.ts';
import type { Brief } from '../domain/brief.ts';
import { InputError } from '../domain/errors.ts';
import { explainIssues } from '../domain/validation.ts';
import { type Feedback, FeedbackInput } from '../domain/feedback.ts';
import { oneLine } from '../domain/text.ts';
import { remember } from './remember.ts';

/**
 * The one way to give feedback, for the API, the console and Slack; the caller checks that `by` is an approver.
 * Saying more of the same revision adds to what was said. Throws InputError with words fit to show.
 */
export async function giveFeedback(
  { database, config }: { database: Database; config: Config },
  incidentId: string,
  given: FeedbackInput,
  by: string,
): Promise<Feedback> {
  const { data: input, error } = FeedbackInput.safeParse(given);
  if (error) throw new InputError(explainIssues(error.issues));
  const clean = (text: string | null | undefined): string | null =>
    oneLine(config.redactor(text ?? '')) || null;

  return database.transaction(async (transaction) => {
    await transaction.query('SELECT FROM incidents WHERE id = $1 FOR NO KEY UPDATE', [incidentId]);
    const revisions = await listRevisions(transaction, incidentId);
    if (revisions.length === 0) throw new InputError('The incident has no brief to give feedback on');
    const read = revisions.findLast(({ revision }) => revision === (input.revision ?? revision));
    if (!read) throw new InputError(`The brief has no revision ${input.revision}`);

    const { revision, brief } = read;
    const { verdict } = input;
    const earlier = (await listFeedback(transaction, incidentId)).find(
      (one) => one.by === by && one.revision === revision,
    );
    const said = { verdict, cause: clean(input.cause), falseAlarm: input.falseAlarm ?? false };
    const saved = await saveFeedback(transaction, incidentId, {
      ...judge(brief, earlier?.verdict === verdict && !said.cause && !said.falseAlarm ? earlier : said),
      fix: clean(input.fix) ?? earlier?.fix ?? null,
      comment: clean(input.comment) ?? earlier?.comment ?? null,
      revision,
      by,
    });
    // The words stay out of the audit log, from which nothing can be deleted.
    await appendAudit(transaction, incidentId, {
      kind: 'decision',
      actor: by,
      name: 'feedback',
      outcome: verdict,
      detail: { revision },
    });
    await remember(transaction, incidentId);
    return saved;
  });
}

type Judgement = Pick<Feedback, 'verdict' | 'cause' | 'falseAlarm'>;

/** Spells out what "right" means for this brief, and refuses feedback that contradicts itself. */
function judge(
  brief: Brief,
  { verdict, cause: typed, falseAlarm }: Judgement,
): Judgement & Pick<Feedback, 'suspect'> {
  if (typed !== null && falseAlarm) throw new InputError('A false alarm has no cause; give one or the other');
  const suspect = (brief.verdict === 'likely_cause' && brief.suspects[0]?.service) || null;
  const named = [...brief.suspects, ...brief.evidence].map(({ service }) => service);
  const cause = named.find((service) => service.toLowerCase() === typed?.toLowerCase()) ?? typed;
  if (verdict === 'wrong') return { verdict, suspect, cause, falseAlarm };

  if (suspect !== null && (falseAlarm || (cause ?? suspect) !== suspect)) {
    throw new InputError(
      `The brief names ${oneLine(suspect)} as the cause; if it was not, the brief is wrong`,
    );
  }
  const quiet = brief.verdict === 'nothing_abnormal' && cause === null;
  return { verdict, suspect, cause: cause ?? suspect, falseAlarm: falseAlarm || quiet };
}

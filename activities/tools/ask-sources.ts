import type { Read, Source } from '../../connectors/source.ts';
import { DatabaseUnavailable } from '../../db/database.ts';
import { errorMessage, InputError, SourceError } from '../../domain/errors.ts';
import type { ReadStatus } from '../../domain/step.ts';
import { SECOND } from '../../domain/time.ts';
import type { Dependencies } from '../dependencies.ts';

/** A source gets this long in all, well within its activity's timeout, so that the others' answers are kept. */
const SOURCE_DEADLINE_MS = 45 * SECOND;
/** A brief without one source is better than a brief that waits longer than this for it. */
const MAX_RETRY_AFTER_MS = 15 * SECOND;

export interface Answers<Answer> {
  answers: Answer[];
  gaps: string[];
  asked: number;
}

/**
 * Asks every source that holds this kind of data, all at once. A passing fault is thrown, for Temporal to
 * retry; a permanent one, or one on the last attempt, becomes a gap in the result.
 */
export async function askSources<Answer extends Read>(
  dependencies: Dependencies,
  ask: (source: Source, signal: AbortSignal) => Promise<Answer | undefined> | undefined,
): Promise<Answers<Answer>> {
  const attempt = dependencies.attempt();
  const deadline = AbortSignal.timeout(SOURCE_DEADLINE_MS);
  const signal = AbortSignal.any([attempt.signal, deadline]);
  const result: Answers<Answer> = { answers: [], gaps: [], asked: 0 };

  const replies = await Promise.allSettled(dependencies.sources.map(async (source) => ask(source, signal)));
  attempt.signal.throwIfAborted();
  for (const [index, reply] of replies.entries()) {
    if (reply.status === 'fulfilled') {
      if (reply.value === undefined) continue;
      result.answers.push(reply.value);
      result.gaps.push(...reply.value.gaps);
    } else {
      const error: unknown = reply.reason;
      if (!attempt.isLast && !deadline.aborted && isWorthRetrying(error)) throw error;
      const name = dependencies.sources[index]?.name;
      const explained = error instanceof SourceError || error instanceof InputError;
      result.gaps.push(explained ? error.message : `${name} could not be read: ${errorMessage(error)}`);
    }
    result.asked += 1;
  }
  return result;
}

function isWorthRetrying(error: unknown): boolean {
  if (error instanceof DatabaseUnavailable) return true;
  return error instanceof SourceError && error.transient && (error.retryAfterMs ?? 0) <= MAX_RETRY_AFTER_MS;
}

export function readStatus({ answers, gaps, asked }: Answers<Read>, foundAny: boolean): ReadStatus {
  if (asked === 0) return 'not_configured';
  if (answers.length === 0) return 'failed';
  if (gaps.length > 0) return 'partial';
  return foundAny ? 'found' : 'empty';
}

/** The result of a read that no source answered. */
export function unanswered(answers: Answers<Read>): {
  status: ReadStatus;
  data: null;
  gaps: string[];
  summary: string;
} {
  const gaps = answers.asked === 0 ? ['no source is configured'] : answers.gaps;
  return { status: readStatus(answers, false), data: null, gaps, summary: gaps.join('; ') };
}

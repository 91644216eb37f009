import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { Config } from '../../config/load.ts';
import { resolveRoutes } from '../../config/model.ts';
import type { Database, Queryable } from '../../db/database.ts';
import { queueSignal } from '../../db/outbox.ts';
import { postgresStore } from '../../db/postgres-store.ts';
import { listProgress, listStepsNamed } from '../../db/steps.ts';
import { InputError } from '../../domain/errors.ts';
import {
  Answer,
  type AnswerEvent,
  answerKey,
  MAX_QUESTION_LENGTH,
  type Question,
} from '../../domain/question.ts';
import { storable } from '../../domain/text.ts';
import { toIso } from '../../domain/time.ts';
import { MODEL_CALL } from '../../domain/usage.ts';
import { withoutLinks } from '../../model/links.ts';

// For whoever takes questions from people: the API, the console, a chat.

const POLL_MS = 200;
/** Questions are answered one at a time, so more than this would wait for minutes. */
const MAX_WAITING = 5;

const Asked = z.object({ text: z.string(), by: z.string() });

/** Stores a question and queues it for the incident's workflow. Wake the outbox afterwards. */
export async function askQuestion(
  { database, config }: { database: Database; config: Config },
  incidentId: string,
  asked: z.infer<typeof Asked>,
): Promise<Question> {
  if (!resolveRoutes(config.model)) {
    throw new InputError(
      'Questions need a model, and none is configured: set SITREP_MODEL, with OPENAI_API_KEY or OPENAI_BASE_URL',
    );
  }
  if (asked.text.trim() === '' || asked.text.length > MAX_QUESTION_LENGTH) {
    throw new InputError(`A question has 1 to ${MAX_QUESTION_LENGTH} characters`);
  }
  const id = `question-${randomBytes(6).toString('hex')}`;
  const input = { text: config.redactor(asked.text.trim()), by: storable(asked.by) };
  const askedAt = toIso(Date.now());

  await database.transaction(async (transaction) => {
    // First, because it locks the incident: questions that come together are counted one after another.
    await queueSignal(transaction, incidentId, 'question_asked', { id });
    const waiting = (await listQuestions(transaction, incidentId)).filter(({ answer }) => answer === null);
    if (waiting.length >= MAX_WAITING)
      throw new InputError(`${MAX_WAITING} questions are waiting; ask again when one is answered`);
    await postgresStore(transaction).saveStep(
      incidentId,
      {
        key: id,
        name: 'question',
        input,
        status: 'completed',
        summary: 'A person asked a question',
        output: null,
        startedAt: askedAt,
        durationMs: 0,
      },
      {
        kind: 'model_call',
        actor: input.by,
        name: 'question',
        outcome: 'asked',
        detail: { key: id, text: input.text },
      },
    );
  });
  return { id, ...input, askedAt, answer: null };
}

/** Oldest first. */
export async function listQuestions(database: Queryable, incidentId: string): Promise<Question[]> {
  const steps = await listStepsNamed(database, incidentId, ['question', 'answer']);
  const outputs = new Map(steps.map(({ key, output }) => [key, output]));
  return steps
    .filter(({ name }) => name === 'question')
    .map(({ key: id, input, startedAt: askedAt }) => {
      return {
        id,
        ...Asked.parse(input),
        askedAt,
        answer: Answer.nullable().parse(outputs.get(answerKey(id)) ?? null),
      };
    });
}

/** Follows a question to its answer, from any process and from the start. It ends early when `signal` aborts. */
export async function* followAnswer(
  database: Queryable,
  incidentId: string,
  questionId: string,
  signal: AbortSignal,
): AsyncGenerator<AnswerEvent> {
  const find = async (): Promise<Question> => {
    const question = (await listQuestions(database, incidentId)).find(({ id }) => id === questionId);
    if (!question) throw new InputError('The incident has no such question');
    return question;
  };
  yield { event: 'question', data: { ...(await find()), answer: null } };

  let told = 0;
  while (!signal.aborted) {
    const steps = await listProgress(database, incidentId, questionId);
    for (const { name, summary } of steps.slice(told).filter((step) => step.name !== 'answer')) {
      yield {
        event: 'progress',
        data: { text: `${name === MODEL_CALL ? 'model' : name}: ${withoutLinks(summary)}` },
      };
    }
    told = steps.length;

    const answer = steps.some(({ name }) => name === 'answer') ? (await find()).answer : null;
    if (answer) {
      for (const claim of answer.claims) yield { event: 'claim', data: claim };
      yield { event: 'answer', data: answer };
      return;
    }
    await sleep(POLL_MS, undefined, { signal }).catch(() => {});
  }
}

import { ApplicationFailure, CancelledFailure, Context } from '@temporalio/activity';
import type { ActivityInterceptorsFactory } from '@temporalio/worker';
import { ZodError } from 'zod';
import type { Attempt } from '../activities/dependencies.ts';
import { InputError, errorMessage, SourceError } from '../domain/errors.ts';
import type { Redact } from '../domain/redact.ts';
import { clip } from '../domain/text.ts';
import { SECOND } from '../domain/time.ts';

const HEARTBEAT_EVERY_MS = 2 * SECOND;
/** An outside system gets this many tries. The retry policies allow more, for our own crashes and outages. */
const SOURCE_ATTEMPTS = 3;

export function currentAttempt(): Attempt {
  const { cancellationSignal, info } = Context.current();
  return { signal: cancellationSignal, isLast: info.attempt >= SOURCE_ATTEMPTS };
}

/** Gives every activity heartbeats, and tells Temporal which of its failures are worth a retry. */
export function superviseActivities(redact: Redact): ActivityInterceptorsFactory {
  return (context) => ({
    inbound: {
      async execute(input, next) {
        const heartbeats = setInterval(() => context.heartbeat(), HEARTBEAT_EVERY_MS);
        try {
          return await next(input);
        } catch (error) {
          throw toFailure(error, redact);
        } finally {
          clearInterval(heartbeats);
        }
      },
    },
  });
}

/** Without its cause, and redacted: a failure is written into the workflow's history. */
function toFailure(error: unknown, redact: Redact): Error {
  if (error instanceof CancelledFailure) return error;
  const fromSource = error instanceof SourceError;
  return ApplicationFailure.create({
    message: clip(redact(errorMessage(error)), 500),
    type: error instanceof Error ? error.name : 'Error',
    nonRetryable: fromSource ? !error.transient : error instanceof InputError || error instanceof ZodError,
    nextRetryDelay: fromSource ? error.retryAfterMs : undefined,
  });
}

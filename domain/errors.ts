/** What a person gave us is wrong, and the message says how. Commands exit 2 on it; routes answer 400. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** An outside system let us down. The message is fit for a brief: "Prometheus answered 403". */
export class SourceError extends Error {
  override readonly name = 'SourceError';
  /** Whether the same request may work a moment later. */
  readonly transient: boolean;
  /** How long the other side asked us to wait. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: { transient: boolean; retryAfterMs?: number; cause?: unknown }) {
    super(message, { cause: options.cause });
    this.transient = options.transient;
    this.retryAfterMs = options.retryAfterMs;
  }
}

export function errorMessage(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  // A refused connection to a host with several addresses has a code and an empty message.
  const { message, code } = error as { message?: string; code?: string };
  return message || code || 'unknown error';
}

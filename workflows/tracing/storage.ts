import type { Context } from '@opentelemetry/api';
import { AsyncLocalStorage } from '@temporalio/workflow';

// Loaded once for all workflows. A value follows its own promises, so none can reach another workflow.
// The storage itself is not exported, because the SDK freezes what a shared module exports.
const storage = new AsyncLocalStorage<Context>();

export function activeContext(): Context | undefined {
  return storage.getStore();
}

export function inContext<Result>(context: Context, work: () => Result): Result {
  return storage.run(context, work);
}

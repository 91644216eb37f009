import type { Config } from '../../config/load.ts';
import type { Queryable } from '../../db/database.ts';
import { listFeedback } from '../../db/feedback.ts';
import { sampleRuns } from '../../db/runs.ts';
import { listStepsNamed } from '../../db/steps.ts';
import { InputError } from '../../domain/errors.ts';
import type { ExportRequest } from '../../domain/export.ts';
import { MODEL_CALL } from '../../domain/usage.ts';
import { callsIn } from '../../model/thread.ts';
import { CATEGORIES, fullName, type Leaf, LEAVES } from '../../signals/signal.ts';
import { codeInterpreter } from '../model/code-interpreter.ts';
import { readToolsFor } from '../model/reads.ts';
import { toContrasts, toConversations, type Run } from './examples.ts';
import type { Message } from './messages.ts';

export interface Export {
  lines: object[];
  /** Runs that fit the filters, and those of them that gave a line. */
  matched: number;
  exported: number;
}

/** Training examples from a sample of runs. A run that has none does not count towards the limit. */
export async function exportRuns(
  { database, config }: { database: Queryable; config: Config },
  request: ExportRequest,
): Promise<Export> {
  const { format, signal, limit } = request;
  const ids = await sampleRuns(database, request, signal === undefined ? undefined : signalsNamed(signal));
  const result: Export = { lines: [], matched: ids.length, exported: 0 };
  for (const id of ids) {
    const [steps, feedback] = await Promise.all([
      listStepsNamed(database, id, [MODEL_CALL]),
      listFeedback(database, id),
    ]);
    const lines = exportLines({ calls: callsIn(steps), feedback }, format, config);
    result.lines.push(...lines);
    if (lines.length > 0 && ++result.exported === limit) break;
  }
  return result;
}

export function exportLines(run: Run, format: ExportRequest['format'], { redactor }: Config): object[] {
  if (format === 'chat')
    return toConversations(run, redactor).flatMap((messages) => withTools(messages) ?? []);
  return toContrasts(run, redactor).flatMap(({ prompt, preferred, rejected }) => {
    const input = withTools(prompt);
    return input ? [{ input, preferred_output: [preferred], non_preferred_output: [rejected] }] : [];
  });
}

/** Undefined when a tool was called that there is no definition of: a service would refuse the whole file. */
function withTools(messages: Message[]): { messages: Message[]; tools?: object[] } | undefined {
  const called = messages.flatMap(({ tool_calls: calls = [] }) => calls.map((call) => call.function.name));
  if (called.length === 0) return { messages };
  const known = [...readToolsFor(), ...(called.includes(codeInterpreter.name) ? [codeInterpreter] : [])];
  if (called.some((name) => !known.some((tool) => tool.name === name))) return undefined;
  const tools = known.map(({ name, description, parameters }) => ({
    type: 'function',
    function: { name, description, parameters },
  }));
  return { messages, tools };
}

/** The full names that a leaf, a category or a full name stands for. */
function signalsNamed(given: string): string[] {
  const leaves = Object.keys(LEAVES) as Leaf[];
  const names = leaves.filter((leaf) => [leaf, LEAVES[leaf], fullName(leaf)].includes(given.toLowerCase()));
  if (names.length > 0) return names.map(fullName);
  throw new InputError(`signal: expected one of ${[...CATEGORIES, ...leaves].join(', ')}`);
}

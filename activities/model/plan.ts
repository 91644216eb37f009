import { clip } from '../../domain/text.ts';
import { MAX_CALLS_PER_PLAN } from '../../model/prompt.ts';
import { type FunctionCall, parseShallowJson } from '../../model/reply.ts';
import type { PlannedCall } from '../../model/thread.ts';
import { recordCall, refused } from '../tools/run-tool.ts';
import type { Bounds } from '../tools/scope.ts';
import type { CaseFile, FollowUpTool, ModelDependencies, Task } from './case-file.ts';
import { codeInterpreter } from './code-interpreter.ts';
import { readToolsFor } from './reads.ts';

// The calls of one reply are the model's plan. All of it is vetted before any of it runs.

/** In the order in which a plan runs. With `bounds`, only the reads for which that incident has a source. */
export function offeredTools(
  { config, followUpTools = [] }: ModelDependencies,
  bounds?: Bounds,
): FollowUpTool[] {
  if (config.model.compact) return [];
  return [
    ...readToolsFor(bounds),
    ...followUpTools,
    ...(config.model.codeInterpreter ? [codeInterpreter] : []),
  ];
}

/** Gives each call its place in the order, and a refusal if it may not run. `room` is how many may. */
export function vetPlan(
  calls: FunctionCall[],
  { key, room, tools }: { key: string; room: number; tools: FollowUpTool[] },
  file: CaseFile,
): PlannedCall[] {
  const identity = (name: string, args: unknown): string => JSON.stringify([name, args]);
  // A later question may read the same again, since time has passed.
  const earlier = file.calls
    .filter(({ input }) => input.task === file.task.id)
    .flatMap(({ output }) => output.plan);
  const made = new Set(
    earlier.filter((call) => !call.refusal).map((call) => identity(call.name, call.arguments)),
  );
  let allowed = 0;

  const refusalOf = (name: string, args: unknown): string | null => {
    const tool = tools.find((offered) => offered.name === name);
    if (!tool)
      return `there is no tool "${clip(name, 60)}"; try ${tools.map((one) => one.name).join(', ') || 'answering'}`;
    if (args === undefined) return 'the arguments are not JSON; send an object that fits the schema';
    const refusal = tool.refusal(args, file.bounds);
    if (refusal !== null) return refusal;
    if (made.has(identity(name, args))) return 'this call has been made already; use its result';
    if (allowed >= Math.min(room, MAX_CALLS_PER_PLAN))
      return 'there is no budget for this call; answer from what has been read';
    made.add(identity(name, args));
    allowed += 1;
    return null;
  };

  const place = ({ name }: PlannedCall): number => tools.findIndex((tool) => tool.name === name);
  return calls
    .map(({ call_id: callId, name, arguments: json }, index): PlannedCall => {
      const args = parseShallowJson(json);
      return {
        callId,
        key: `${key}/call-${index + 1}`,
        name,
        arguments: args ?? null,
        refusal: refusalOf(name, args),
      };
    })
    .sort((a, b) => place(a) - place(b));
}

/** A refused call is a step too, for the audit log and for the check on a stuck run. */
export async function recordRefusals(
  plan: PlannedCall[],
  task: Task,
  dependencies: ModelDependencies,
): Promise<void> {
  const offered = offeredTools(dependencies).map(({ name }) => name);
  // Steps of the reads count against the incident's reads, which a flood of refused calls must not use up.
  for (const { key, name, refusal, arguments: args } of plan
    .filter((call) => call.refusal)
    .slice(0, MAX_CALLS_PER_PLAN)) {
    const call = offered.includes(name)
      ? { name, arguments: args }
      : { name: 'unknown_tool', arguments: { name, arguments: args } };
    await recordCall({ ...task, ...call, key, actor: 'model' }, dependencies, async () =>
      refused(refusal ?? ''),
    );
  }
}

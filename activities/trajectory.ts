import { ReadStatus, type Step } from '../domain/step.ts';
import { tools } from '../domain/tools.ts';
import { MODEL_CALL } from '../domain/usage.ts';
import { isRecord } from '../domain/validation.ts';
import { REFUSAL } from '../signals/outcome.ts';
import type { Row } from '../signals/signal.ts';
import { kindReadBy } from './tools/tool.ts';

/** A row, with the step that it came from. */
export interface StepRow extends Row {
  step: Step;
}

/** An incident's steps as a trajectory. Steps that are neither speech, tool nor model leave no row. */
export function toTrajectory(steps: Step[]): StepRow[] {
  return steps.flatMap((step) => toRows(step).map((row) => ({ ...row, step })));
}

/** Whether the plan made this call, and not a model. */
export function isPlanned({ key, name }: Step): boolean {
  const isOurs = Object.hasOwn(tools, name) || kindReadBy(name) !== undefined;
  return isOurs && /^look-\d+\/(?:earlier-\d+\/)?(.*)$/.exec(key)?.[1] === name;
}

export function listGaps({ output }: Step): string[] {
  return isRecord(output) && Array.isArray(output.gaps) ? output.gaps.map(String) : [];
}

function toRows(step: Step): Row[] {
  const { key, name, input, output, status } = step;
  if (name === 'question') return [{ from: 'human', value: stepText(input) }];
  if (name === 'answer') return [{ from: 'gpt', value: stepText(output) }];
  // No call row: a model's turn between two equal calls must not hide that they are equal.
  if (name === MODEL_CALL)
    return [{ from: 'observation', tool: name, value: JSON.stringify(modelResult(step)) }];
  if (!ReadStatus.safeParse(status).success || !isRecord(output) || !('gaps' in output)) return [];
  return [
    {
      from: 'function_call',
      value: JSON.stringify({ name, arguments: input }),
      callId: key,
      planned: isPlanned(step),
    },
    { from: 'observation', value: JSON.stringify({ status, ...output }), callId: key },
  ];
}

/** A reply that fails our checks is the model's fault. Any other trouble is its provider's. */
function modelResult({ status, summary }: Step): object {
  if (status === 'completed') return { status };
  const gap = status === 'invalid' ? `${REFUSAL}${summary}` : `the model call was ${status}: ${summary}`;
  return { status: 'failed', gaps: [gap] };
}

function stepText(value: unknown): string {
  return isRecord(value) && typeof value.text === 'string' ? value.text : '';
}
